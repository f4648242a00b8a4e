"""Estimators on arrays, with no knowledge of credit."""
