"""Bank solvency and second-round effects (Technical Report 113, §4)."""
