"""Firms' ROA, interest and PD along a scenario (Bank of Japan 2019, §4)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray
from creditstress.errors import SettingsError
from creditstress.firms.decomposition import decompose
from creditstress.firms.drivers import Drivers, scenario_drivers
from creditstress.firms.kicr import Root
from creditstress.firms.kicr_model import NEEDS, KicrModel
from creditstress.firms.portfolio import (
    Portfolio,
    ProjectedYear,
    Results,
    by_industry,
    compound,
    result_tables,
    select_portfolio,
)
from creditstress.reuse import reusable
from creditstress.settings.cdm import LossSettings
from creditstress.settings.firms import FirmSample, FirmStress, SatelliteSettings
from creditstress.tables.firms import FIRM_DECOMPOSITION


@dataclass(frozen=True)
class _Stressor:
    """A portfolio with the models that move it. `low` marks the firms of low profitability."""

    portfolio: Portfolio
    model: KicrModel
    satellites: pd.DataFrame
    low: np.ndarray

    @cached_property
    def _terms(self) -> list[list[Any]]:
        return self.satellites[["equation", "industry", "term", "estimate"]].to_numpy().tolist()

    def _response(self, equation: str, drivers: Drivers) -> FloatArray:
        """Each firm's change, as a fraction."""
        changes: dict[str, float] = {}
        for own, industry, term, estimate in self._terms:
            if own == equation:
                moved = estimate * drivers.change(term, industry)
                changes[industry] = changes.get(industry, 0.0) + moved / 100
        return by_industry(self.portfolio.scored, changes, np.nan)

    def _year(self, drivers: Drivers) -> ProjectedYear:
        firms, filed = self.portfolio.after(drivers.age), self.portfolio.scored.leverage
        low, high = (self._response(equation, drivers) for equation in ("roa_low", "roa_high"))
        rise = self._response("borrowing_rate", drivers)
        extra_interest = np.maximum(rise, drivers.cuts_passed_on * rise) * firms.leverage
        stressed = firms.assign(
            roa=firms.roa + np.where(self.low, low, high),
            interest_burden=(firms.interest_burden + extra_interest).clip(0),
        )
        quarterly = compound(self.model.annual_pd_since(stressed, filed)[None], 1 / 4)
        return ProjectedYear(
            quarterly_pd=np.broadcast_to(quarterly, (len(drivers.dates) or 4, len(firms))),
            unchanged_annual_pd=self.model.annual_pd_since(firms, filed),
            dates=drivers.dates,
            ratios={
                "roa": stressed.roa.to_numpy(),
                "interest_burden": stressed.interest_burden.to_numpy(),
                "kicr": self.model.kicr_of(stressed),
            },
        )

    def project(self, path: Sequence[Drivers]) -> list[ProjectedYear]:
        return [self._year(drivers) for drivers in path]


def _mean_rise(years: Sequence[ProjectedYear]) -> FloatArray:
    rises = [year.annual_pd - year.unchanged_annual_pd for year in years]
    return np.average(rises, axis=0, weights=[len(year.quarterly_pd) for year in years])


@reusable
def _portfolios(
    statements: pd.DataFrame, effects: pd.DataFrame, stress: FirmStress
) -> list[tuple[Portfolio, BoolArray]]:
    """The portfolio and any that it is compared with, each with its firms of low profitability."""
    chosen = [select_portfolio(statements, NEEDS, stress, stress.portfolio_year)]
    if stress.compare_year:
        if stress.compare_year >= chosen[0].year:
            raise SettingsError(
                f"firms.stress.compare_year ({stress.compare_year}) must be before the "
                f"portfolio's year, {chosen[0].year}."
            )
        chosen.append(select_portfolio(statements, NEEDS, stress, stress.compare_year))
    groups = (own.scored[["firm", "industry"]].merge(effects, how="left") for own in chosen)
    return [(p, (g.profitability == "low").to_numpy()) for p, g in zip(chosen, groups, strict=True)]


def stress_kicr(
    statements: pd.DataFrame,
    functions: pd.DataFrame,
    coefficients: pd.DataFrame,
    effects: pd.DataFrame,
    macro_series: pd.DataFrame,
    scenario_series: pd.DataFrame,
    sample: FirmSample,
    root: Root,
    satellites: SatelliteSettings,
    stress: FirmStress,
    losses: LossSettings,
    done: Collection[str] = (),
) -> tuple[pd.DataFrame, ...]:
    """`firm_projections`, `firm_summary`, `firm_industry_pds` and `firm_decomposition`."""
    model = KicrModel.from_table(functions, sample.min_interest_burden, root)
    later, *others = (
        _Stressor(portfolio, model, coefficients, low)
        for portfolio, low in _portfolios(statements, effects, stress)
    )
    earlier, year = next(iter(others), None), later.portfolio.year
    paths, _ = scenario_drivers(macro_series, scenario_series, satellites, year, sample.year_ends)
    results, decompositions = Results(later.portfolio, "kicr", losses), []
    for scenario, path in sorted(item for item in paths.items() if item[0] not in done):
        years = later.project(path)
        results.add(scenario, years)
        if earlier and scenario != "boj_baseline":
            rise = _mean_rise(earlier.project(path))
            table = decompose(earlier.portfolio, rise, later.portfolio, _mean_rise(years))
            decompositions.append(table.assign(scenario=scenario))
    return *result_tables([results]), FIRM_DECOMPOSITION.stack(decompositions)
