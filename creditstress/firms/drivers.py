"""How far each scenario moves the satellite models' terms from where the statements left them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.cdm.predictors import wide
from creditstress.errors import InputError
from creditstress.firms.macro import (
    MissingMacro,
    scenario_paths,
    scenario_years,
    values_in,
    year_quarters,
)
from creditstress.settings.firms import SatelliteSettings

_NONE = (0.0, 0.0, 0.0)
# The output gap and both yields in years 1 to 3, in points (Bank of Japan 2019, §4A).
PAPER_STRESSES = {
    "boj_baseline": (_NONE, _NONE),
    "boj_downturn": ((-7.0, -3.5, 0.0), _NONE),
    "boj_rate_rise": (_NONE, (1.0, 1.0, 1.0)),
}


@dataclass(frozen=True)
class Drivers:
    """One scenario year's changes: `terms` for all industries, and `prices` by industry."""

    terms: dict[str, float]
    prices: dict[str, float]
    dates: tuple[str, ...] = ()

    def change(self, term: str, industry: str) -> float:
        return self.prices.get(industry, 0.0) if term == "price_factor" else self.terms[term]


def _terms(gap: float, short: float, short_before: float, long: float) -> dict[str, float]:
    return {
        "intercept": 0.0,
        "output_gap": gap,
        "short_yield": short,
        "short_yield_lag": short_before,
        "term_spread": long - short,
    }


def paper_drivers() -> dict[str, list[Drivers]]:
    return {
        name: [
            Drivers(_terms(gap, shift, before, shift), {})
            for gap, shift, before in zip(gaps, shifts, (0.0, *shifts[:-1]), strict=True)
        ]
        for name, (gaps, shifts) in PAPER_STRESSES.items()
    }


def scenario_drivers(
    macro_series: pd.DataFrame,
    scenario_series: pd.DataFrame,
    satellites: SatelliteSettings,
    year: int,
    year_ends: int,
) -> tuple[dict[str, list[Drivers]], dict[str, str]]:
    """The drivers of each scenario, measured from `year`; and why the others have none."""
    history = wide(macro_series, "series")
    drivers, problems = paper_drivers(), {}
    for name, dates, path in scenario_paths(history, scenario_series, "series"):
        if name in PAPER_STRESSES:
            raise InputError(
                f'The scenario "{name}" has the name of a built-in stress of the firms. Rename it.'
            )
        try:
            drivers[name] = _along(path, dates, history, satellites, year, year_ends)
        except MissingMacro as gap:
            problems[name] = str(gap)
    return drivers, problems


def _along(
    path: pd.DataFrame,
    dates: list[str],
    history: pd.DataFrame,
    satellites: SatelliteSettings,
    year: int,
    year_ends: int,
) -> list[Drivers]:
    short = [satellites.short_yield]
    names = [satellites.output_gap, *short, satellites.long_yield]
    names += satellites.price_factors.values()
    start = values_in(history, names, year_quarters(year, year_ends)).mean(axis=0)
    start_before = values_in(history, short, year_quarters(year - 1, year_ends)).mean()
    drivers = []
    for period in scenario_years(dates):
        gap, short_yield, long_yield, *prices = values_in(path, names, period).mean(axis=0) - start
        year_before = [quarters.shift(quarter, -4) for quarter in period]
        before = np.mean(values_in(path, short, year_before)) - start_before
        drivers.append(
            Drivers(
                _terms(gap, short_yield, float(before), long_yield),
                dict(zip(satellites.price_factors, prices, strict=True)),
                tuple(period),
            )
        )
    return drivers
