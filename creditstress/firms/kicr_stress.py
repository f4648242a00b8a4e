"""Firms' ROA, interest and PD along a scenario (Bank of Japan 2019, §4)."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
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

    def _response(self, equation: str, drivers: Drivers) -> FloatArray:
        """Each firm's change, as a fraction."""
        changes: dict[str, float] = {}
        for row in self.satellites[self.satellites.equation == equation].to_dict("records"):
            moved = row["estimate"] * drivers.change(row["term"], row["industry"])
            changes[row["industry"]] = changes.get(row["industry"], 0.0) + moved / 100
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

    def stressor(year: int | None) -> _Stressor:
        portfolio = select_portfolio(statements, NEEDS, stress, year)
        groups = portfolio.scored[["firm", "industry"]].merge(effects, how="left")
        return _Stressor(portfolio, model, coefficients, (groups.profitability == "low").to_numpy())

    later = stressor(stress.portfolio_year)
    year = later.portfolio.year
    if stress.compare_year and stress.compare_year >= year:
        raise SettingsError(
            f"firms.stress.compare_year ({stress.compare_year}) must be before the portfolio's "
            f"year, {year}."
        )
    earlier = stressor(stress.compare_year) if stress.compare_year else None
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
