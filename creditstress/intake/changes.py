"""Rows of `data_changes`."""

from collections.abc import Sequence

import pandas as pd

from creditstress.tables.schema import Table

PLACE = ["file", "sheet", "row"]


def shown(value: object) -> str | None:
    if pd.isna(value):
        return None
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def records(rows: pd.DataFrame, columns: Sequence[str]) -> list[str]:
    """Each row's key as users read it: `2024Q1, bank_a, mining`."""
    cells = rows[list(columns)].itertuples(index=False)
    return [", ".join(shown(value) or "(blank)" for value in row) for row in cells]


def changed(
    feed: Table,
    change: str,
    rows: pd.DataFrame,
    column: str | None = None,
    after: pd.Series | None = None,
) -> pd.DataFrame:
    """The entries for `rows`, which still hold their old values."""
    entries = rows[PLACE].assign(feed=feed.name, change=change, column_name=column)
    entries["record"] = records(rows, feed.key or ["row"])
    if column is not None and after is not None:
        entries["before"] = [shown(value) for value in rows[column]]
        entries["after"] = [shown(value) for value in after]
    return entries
