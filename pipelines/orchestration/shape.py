"""The part of a graph that Dagster's definitions fix when they are loaded."""

from assets.graph import Graph
from creditstress.audit.seals import digest
from pipelines.engine.executor import checks_of


def shape(graph: Graph) -> str:
    """A hash of the assets, their edges and their checks."""
    steps = [
        (step.name, graph.upstream(step), [(asset, c.name) for asset, c in checks_of(step)])
        for step in graph.steps
    ]
    return digest([graph.landing, steps])
