"""Running the graph without Dagster: memoisation, a run's journal, publication and verification."""
