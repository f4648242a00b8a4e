"""Groups of rows in plain forms. Frames are too slow for the hundreds of views of a page."""

from typing import Any

import numpy as np
import pandas as pd

Group = dict[str, np.ndarray]


def arrays_by(rows: pd.DataFrame, *by: str) -> dict[Any, Group]:
    """Each group's other columns, in the order of the keys. One name in `by` gives plain keys."""
    columns = {name: rows[name].to_numpy() for name in rows.columns if name not in by}
    places = rows.groupby(list(by) if len(by) > 1 else by[0]).indices
    return {
        key: {name: values[places[key]] for name, values in columns.items()}
        for key in sorted(places)
    }


def records_by(rows: pd.DataFrame, by: str) -> dict[Any, list[Any]]:
    """Each group's rows as named tuples, with None for a missing value."""
    groups: dict[Any, list[Any]] = {}
    for row in rows.astype(object).where(rows.notna(), None).itertuples(index=False):
        groups.setdefault(getattr(row, by), []).append(row)
    return groups
