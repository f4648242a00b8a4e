"""Following a run's lineage from one asset or file to the next."""

from collections.abc import Iterable


def reach(start: Iterable[str], edges: list[tuple[str, str]]) -> set[str]:
    reached = set(start)
    while more := {target for origin, target in edges if origin in reached} - reached:
        reached |= more
    return reached
