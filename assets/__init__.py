"""The graph: which function turns which tables into which."""
