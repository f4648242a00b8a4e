"""Macro series turned into the models' predictors (Technical Report 122, Table 11)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.errors import InputError, SettingsError, suggestion
from creditstress.scenario_arrays import alike, by_quarter, grid
from creditstress.settings.cdm import Variable
from creditstress.tables.history import PREDICTORS, SCENARIO_PREDICTORS

_PEAK_WINDOW = 8


def wide(long: pd.DataFrame, columns: str, values: str = "value") -> pd.DataFrame:
    """A column per name and a row per quarter, with none skipped, so that a shift is a lag."""
    table = by_quarter(long, columns, values)
    span = quarters.span(table.index[0], table.index[-1]) if len(table) else []
    return table if len(span) == len(table) else table.reindex(span)


def _transform(levels: FloatArray, transform: str) -> FloatArray:
    """Of (scenario, quarter). A quarter with too few before it has no value."""
    if transform == "level":
        return levels
    reach = _PEAK_WINDOW if transform == "drop" else 2
    padded = np.pad(levels, ((0, 0), (reach - 1, 0)), constant_values=np.nan)
    if transform == "difference":
        return np.diff(padded)
    if transform == "growth":
        return 100 * np.diff(np.log(padded))
    return 1 - levels / sliding_window_view(padded, reach, axis=1).max(axis=2)


def _predictors(
    levels: Mapping[str, FloatArray],
    variables: Mapping[str, Variable],
    span: Sequence[str],
    where: Sequence[str],
) -> FloatArray:
    """(scenario, variable, quarter), from `levels` of (scenario, quarter). Variables are sorted."""
    made = np.empty((len(where), len(variables), len(span)))
    for index, (name, variable) in enumerate(sorted(variables.items())):
        series = variable.series or name
        if variable.transform in ("growth", "drop") and (wrong := levels[series] <= 0).any():
            path, quarter = np.argwhere(wrong)[0]
            raise InputError(
                f'{where[path]}: "{series}" is {levels[series][path, quarter]:g} in '
                f'{span[quarter]}, and the transform "{variable.transform}" needs positive levels. '
                'If the series is already a rate of change, set transform = "level" in its own '
                "entry of [variables]."
            )
        made[:, index] = _transform(levels[series], variable.transform)
    return made


def _sources(variables: Mapping[str, Variable]) -> list[str]:
    return sorted({variable.series or name for name, variable in variables.items()})


def predictor_history(
    macro_series: pd.DataFrame, variables: Mapping[str, Variable]
) -> pd.DataFrame:
    levels = wide(macro_series, "series")
    wanted = _sources(variables)
    if absent := [series for series in wanted if series not in levels]:
        raise SettingsError(
            f"landing/macro lacks series that [variables] needs: {', '.join(absent)}."
            f"{suggestion(absent[0], levels.columns)} It has: {', '.join(levels.columns[:40])}"
            f"{', …' * (len(levels.columns) > 40)}.\nAdd what is lacking, or list the series that "
            "you want under [variables], each with its expected sign on defaults, as in "
            'unemployment_rate = { sign = "+" }. With no [variables], or with preset = "tr122", '
            "all 27 of Technical Report 122 are needed."
        )
    span, history = list(levels.index), {s: levels[s].to_numpy()[np.newaxis] for s in wanted}
    made = _predictors(history, variables, span, ["landing/macro"])[0]
    rows = grid({"variable": sorted(variables), "quarter": span}, value=made)
    return PREDICTORS.conform(rows.dropna())


def scenario_predictors(
    scenario_series: pd.DataFrame, macro_series: pd.DataFrame, variables: Mapping[str, Variable]
) -> pd.DataFrame:
    """Each scenario continues the history from the quarter before its first."""
    history, series, frames = wide(macro_series, "series"), _sources(variables), []
    for paths in alike(scenario_series, "series", series):
        lead_in = paths.lead_in(_PEAK_WINDOW)
        values = paths.after(history.reindex(index=lead_in, columns=series).to_numpy(dtype=float))
        levels = dict(zip(series, np.moveaxis(values, 2, 0), strict=True))
        where = [f'Scenario "{scenario}"' for scenario in paths.scenarios]
        made = _predictors(levels, variables, [*lead_in, *paths.quarters], where)
        axes = {"scenario": paths.scenarios, "variable": sorted(variables)}
        rows = grid(axes | {"quarter": paths.quarters}, value=made[:, :, len(lead_in) :])
        frames.append(rows.dropna())
    return SCENARIO_PREDICTORS.stack(frames)
