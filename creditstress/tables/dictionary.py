"""Table declarations as rows, so that a release carries its own data dictionary."""

from collections.abc import Iterable

import pandas as pd

from creditstress.errors import StoreError
from creditstress.tables.schema import Column, Table

DATA_DICTIONARY = Table(
    "data_dictionary",
    "Every column of every table in the release.",
    (
        Column("table_name", "text", "The table."),
        Column("table_description", "text", "What it holds."),
        Column("large", "flag", "It has a row per loan, firm or household."),
        Column("position", "integer", "The column's place, from 1.", low=1),
        Column("column_name", "text", "The column."),
        Column("kind", "text", "`text`, `quarter`, `integer`, `number` or `flag`."),
        Column("description", "text", "What it holds."),
        Column("unit", "text", "Its unit; `amount` is the project's amount unit."),
        Column("low", "number", "Its least value.", nullable=True),
        Column("high", "number", "Its greatest value.", nullable=True),
        Column("nullable", "flag", "It may be null."),
        Column("key_position", "integer", "Its place in the table's key.", nullable=True),
    ),
    key=("table_name", "position"),
)


def dictionary_rows(tables: Iterable[Table]) -> pd.DataFrame:
    rows = [
        (
            *(table.name, table.description, table.large, position),
            *(c.name, c.kind, c.description, c.unit, c.low, c.high, c.may_be_null),
            table.key.index(c.name) + 1 if c.name in table.key else None,
        )
        for table in tables
        for position, c in enumerate(table.columns, start=1)
    ]
    return pd.DataFrame(rows, columns=DATA_DICTIONARY.names)


def declared_table(rows: pd.DataFrame) -> Table:
    """The inverse of `dictionary_rows`, for the rows of one table."""
    if rows.empty:
        raise StoreError("The release has no such table.")
    columns = tuple(
        Column(r.column_name, r.kind, r.description, r.unit, r.low, r.high, r.nullable)
        for r in rows.astype(object).where(rows.notna(), None).itertuples()
    )
    key = rows.dropna(subset="key_position").sort_values("key_position")["column_name"]
    first = rows.iloc[0]
    return Table(
        first.table_name, first.table_description, columns, tuple(key), large=bool(first.large)
    )
