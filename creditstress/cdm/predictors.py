"""Macro series turned into the models' predictors (Technical Report 122, Table 11)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.errors import InputError, SettingsError, suggestion
from creditstress.settings.cdm import Variable
from creditstress.tables.history import PREDICTORS, SCENARIO_PREDICTORS

_PEAK_WINDOW = 8


def wide(long: pd.DataFrame, columns: str, values: str = "value") -> pd.DataFrame:
    """A column per name and a row per quarter, with none skipped, so that a shift is a lag."""
    table = long.pivot(index="quarter", columns=columns, values=values)
    return table.reindex(quarters.span(table.index[0], table.index[-1])) if len(table) else table


def _transform(levels: pd.DataFrame, transform: str, where: str) -> pd.DataFrame:
    if transform == "level":
        return levels
    if transform == "difference":
        return levels.diff()
    if (levels <= 0).any(axis=None):
        quarter, series = (levels <= 0).stack().idxmax()
        raise InputError(
            f'{where}: "{series}" is {levels.at[quarter, series]:g} in {quarter}, and the '
            f'transform "{transform}" needs positive levels. If the series is already a rate of '
            'change, set transform = "level" in its own entry of [variables].'
        )
    if transform == "growth":
        return 100 * np.log(levels).diff()
    return 1 - levels / levels.rolling(_PEAK_WINDOW).max()


def _predictors(
    levels: pd.DataFrame, variables: Mapping[str, Variable], where: str, first: int = 0
) -> pd.DataFrame:
    """Long rows from position `first` on, for the variables whose series `levels` has."""
    values: dict[str, np.ndarray] = {}
    for transform in sorted({variable.transform for variable in variables.values()}):
        sources = {
            name: variable.series or name
            for name, variable in variables.items()
            if variable.transform == transform and (variable.series or name) in levels
        }
        made = _transform(levels[sorted(set(sources.values()))], transform, where)
        values |= {name: made[series].to_numpy()[first:] for name, series in sources.items()}
    index = levels.index[first:]
    rows = {
        "variable": np.repeat(list(values), len(index)),
        "quarter": np.tile(index, len(values)),
        "value": np.concatenate([np.empty(0), *values.values()]),
    }
    return pd.DataFrame(rows).dropna()


def predictor_history(
    macro_series: pd.DataFrame, variables: Mapping[str, Variable]
) -> pd.DataFrame:
    levels = wide(macro_series, "series")
    wanted = sorted({variable.series or name for name, variable in variables.items()})
    if absent := [series for series in wanted if series not in levels]:
        raise SettingsError(
            f"landing/macro lacks series that [variables] needs: {', '.join(absent)}."
            f"{suggestion(absent[0], levels.columns)} Add them, or list your own candidates "
            'under [variables] with preset = "none" under [project].'
        )
    return PREDICTORS.conform(_predictors(levels, variables, "landing/macro"))


def scenario_predictors(
    scenario_series: pd.DataFrame, macro_series: pd.DataFrame, variables: Mapping[str, Variable]
) -> pd.DataFrame:
    """Each scenario continues the history from the quarter before its first."""
    history = wide(macro_series, "series")
    frames = []
    for scenario, rows in scenario_series.groupby("scenario"):
        path = wide(rows, "series")
        lead_in = [quarters.shift(path.index[0], back) for back in range(-_PEAK_WINDOW, 0)]
        levels = pd.concat([history.reindex(index=lead_in, columns=path.columns), path])
        made = _predictors(levels, variables, f'Scenario "{scenario}"', first=len(lead_in))
        frames.append(made.assign(scenario=scenario))
    return SCENARIO_PREDICTORS.stack(frames)
