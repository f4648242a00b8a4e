"""The stored record of runs: where it lies, how it is sealed, and how it is read."""
