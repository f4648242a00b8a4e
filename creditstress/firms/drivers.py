"""How far each scenario moves the satellite models' terms from where the statements left them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.cdm.predictors import wide
from creditstress.errors import InputError
from creditstress.firms.macro import (
    MissingMacro,
    scenario_paths,
    scenario_years,
    values_in,
    year_before,
    year_quarters,
)
from creditstress.settings.firms import SatelliteSettings

_DOWNTURN = 1.0  # points of output gap
_NONE = (0.0, 0.0, 0.0)
# The output gap and both yields in years 1 to 3, in points (Bank of Japan 2019, §4A).
PAPER_STRESSES = {
    "boj_baseline": (_NONE, _NONE),
    "boj_downturn": ((-7.0, -3.5, 0.0), _NONE),
    "boj_rate_rise": (_NONE, (1.0, 1.0, 1.0)),
}


@dataclass(frozen=True)
class Drivers:
    """What has changed by the statements that give one scenario year's PDs.

    `terms` holds for all industries, and `prices` by industry. Those statements are `age` years
    down the leverage path. Firms get the share `cuts_passed_on` of a fall in their borrowing rate.
    """

    terms: dict[str, float]
    prices: dict[str, float]
    age: int
    dates: tuple[str, ...] = ()
    cuts_passed_on: float = 1.0

    def change(self, term: str, industry: str) -> float:
        return self.prices.get(industry, 0.0) if term == "price_factor" else self.terms[term]


def _terms(gap: float, short: float, short_before: float, long: float) -> dict[str, float]:
    return {
        "intercept": 0.0,
        "output_gap": gap,
        "short_yield": short,
        "short_yield_lag": short_before,
        "term_spread": long - short,
        "credit_spread": 0.0,
        "credit_spread_lag": 0.0,
    }


def paper_drivers() -> dict[str, list[Drivers]]:
    """These have no dates. As in the paper, year 1 holds the PD of the first stressed statement."""
    return {
        name: [
            Drivers(_terms(gap, shift, before, shift), {}, age)
            for age, gap, shift, before in zip(
                (1, 2, 3), gaps, shifts, (0.0, *shifts), strict=False
            )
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
    """A statement foretells the next year's defaults, so each year reads the economy before it."""
    named = {"gap": satellites.output_gap, "short": satellites.short_yield}
    named |= {"long": satellites.long_yield}
    if satellites.credit_spread:
        named["spread"] = satellites.credit_spread
    lagged = {key: name for key, name in named.items() if key in ("short", "spread")}

    def changes(series: Mapping[str, str], now: list[str], then: list[str]) -> dict[str, float]:
        names = list(series.values())
        start = values_in(history, names, then).mean(axis=0)
        return dict(zip(series, values_in(path, names, now).mean(axis=0) - start, strict=True))

    values_in(path, [*named.values(), *satellites.price_factors.values()], dates)
    filed, drivers = year_quarters(year, year_ends), []
    for age, period in enumerate(scenario_years(dates)):
        latest = year_before(period[0])
        now = changes(named, latest, filed)
        before = changes(lagged, year_before(latest[0]), year_before(filed[0]))
        terms = _terms(now["gap"], now["short"], before["short"], now["long"])
        terms["credit_spread"] = now.get("spread", 0.0)
        terms["credit_spread_lag"] = before.get("spread", 0.0)
        withheld = "spread" not in now and satellites.cuts_in_downturn == "withheld"
        passed_on = float(np.clip(1 + now["gap"] / _DOWNTURN, 0, 1)) if withheld else 1.0
        prices = changes(satellites.price_factors, latest, filed)
        drivers.append(Drivers(terms, prices, age, tuple(period), passed_on))
    return drivers
