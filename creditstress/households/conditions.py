"""Scenarios as the household model reads them."""

from dataclasses import dataclass

import pandas as pd

from creditstress import quarters
from creditstress.errors import InputError, SettingsError, suggestion
from creditstress.scenario_arrays import by_quarter
from creditstress.settings.households import HouseholdSeries
from creditstress.tables.households import HOUSEHOLD_CONDITIONS

_INDEXES = ("income", "mortgage_credit", "consumer_credit", "house_prices", "share_prices")
_PER_CENT = {"unemployment_rate": (0.5, 60), "mortgage_rate": (0.25, 60), "short_rate": (-5, 60)}
_WEEKS = (1, 520)
# No level moves this much in a quarter, but a growth rate named by mistake soon does.
_QUARTERLY_FACTOR = (0.3, 1.7)


@dataclass(frozen=True)
class Conditions:
    """One quarter. Rates are fractions, and levels are 1 in the quarter before the scenario.

    `unemployment_weeks` and `share_prices` are NaN when the project names no such series.
    """

    quarter: str
    unemployment_rate: float
    unemployment_weeks: float
    mortgage_rate: float
    short_rate: float
    income: float
    mortgage_credit: float
    consumer_credit: float
    house_prices: float
    share_prices: float


def household_conditions(
    macro: pd.DataFrame,
    scenarios: pd.DataFrame,
    series: HouseholdSeries,
    chosen: tuple[str, ...] | None = None,
) -> pd.DataFrame:
    """`HOUSEHOLD_CONDITIONS` from the long tables of the macro history and the scenarios."""
    known = sorted(set(scenarios.scenario))
    for name in chosen or ():
        if name not in known:
            raise SettingsError(
                f'households.scenarios names "{name}", which is not a scenario.'
                f"{suggestion(name, known)}"
            )
    paths = [
        _path(name, macro, scenarios[scenarios.scenario == name], series)
        for name in known
        if chosen is None or name in chosen
    ]
    return HOUSEHOLD_CONDITIONS.stack(paths)


def _path(
    name: str, macro: pd.DataFrame, scenario: pd.DataFrame, series: HouseholdSeries
) -> pd.DataFrame:
    origin = quarters.shift(scenario.quarter.min(), -1)
    joined = pd.concat([macro[macro.quarter == origin], scenario])
    table = by_quarter(joined, "series").reindex(quarters.span(origin, scenario.quarter.max()))
    path = {}
    for role, source in series.model_dump(exclude_none=True).items():
        values = table.reindex(columns=[source])[source]
        problem = _gap(values, source, set(table)) or _implausible(values, role)
        if problem:
            raise InputError(
                f'Scenario "{name}", series "{source}": {problem} '
                f"The household model reads it as households.series.{role}; correct the data, name "
                "another series there, or leave the scenario out of households.scenarios."
            )
        unit = values.iloc[0] if role in _INDEXES else 100 if role in _PER_CENT else 1
        path[role] = values / unit
    return pd.DataFrame(path).reset_index().assign(scenario=name)


def _gap(values: pd.Series, source: str, known: set[str]) -> str | None:
    if source not in known:
        return f"there is no such series.{suggestion(source, known)}"
    if pd.isna(values.iloc[0]):
        return (
            f"the macro history has no value for {values.index[0]}, the quarter before it starts."
        )
    if values.isna().any():
        return f"there is no value for {values.index[values.isna()][0]}."
    return None


def _implausible(values: pd.Series, role: str) -> str | None:
    if role in _INDEXES:
        steady = (values / values.shift()).fillna(1).between(*_QUARTERLY_FACTOR)
        plausible, expected = (values > 0) & steady, "a positive level near the one before"
    else:
        low, high = _PER_CENT.get(role, _WEEKS)
        unit = "a rate in per cent" if role in _PER_CENT else "a number of weeks"
        plausible, expected = values.between(low, high), f"{unit} from {low} to {high}"
    if plausible.all():
        return None
    quarter = values.index[~plausible][0]
    return f"{values[quarter]:g} in {quarter} is not {expected}."
