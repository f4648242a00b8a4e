"""An explanation for the terminal: the top of its tree, then all that the number rests on."""

import json
import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from creditstress.errors import place
from creditstress.explanation.arithmetic import evaluate
from creditstress.explanation.nodes import Key, Node, Rows
from creditstress.explanation.stored import spelled
from creditstress.explanation.tree import Branch, grow

_WIDTH = 100
_LINES = 36  # that the tree may take by default
_MOST_SHOWN = 5  # of a node's inputs
_MOST_FILES = 10
_LONGEST_FORMULA = 160


def shown(value: Any) -> str:
    if not isinstance(value, int | float) or isinstance(value, bool):
        return _cut(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False), 60)
    if isinstance(value, Rows):
        return f"{value:,} row{'s' * (value != 1)}"
    if math.isnan(value):
        return "(none)"
    return f"{value:.0f}" if abs(value) >= 1e6 else f"{value + 0.0:.6g}"


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."


def _wrapped(text: str, indent: str) -> list[str]:
    plain = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.wrap(
        plain,
        max(_WIDTH, len(indent) + 60),
        initial_indent=indent,
        subsequent_indent=f"{indent}  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _source(source: Mapping[str, Any]) -> str:
    if "file" in source:
        if source.get("last_row") in (None, source["row"]):
            return place(source["file"], source["sheet"], source["row"])
        rows = f"rows {source['row']} to {source['last_row']}"
        return f"{place(source['file'], source['sheet'])}, {rows}"
    if "reason" in source:
        return (
            f"{source['setting']}, by {source['author'] or 'no named author'}: {source['reason']}"
        )
    return source["setting"] if ": " in source["setting"] else f"setting {source['setting']}"


def _formulas(node: Node, whole: bool) -> list[str]:
    """The formula, and the same with its values filled in."""
    working, inputs = node.working, node.working.inputs

    def filled(match: re.Match[str]) -> str:
        if match[0] not in inputs:
            return match[0]
        text = shown(inputs[match[0]].value)
        bare = working.formula[: match.start()].rstrip()[-1:] in ("", "(", ",")
        return f"({text})" if text.startswith("-") and not bare else text

    if not whole and inputs and working.formula == f"sum({', '.join(inputs)})":
        return ["the sum of"]
    both = (working.formula, re.sub(r"\w+", filled, working.formula))
    texts = [text.replace("**", "^").replace("*", "×") for text in dict.fromkeys(both)]
    if whole or max(map(len, texts)) <= _LONGEST_FORMULA:
        return texts
    listed = f"sum({', '.join(inputs)})"
    short = texts[0].replace(listed, f"the sum of {len(inputs)} inputs")
    fitting = (text for text in texts[1:] if len(text) <= 2 * _LONGEST_FORMULA)
    return [_cut(short, _LONGEST_FORMULA), *fitting]


def _size(branch: Branch) -> float:
    return abs(branch.node.value) if isinstance(branch.node.value, int | float) else 0


def _is_sum(branch: Branch) -> bool:
    return f"sum({', '.join(branch.node.working.inputs)})" in branch.node.working.formula


def _listed(branch: Branch, whole: bool) -> tuple[list[Branch], list[Branch]]:
    """The inputs that are shown, and the rest. Of a long sum, the largest are shown."""
    if whole or len(branch.inputs) <= _MOST_SHOWN + (1 if _is_sum(branch) else 5):
        return branch.inputs, []
    ranked = sorted(branch.inputs, key=_size, reverse=True) if _is_sum(branch) else branch.inputs
    return ranked[:_MOST_SHOWN], ranked[_MOST_SHOWN:]


def _lines(branch: Branch, above: Key, whole: bool) -> Iterator[str]:
    node, working, indent = branch.node, branch.node.working, "  " * branch.depth
    parts = [f"{branch.name} = {shown(node.value)}"]
    if key := {name: value for name, value in node.key.items() if above.get(name) != value}:
        parts[0] += f"  [{spelled(key)}]"
    if source := working.source:
        field = f", {source['field']}" if source.get("field", branch.name) != branch.name else ""
        parts.append(f"from {_source(source)}{field}{' (as read)' * ('reading' in source)}")
    elif branch.is_repeat and working.inputs:
        parts.append("(opened elsewhere)")
    elif working.in_words and (branch.opened or not working.inputs):
        parts.append(f"In words: {working.formula}")
    elif branch.opened or not working.inputs:
        parts += [f"= {text}" for text in _formulas(node, whole) if text != shown(node.value)]
    else:
        parts.append("...")
    if working.note and (working.source or branch.opened):
        parts.append(working.note)
    if node.problem:
        parts.append(f"NOT REPRODUCED. {node.problem}")
    if len(indent + "  ".join(parts)) <= _WIDTH:
        parts = ["  ".join(parts)]
    for number, part in enumerate(parts):
        yield from _wrapped(part, indent + "    " * bool(number))
    inputs, rest = _listed(branch, whole)
    for one in inputs:
        yield from _lines(one, {**above, **node.key}, whole)
    if rest:
        amount = f", together {shown(sum(b.node.value for b in rest))}" if _is_sum(branch) else ""
        yield f"{indent}  and {len(rest)} more{amount}"


def _pull(node: Node, name: str) -> float:
    """The node's elasticity to that input, up to 1. It is not known for a step told in words."""
    if node.working.in_words or not node.value:
        return 0.1
    values = {own: one.value for own, one in node.working.inputs.items()}
    nudged = evaluate(node.working.formula, values | {name: values[name] * 1.001})
    return 0 if math.isnan(nudged) else min(abs(nudged / node.value - 1) / 0.001, 1)


def tree(name: str, node: Node, depth: int | None, whole: bool) -> list[str]:
    """By default, what fits on a screen: first the inputs that the number depends on most."""

    def lines(only: set[Node] | None) -> list[str]:
        return list(_lines(grow(name, node, depth, only), node.key, whole))

    if whole or depth is not None:
        return lines(None)
    opened: set[Node] = set()
    waiting = {node: 1.0}
    while waiting:
        weight = waiting.pop(best := max(waiting, key=lambda one: round(waiting[one], 2)))
        if not opened or len(lines(opened | {best})) <= _LINES:
            opened.add(best)
            for one in _listed(grow(name, best, 1), False)[0]:
                if one.node not in opened:
                    waiting.setdefault(one.node, weight * _pull(best, one.name))
    return lines(opened)


def _by_section(settings: Mapping[str, str]) -> Iterator[str]:
    sections: dict[str, list[str]] = {}
    for name, text in sorted(settings.items()):
        sections.setdefault(name.partition(".")[0], []).append(text)
    for section, texts in sections.items():
        yield from texts if len(texts) <= 3 else [f"{len(texts)} under [{section}]"]


def _some(title: str, entries: list[str], whole: bool) -> Iterator[str]:
    if entries:
        yield title
    more = 0 if whole or len(entries) <= _MOST_FILES + 1 else len(entries) - _MOST_FILES
    for entry in entries[: len(entries) - more]:
        yield from _wrapped(entry, "  ")
    if more:
        yield f"  and {more} more"


def sources(nodes: Iterable[Node], whole: bool) -> Iterator[str]:
    reading: dict[str, dict[str, None]] = {}
    files: dict[str, list[int]] = {}
    settings: dict[str, str] = {}
    judgements: dict[tuple[str, str], dict[str, None]] = {}
    for node in nodes:
        source = node.working.source
        if "file" in source:
            ends = (source["row"], source.get("last_row"))
            files.setdefault(source["file"], []).extend(row for row in ends if row)
            reading.setdefault(source["file"], {}).update(dict.fromkeys(source.get("reading", ())))
        elif "reason" in source:
            entry = re.sub(r"(\.\d+)\.\w+$", r"\1", source["setting"])
            judgements.setdefault((source["author"], source["reason"]), {})[entry] = None
        elif source:
            name, borrowed, _ = source["setting"].partition(": ")
            plain = isinstance(node.value, int | float | str) and not borrowed
            settings[name] = f"{name} = {shown(node.value)}" if plain else name
    listed = []
    for file, rows in files.items():
        span = {"row": min(rows, default=None), "last_row": max(rows, default=None)}
        where = _source({"file": file, "sheet": None, **span})
        how = f". As read: {' '.join(reading[file])}" * bool(reading[file])
        listed.append(where + (how if whole else _cut(how, 240)))
    yield from _some("Files", listed, whole)
    chosen = sorted(settings.values()) if whole else ["; ".join(_by_section(settings))]
    yield from _some("Settings", chosen if settings else [], whole)
    decided = [
        _source({"setting": ", ".join(names), "author": author, "reason": reason})
        for (author, reason), names in judgements.items()
    ]
    yield from _some("Judgements", [one if whole else _cut(one, 190) for one in decided], True)
