"""An explanation as a tree. A node that several formulas use is opened once, nearest the root."""

import math
from collections import deque
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import Any

from creditstress.explanation.nodes import Node


@dataclass
class Branch:
    """A use of a node. `inputs` is empty unless it is `opened` here."""

    name: str
    node: Node
    depth: int = 0
    opened: bool = False
    is_repeat: bool = False
    inputs: list["Branch"] = field(default_factory=list)


def grow(
    name: str, node: Node, depth: int | None = None, only: Container[Node] | None = None
) -> Branch:
    """Opened down to `depth`, or `only` at some nodes."""
    root = Branch(name, node)
    waiting, seen = deque([root]), set()
    while waiting:
        branch = waiting.popleft()
        if branch.node in seen:
            branch.is_repeat = True
        elif branch.depth != depth and (only is None or branch.node in only):
            seen.add(branch.node)
            inputs = branch.node.working.inputs.items()
            branch.opened, branch.inputs = True, [Branch(*one, branch.depth + 1) for one in inputs]
            waiting += branch.inputs
    return root


def every_node(root: Node) -> Iterator[Node]:
    """The root and all that it rests on, each once, the nearest first."""
    waiting, seen = deque([root]), {root}
    while waiting:
        yield (node := waiting.popleft())
        fresh = [one for one in dict.fromkeys(node.working.inputs.values()) if one not in seen]
        seen.update(fresh)
        waiting += fresh


def as_document(root: Branch) -> dict[str, Any]:
    """For JSON. Every use of a node has the same `id`."""
    ids: dict[Node, int] = {}

    def document(branch: Branch) -> dict[str, Any]:
        node, working = branch.node, branch.node.working
        value = None if isinstance(node.value, float) and math.isnan(node.value) else node.value
        made = {"name": branch.name, "value": value, "id": ids.setdefault(node, len(ids))}
        if branch.opened or working.source or not branch.depth:
            cell = dict(zip(("table", "column"), node.cell or (), strict=False))
            told = {"about": node.about, **cell, "key": node.key, "note": working.note}
            made |= {name: text for name, text in told.items() if text}
        if node.problem:
            made["problem"] = node.problem
        if working.source:
            return made | dict(working.source)
        made |= {"formula": working.formula} | ({"in_words": True} if working.in_words else {})
        folded = {"folded": True} if working.inputs and not branch.opened else {}
        return made | folded | {"inputs": [document(one) for one in branch.inputs]}

    return document(root)
