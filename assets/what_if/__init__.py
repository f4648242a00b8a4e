"""A scenario through the steps of the graph, on a release's tables. Nothing is stored."""
