"""A scenario as a path: a row for each quarter and a column for each series."""

from collections.abc import Mapping

import pandas as pd

from creditstress.scenario_arrays import by_quarter
from creditstress.series.prepare import scenario_series
from creditstress.settings.reading import Deviation
from creditstress.tables.feeds import GENERATED_SCENARIOS


def in_full(
    paths: Mapping[str, pd.DataFrame],
    macro: pd.DataFrame,
    derived: Mapping[str, str],
    deviations: Mapping[str, Deviation] | None = None,
) -> pd.DataFrame:
    """Rows of `scenario_series`, with the derived series that a path does not give itself."""
    rows = pd.concat(
        path.stack().rename_axis(["quarter", "series"]).reset_index(name="value").assign(scenario=n)
        for n, path in paths.items()
    )
    empty = GENERATED_SCENARIOS.empty()
    return scenario_series(rows.dropna(), empty, macro, derived, deviations or {})


def as_path(rows: pd.DataFrame) -> pd.DataFrame:
    """One scenario's rows of `scenario_series`."""
    return by_quarter(rows, "series")


def without_derived(
    path: pd.DataFrame, macro: pd.DataFrame, derived: Mapping[str, str]
) -> pd.DataFrame:
    """`path` less the series that follow from its others, so that they will follow a change."""
    for name in (name for name in derived if name in path):
        again = as_path(in_full({"": path.drop(columns=name)}, macro, derived)).get(name)
        if again is not None and again.reindex(path.index).equals(path[name]):
            path = path.drop(columns=name)
    return path
