"""A number and how it came about. Its inputs are looked up only when they are asked for."""

import keyword
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from creditstress.errors import CreditStressError
from creditstress.explanation.arithmetic import FUNCTIONS, evaluate
from creditstress.names import slug

Key = Mapping[str, Any]

_TOLERANCE = 1e-9
_CANCELLATION = 1e-13  # of the largest input, for a difference of nearly equal amounts


class UntraceableError(CreditStressError):
    """The run lacks a row that a formula needs."""


class Rows(int):
    """The value of an input that stands for many rows: their number."""


@dataclass(frozen=True)
class Working:
    """A `formula` over `inputs`, or else the `source` of a value that was given.

    A step such as a regression is told `in_words`, and its inputs are what it rests on.
    `copied` is the value of the node that it was taken from, if it was.
    """

    formula: str = ""
    inputs: Mapping[str, "Node"] = field(default_factory=dict)
    in_words: bool = False
    source: Mapping[str, Any] = field(default_factory=dict)
    note: str = ""
    problem: str = ""
    copied: float | None = None


def formula(text: str, /, **inputs: "Node") -> Working:
    """Inputs that `text` does not use are left out."""
    used = set(re.findall(r"\w+", text))
    return Working(text, {name: node for name, node in inputs.items() if name in used})


def words(text: str, /, **inputs: "Node") -> Working:
    return Working(text, inputs, in_words=True)


def symbol(text: str, taken: Iterable[str] = ()) -> str:
    """A bank's, segment's or series' name as one that a formula can use."""
    name, taken = "".join(c if f"_{c}".isidentifier() else "_" for c in slug(text)), set(taken)
    if not name.isidentifier():
        name = f"_{name}"
    while name in taken or name in FUNCTIONS or keyword.iskeyword(name):
        name += "_"
    return name


def named(parts: Iterable[tuple[str, "Node"]]) -> dict[str, "Node"]:
    inputs: dict[str, Node] = {}
    for name, node in parts:
        inputs[symbol(name, inputs)] = node
    return inputs


def total(parts: Iterable[tuple[str, "Node"]]) -> Working:
    inputs = named(parts)
    return Working(f"sum({', '.join(inputs)})", inputs)


class Node:
    """Without a `given` value, such as a stored one, a node's value is that of its formula."""

    def __init__(
        self,
        about: str,
        key: Key,
        work: Callable[[], Working],
        given: Any = None,
        cell: tuple[str, str] | None = None,
    ) -> None:
        self.about, self.key, self.cell, self._work, self._given = about, key, cell, work, given

    @cached_property
    def working(self) -> Working:
        try:
            return self._work()
        except CreditStressError as error:  # also when a model now refuses what an old run took
            return Working("It cannot be traced further.", in_words=True, problem=str(error))

    @property
    def same(self) -> Working:
        """For a cell that only repeats this one."""
        return replace(self.working, copied=self.value, problem=self.problem)

    @cached_property
    def recomputed(self) -> float:
        inputs = {name: node.value for name, node in self.working.inputs.items()}
        return math.nan if self.working.in_words else evaluate(self.working.formula, inputs)

    @property
    def value(self) -> Any:
        return self.recomputed if self._given is None and not self.working.source else self._given

    @cached_property
    def problem(self) -> str:
        """Why the stored value is not reproduced, if it is not."""
        working = self.working
        is_formula = not (working.in_words or working.source)
        found = self.recomputed if is_formula else working.copied
        if working.problem or self._given is None or found is None:
            return working.problem
        largest = max((abs(n.value) for n in working.inputs.values() if is_formula), default=0)
        if math.isclose(self._given, found, rel_tol=_TOLERANCE, abs_tol=_CANCELLATION * largest):
            return ""
        gives = "no value" if math.isnan(found) else f"{found:.12g}"
        what = "formula" if is_formula else "source"
        return f"The run has {self._given:.12g}, but its {what} gives {gives}."
