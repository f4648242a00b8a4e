"""Quarterly macro series as the firms' years see them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.cdm.predictors import wide
from creditstress.errors import ModelError, SettingsError, suggestion


class MissingMacro(ModelError):
    """A series has no value in a quarter that is needed."""


def year_quarters(year: int, year_ends: int) -> list[str]:
    """The four quarters that a statement of `year` covers."""
    last = f"{year:04d}Q{year_ends}"
    return quarters.span(quarters.shift(last, -3), last)


def scenario_years(dates: Sequence[str]) -> list[list[str]]:
    """A scenario's quarters, four at a time. The last year may be short."""
    return [list(dates[first : first + 4]) for first in range(0, len(dates), 4)]


def year_before(quarter: str) -> list[str]:
    """The four quarters before this one."""
    return quarters.span(quarters.shift(quarter, -4), quarters.shift(quarter, -1))


def values_in(macro: pd.DataFrame, names: Sequence[str], dates: Sequence[str]) -> FloatArray:
    """A row per date and a column per name, from a wide frame."""
    values = macro.reindex(index=dates, columns=names).to_numpy(dtype=float)
    for row, column in np.argwhere(np.isnan(values)):
        raise MissingMacro(f'"{names[column]}" has no value in {dates[row]}')
    return values


def annual_means(macro: pd.DataFrame, years: Iterable[int], year_ends: int) -> pd.DataFrame:
    """Each series' mean over each year; missing unless it has all four quarters."""
    means = {
        year: macro.reindex(year_quarters(year, year_ends)).to_numpy(dtype=float).mean(axis=0)
        for year in years
    }
    return pd.DataFrame(list(means.values()), index=list(means), columns=macro.columns)


def require_series(macro: pd.DataFrame, named: Mapping[str, str], remedy: str = "") -> None:
    """`named` gives, for each setting, the series that it names."""
    for setting, series in named.items():
        if series not in macro:
            raise SettingsError(
                f'{setting} is "{series}", and landing/macro has no such series.'
                f"{suggestion(series.lower(), macro.columns)} Add it or name another{remedy}."
            )


def scenario_paths(
    history: pd.DataFrame, scenarios: pd.DataFrame, column: str
) -> Iterator[tuple[str, list[str], pd.DataFrame]]:
    """Each scenario's name, its quarters, and a wide frame of the history that it continues."""
    for name, rows in scenarios.groupby("scenario"):
        path = wide(rows, column)
        earlier = history[history.index < path.index[0]]
        yield str(name), list(path.index), pd.concat([earlier, path])
