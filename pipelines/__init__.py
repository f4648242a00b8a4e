"""Running the graph: Dagster definitions, the refresh, the audit and the command line."""
