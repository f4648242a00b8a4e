"""Scenarios moved on to start from the latest quarter, without a change to their files."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.errors import InputError, SettingsError, suggestion
from creditstress.rules import Rule
from creditstress.settings.intake import RollForward
from creditstress.settings.reading import Deviation, deviation_order

_TRENDING = 0.85  # the correlation of a series' logarithm with time
_FEWEST_QUARTERS = 20


def _shifts(
    scenarios: pd.DataFrame, latest: str, roll: RollForward, deviations: Mapping[str, Deviation]
) -> dict[str, int]:
    """By how many quarters each scenario moves. A deviation keeps its place beside its baseline."""
    spans = scenarios.groupby("scenario")["quarter"].agg(["min", "max"])
    for name in set(roll.scenarios or ()) - set(spans.index):
        raise SettingsError(
            f'roll_forward.scenarios names "{name}", which is not in landing/scenarios.'
            f"{suggestion(name, spans.index)}"
        )
    chosen = spans.loc[list(roll.scenarios)] if roll.scenarios else spans[spans["max"] > latest]
    start = quarters.ordinal(latest) + 1
    shifts = {name: start - quarters.ordinal(first) for name, first in chosen["min"].items()}
    for name in deviation_order(deviations):
        behind = shifts.get(deviations[name].baseline, 0)
        if name in spans.index and behind > 0:
            shifts[name] = behind
    return {name: by for name, by in sorted(shifts.items()) if by > 0}


def _grows(history: pd.Series) -> bool:
    values = history.dropna().to_numpy()
    if len(values) < _FEWEST_QUARTERS or values.min() <= 0 or not np.ptp(values):
        return False
    return bool(np.corrcoef(np.log(values), np.arange(len(values)))[0, 1] > _TRENDING)


def _factor(history: pd.Series, origin: str, by: int, scenario: str) -> float:
    ends = history.reindex([origin, quarters.shift(origin, by)])
    for quarter in ends.index[~(ends > 0)]:
        raise InputError(
            f'The scenario "{scenario}" cannot be rolled forward: landing/macro has no positive '
            f'"{history.name}" for {quarter}. Add it.'
        )
    return float(ends.iloc[1] / ends.iloc[0])


def roll_scenarios(
    scenarios: pd.DataFrame,
    macro: pd.DataFrame,
    feed_status: pd.DataFrame,
    roll: RollForward,
    deviations: Mapping[str, Deviation],
    in_levels: Collection[str],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`rolled_scenarios` and `scenario_rolls`.

    A level, such as GDP or a price, is rescaled so that it keeps its growth from the quarter before
    the scenario. Any other series, and any deviation, keeps its values. `in_levels` are the series
    that the settings read as levels.
    """
    latest = roll.after or min(feed_status["last_quarter"], default="0000Q1")
    history = macro.pivot(index="quarter", columns="series", values="value")
    levels = roll.levels
    if levels is None:
        levels = tuple(name for name in history if name in in_levels or _grows(history[name]))
    rolled, rolls = scenarios.copy(), []
    for name, by in _shifts(scenarios, latest, roll, deviations).items():
        rows = scenarios[scenarios["scenario"] == name]
        origin = quarters.shift(rows["quarter"].min(), -1)
        factors = dict.fromkeys(rows["series"], np.nan)
        for series in () if name in deviations else factors.keys() & set(levels) & set(history):
            factors[series] = _factor(history[series], origin, by, name)
        rolled.loc[rows.index, "quarter"] = [quarters.shift(one, by) for one in rows["quarter"]]
        rolled.loc[rows.index, "value"] = rows["value"] * rows["series"].map(factors).fillna(1)
        rolls += [(name, series, by, factor) for series, factor in factors.items()]
    return rolled, pd.DataFrame(rolls, columns=["scenario", "series", "quarters", "factor"])


def _rolled(scenario_rolls: pd.DataFrame) -> pd.DataFrame:
    found = [
        (name, rows["quarters"].max(), ", ".join(rows.dropna()["series"]) or "none")
        for name, rows in scenario_rolls.groupby("scenario")
    ]
    return pd.DataFrame(found, columns=["scenario", "value", "levels"]).astype({"value": int})


SCENARIOS_AS_WRITTEN = Rule(
    "scenarios_as_written",
    "No scenario was rolled forward.",
    _rolled,
    'scenario "{scenario}" is rolled forward by {value} quarter(s). Rescaled to keep their growth: '
    "{levels}. Its other series keep their values.",
    high=0,
)
