"""A bank's rows of a table of capital, and formulas written in that table's columns."""

import re
from collections.abc import Mapping

from creditstress import quarters
from creditstress.explanation.arithmetic import FUNCTIONS
from creditstress.explanation.nodes import Node, Working, total
from creditstress.explanation.series import origin_of
from creditstress.explanation.stored import Row, Rule, Run, only


class Accounts:
    """One bank along one scenario."""

    def __init__(self, run: Run, table: str, row: Row) -> None:
        self.run, self.table, self.key = run, table, only(row, "scenario", "bank")
        self.scenario, self.bank = row["scenario"], row["bank"]
        self.opening = origin_of(run, self.scenario)

    def so_far(self, quarter: str) -> list[str]:
        return quarters.span(self.opening, quarter)[1:]

    def cell(self, column: str, quarter: str) -> Node:
        return self.run.cell(self.table, column, self.key, quarter=quarter)

    def step(self, about: str, quarter: str, working: Working, given: float | None = None) -> Node:
        return self.run.node(about, self.key | {"quarter": quarter}, lambda: working, given)

    def _named(self, name: str, quarter: str) -> Node:
        if name.startswith("opening_"):
            return self.cell(name.removeprefix("opening_"), self.opening)
        if name.endswith("_before"):
            return self._named(name.removesuffix("_before"), quarters.shift(quarter, -1))
        if name.endswith("_so_far"):
            column = name.removesuffix("_so_far")
            summed = total((f"in {q}", self.cell(column, q)) for q in self.so_far(quarter))
            return self.step(f"The sum of {column} since the opening.", quarter, summed)
        return self.cell(name, quarter)

    def formula(self, text: str, quarter: str, /, **own: Node) -> Working:
        """A name that is not among `own` is a column: x, x_before, opening_x or x_so_far."""
        names = [name for name in re.findall(r"\b[a-z]\w*", text) if name not in FUNCTIONS]
        return Working(text, {n: own[n] if n in own else self._named(n, quarter) for n in names})


def over_banks(table: str, system: str, ratios: Mapping[str, str]) -> Rule:
    """For `system`, the sum of `table` over banks. `ratios` has formulas such as `cet1 / rwa`."""

    def rule(run: Run, row: Row, column: str) -> Working | None:
        if text := ratios.get(column):
            return Working(text, {name: run.cell(system, name, row) for name in text.split(" / ")})
        if column not in run.columns[table]:
            return None
        banks = run.rows(table, **only(row, "scenario", "quarter"))
        return run.sum_of(table, column, banks, "bank")

    return rule
