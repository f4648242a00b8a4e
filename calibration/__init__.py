"""Estimates what the loss model borrows, from public data: `python -m calibration DATA`."""
