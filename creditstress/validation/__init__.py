"""Backtests, their scores, and reverse stress tests."""
