"""The graph in Dagster: its assets, event log, sensor, UI and workers."""
