"""A run's cells and settings as nodes. Each is made once, however many formulas use it."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from creditstress.audit.sql import identifier
from creditstress.explanation.nodes import Key, Node, UntraceableError, Working, total
from creditstress.losses.model import RECOMMENDED
from creditstress.release import Release
from creditstress.tables.history import PD_HISTORY

Row = dict[str, Any]
Rule = Callable[["Run", Row, str], Working | None]
"""How a column of a row came about. None leaves it to the table's lineage."""

T = TypeVar("T")

# An explanation stays within one of each, so a large table is read only that far.
_PARTITIONS = ("scenario", "poisson_lambda", "model")


def spelled(key: Key) -> str:
    return " ".join(f"{n}={f'{v:g}' if isinstance(v, float) else v}" for n, v in key.items())


def only(row: Key, *names: str) -> Row:
    return {name: row[name] for name in names}


def _query(table: str, where: Key) -> tuple[str, list[Any]]:
    conditions = "".join(f" AND {identifier(name)} = ?" for name in where)
    return f"SELECT * FROM {identifier(table)} WHERE true{conditions}", list(where.values())


class Run:
    def __init__(self, release: Release, rule: Callable[["Run", str, Row, str], Working]) -> None:
        self.release, self._rule = release, rule
        self.settings: dict[str, Any] = release.manifest["settings"]
        self._made: dict[Any, Any] = {}

    def once(self, name: Any, make: Callable[[], T]) -> T:
        if name not in self._made:
            self._made[name] = make()
        return self._made[name]

    @cached_property
    def columns(self) -> dict[str, dict[str, Row]]:
        """The data dictionary as it stood for this run, by table and column."""
        found: dict[str, dict[str, Row]] = {}
        for row in sorted(self.rows("data_dictionary"), key=lambda row: row["position"]):
            found.setdefault(row["table_name"], {})[row["column_name"]] = row
        return found

    def key_of(self, table: str) -> list[str]:
        def key() -> list[str]:
            places = {name: row["key_position"] for name, row in self.columns[table].items()}
            return sorted((name for name in places if places[name]), key=places.__getitem__)

        return self.once(("key", table), key)

    def _read(self, table: str, where: Key) -> list[Row]:
        if table not in self.release.tables:
            return []
        header, rows = self.release._rows(*_query(table, where))
        return [dict(zip(header, row, strict=True)) for row in rows]

    def rows(self, table: str, /, **where: Any) -> list[Row]:
        """No rows, for a table that the run lacks."""
        part = {name: where.pop(name) for name in _PARTITIONS if name in where}
        whole, names = ("rows", table, *part.items()), tuple(sorted(where))

        def index() -> dict[tuple[Any, ...], list[Row]]:
            groups: dict[tuple[Any, ...], list[Row]] = {}
            for row in self.once(whole, lambda: self._read(table, part)):
                groups.setdefault(tuple(row[name] for name in names), []).append(row)
            return groups

        return self.once((whole, names), index).get(tuple(where[name] for name in names), [])

    def frame(self, table: str, /, **where: Any) -> pd.DataFrame:
        """For a model's own functions."""

        def read() -> pd.DataFrame:
            return self.release.sql(*_query(table, where)).drop(columns="synthetic")

        return self.once(("frame", table, *where.items()), read)

    @property
    def pd_history(self) -> pd.DataFrame:
        """At the headline λ. A project of write-offs alone may have none."""
        if "pd_history" not in self.release.tables:
            return PD_HISTORY.empty()
        return self.frame("pd_history", poisson_lambda=self.settings["filter"]["headline"])

    def is_loss_model(self, model: str) -> bool:
        """In runs of format 1, "recommended" was a challenger's name."""
        return model == RECOMMENDED and "loss_books" in self.columns

    def row(self, table: str, /, **where: Any) -> Row:
        if not (found := self.rows(table, **where)):
            raise UntraceableError(f"{table} has no row with {spelled(where)}.")
        return found[0]

    def cell(self, table: str, column: str, row: Key, /, **instead: Any) -> Node:
        """The cell whose key is that of `row`, but for `instead`."""
        if table not in self.columns:
            raise UntraceableError(f"The run has no table {table}.")
        key = {name: instead[name] if name in instead else row[name] for name in self.key_of(table)}

        def make() -> Node:
            own = self.row(table, **key)
            return Node(
                self.columns[table][column]["description"],
                {name: value for name, value in key.items() if value is not None},
                lambda: self._rule(self, table, own, column),
                math.nan if own[column] is None else own[column],
                (table, column),
            )

        return self.once((table, column, *key.values()), make)

    def node(self, about: str, key: Key, work: Callable[[], Working], given: Any = None) -> Node:
        """A step between stored cells. `about` and `key` tell it from every other."""
        return self.once((about, *sorted(key.items())), lambda: Node(about, key, work, given))

    def sum_of(self, table: str, column: str, rows: Iterable[Row], *by: str) -> Working:
        """Each cell is named after its row's values of `by`."""
        return total(
            (" ".join(_named(name, row[name]) for name in by), self.cell(table, column, row))
            for row in rows
        )

    def mean_of(self, table: str, column: str, rows: list[Row], *by: str) -> Working:
        summed = self.sum_of(table, column, rows, *by)
        return Working(f"{summed.formula} / {len(rows)}", summed.inputs)

    def given(self, about: str, value: Any, note: str = "", **source: Any) -> Node:
        working = Working(source=source, note=note)
        name = ("given", about, repr(value), *source.items())
        return self.once(name, lambda: Node(about, {}, lambda: working, value))

    def setting(self, *path: str) -> Node:
        value: Any = self.settings
        for name in path:
            value = value[name]
        return self.given("A setting.", value, setting=".".join(path))

    def judgement(self, setting: str, value: Any, entry: Mapping[str, Any]) -> Node:
        return self.given("A judgement.", value, setting=setting, **only(entry, "author", "reason"))


def _named(column: str, value: Any) -> str:
    return f"in {value}" if column == "quarter" else str(value)
