"""How a table is declared. Checks, DuckDB comments and the data dictionary derive from this."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

Kind = Literal["text", "quarter", "integer", "number", "flag"]

_DTYPES = {"text": "str", "quarter": "str", "integer": "int64", "number": "float64", "flag": "bool"}
_NULLABLE_DTYPES = _DTYPES | {"integer": "Int64", "flag": "boolean"}


def is_ascending(frame: pd.DataFrame, key: tuple[str, ...]) -> bool:
    """Whether each row's key is above the last one's: much quicker to see than to sort.

    A key with a missing value is never taken to be in order.
    """
    tied = np.ones(max(len(frame) - 1, 0), bool)
    for name in key:
        values = frame[name]
        if values.hasnans:
            return len(frame) < 2
        if isinstance(values.dtype, pd.CategoricalDtype):
            values = pd.Series(values.cat.categories.argsort().argsort()[values.cat.codes])
        cells = values.to_numpy() if values.dtype.kind in "bif" else values.array
        differ = np.flatnonzero(tied & np.asarray(cells[1:] != cells[:-1]))
        if not np.all(cells[differ + 1] > cells[differ]):
            return False
        tied[differ] = False
    return not tied.any()


@dataclass(frozen=True)
class Column:
    """Bounds are inclusive. A feed's file may leave out an `optional` column, which is then null.

    An `amount` unit stands for the project's `amount_unit`.
    """

    name: str
    kind: Kind
    description: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    nullable: bool = False
    optional: bool = False

    @property
    def may_be_null(self) -> bool:
        return self.nullable or self.optional

    @property
    def dtype(self) -> str:
        return (_NULLABLE_DTYPES if self.may_be_null else _DTYPES)[self.kind]

    def or_null(self) -> "Column":
        return replace(self, nullable=True)


@dataclass(frozen=True)
class Chart:
    """The Dagster UI's preview: `y` against `x`, a line per `by`, on the rows that match `where`.

    A `where` condition that no row meets is passed over. Rows that share a point are averaged,
    or added when `summed`.
    """

    x: str
    y: str
    by: tuple[str, ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    summed: bool = False


@dataclass(frozen=True)
class Table:
    """Rows are unique on `key` and stored in its order; without a key they keep their own.

    A `large` table (one row per loan, firm or household) is left out of workbooks.
    """

    name: str
    description: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    chart: Chart | None = None
    large: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    def empty(self) -> pd.DataFrame:
        return self._empty.copy(deep=False)

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return pd.DataFrame({c.name: pd.Series(dtype=c.dtype) for c in self.columns})

    def conform(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The declared columns of `frame`, typed and ordered. Absent nullable ones become null."""
        if not len(frame):
            return self.empty()
        frame = frame.reset_index(drop=True)
        typed = pd.DataFrame({c.name: self._typed(frame, c) for c in self.columns}, copy=False)
        coded = {n: frame[n] for n in self.key if n in frame and frame[n].dtype == "category"}
        if not self.key or is_ascending(typed.assign(**coded) if coded else typed, self.key):
            return typed
        return typed.sort_values(list(self.key), kind="stable", ignore_index=True)

    def _typed(self, frame: pd.DataFrame, column: Column) -> pd.Series:
        if column.may_be_null and column.name not in frame:
            return pd.Series(None, index=frame.index, dtype=column.dtype)
        values = frame[column.name]
        if str(values.dtype) == column.dtype:
            return values
        if column.dtype == "str" and values.dtype == "category":
            labels = values.cat.categories.astype("str").array
            return pd.Series(labels.take(values.cat.codes.to_numpy(), allow_fill=True))
        if column.dtype == "bool" and values.isna().any():  # a cast would make them True
            raise ValueError(f"{self.name}.{column.name} has missing values")
        return values.astype(column.dtype)

    def stack(self, frames: list[pd.DataFrame]) -> pd.DataFrame:
        """Any number of frames, none included, as one conforming frame."""
        filled = [frame for frame in frames if len(frame)]
        return self.conform(pd.concat(filled, ignore_index=True)) if filled else self.empty()
