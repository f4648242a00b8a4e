"""Long tables along scenarios as arrays, and arrays as long tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray, IntArray


@dataclass(frozen=True)
class Alike:
    """Scenarios over the same quarters. `values` is (scenario, quarter, name), NaN where absent."""

    scenarios: list[str]
    quarters: list[str]
    values: FloatArray

    @property
    def origin(self) -> str:
        return quarters.shift(self.quarters[0], -1)

    def lead_in(self, length: int) -> list[str]:
        """The last quarters before the scenarios."""
        return quarters.span(quarters.shift(self.quarters[0], -length), self.origin)

    def after(self, past: FloatArray) -> FloatArray:
        """`values`, with the same `past` (quarter, name) before each scenario."""
        shared = np.broadcast_to(past, (len(self.scenarios), *past.shape))
        return np.concatenate([shared, self.values], axis=1)


def alike(rows: pd.DataFrame, by: str, names: Sequence[str]) -> Iterator[Alike]:
    """The column `value`, for those `names` of the column `by`, in sets of sorted scenarios."""
    if rows.empty:
        return
    scenario, scenarios = pd.factorize(rows["scenario"], sort=True)
    quarter, labels = pd.factorize(rows["quarter"])
    quarter = np.array([quarters.ordinal(label) for label in labels])[quarter]
    name, labels = pd.factorize(rows[by])
    name = pd.Index(names, dtype="str").get_indexer(labels)[name]
    given = rows["value"].to_numpy(dtype=float)
    spans = pd.Series(quarter).groupby(scenario).agg(["min", "max"])
    for (first, last), own in spans.groupby(["min", "max"]).indices.items():
        place = np.full(len(scenarios), -1)
        place[own] = np.arange(len(own))
        kept = (place[scenario] >= 0) & (name >= 0)
        values = np.full((len(own), last - first + 1, len(names)), np.nan)
        values[place[scenario[kept]], quarter[kept] - first, name[kept]] = given[kept]
        span = [quarters.label(number) for number in range(first, last + 1)]
        yield Alike(scenarios[own].tolist(), span, values)


def by_quarter(long: pd.DataFrame, columns: str, values: str = "value") -> pd.DataFrame:
    """A row for each quarter given and a column per name: a quicker `pivot`."""
    (row, dates), (column, names) = (pd.factorize(long[n], sort=True) for n in ("quarter", columns))
    given, shape = long[values], (len(dates), len(names))
    cells = row * len(names) + column
    plain = given.dtype == float and len(long) and min(row.min(), column.min()) >= 0
    if not plain or np.bincount(cells).max() > 1:
        return long.pivot(index="quarter", columns=columns, values=values)
    table = np.full(shape, np.nan)
    table.ravel()[cells] = given.to_numpy()
    return pd.DataFrame(table, dates.rename("quarter"), names.rename(columns), copy=False)


def labelled(labels: Sequence[object], places: IntArray) -> pd.Index:
    """A column of the `labels` at `places`, which is much quicker than one made from text."""
    return pd.Index(labels).take(places)


def grid(axes: Mapping[str, Sequence[object]], **columns: np.ndarray | str) -> pd.DataFrame:
    """A row for each combination of the `axes`' labels, from columns that broadcast to them."""
    shape = tuple(map(len, axes.values()))
    places = np.indices(shape).reshape(len(shape), -1)
    labels = {n: labelled(own, at) for (n, own), at in zip(axes.items(), places, strict=True)}
    values = {
        name: column if isinstance(column, str) else np.broadcast_to(column, shape).ravel()
        for name, column in columns.items()
    }
    return pd.DataFrame(labels | values)
