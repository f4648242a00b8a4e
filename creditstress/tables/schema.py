"""How a table is declared. Checks, DuckDB comments and the data dictionary derive from this."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Literal

import pandas as pd

from creditstress.tables.order import is_ascending, sorting

Kind = Literal["text", "quarter", "integer", "number", "flag"]

_DTYPES = {"text": "str", "quarter": "str", "integer": "int64", "number": "float64", "flag": "bool"}
_NULLABLE_DTYPES = _DTYPES | {"integer": "Int64", "flag": "boolean"}
_dtype_named = cache(pd.api.types.pandas_dtype)


def _is_coded_text(values: pd.Series | None) -> bool:
    """Such a column is quicker to sort than the text that it stands for."""
    dtype = None if values is None else values.dtype
    return isinstance(dtype, pd.CategoricalDtype) and dtype.categories.dtype == "str"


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

    def has_type(self, values: pd.Series) -> bool:
        return bool(values.dtype == _dtype_named(self.dtype))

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
        given = {name: frame[name] for name in self.names if name in frame}
        typed = {c.name: self._typed(given, c, frame.index) for c in self.columns}
        if list(frame.columns) != self.names or any(typed[n] is not given[n] for n in typed):
            frame = pd.DataFrame(typed, copy=False)
        key = [given[n] if _is_coded_text(given.get(n)) else typed[n] for n in self.key]
        if not key or is_ascending(key):
            return frame
        return frame.take(sorting(key)).reset_index(drop=True)

    def _typed(self, given: dict[str, pd.Series], column: Column, index: pd.Index) -> pd.Series:
        if column.may_be_null and column.name not in given:
            return pd.Series(None, index=index, dtype=column.dtype)
        values = given[column.name]
        if column.has_type(values):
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
        if len(filled) > 1:
            return self.conform(pd.concat(filled, ignore_index=True))
        return self.conform(filled[0]) if filled else self.empty()
