"""The firms that are stressed, and what their PDs add up to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray, IntArray
from creditstress.errors import ModelError
from creditstress.firms.statements import is_scorable, portfolio_of, require_industries
from creditstress.settings.cdm import LossSettings
from creditstress.settings.firms import FirmStress
from creditstress.tables.firms import (
    ALL_INDUSTRIES,
    FIRM_INDUSTRY_PDS,
    FIRM_PROJECTIONS,
    FIRM_SUMMARY,
)


@dataclass(frozen=True)
class Portfolio:
    """One year's firms. `members` gives each segment's positions in `scored`."""

    year: int
    scored: pd.DataFrame
    unscored: pd.DataFrame
    debt_growth: FloatArray
    members: dict[str, IntArray]

    def after(self, years: int) -> pd.DataFrame:
        """The scored firms after that many years on the leverage path.

        A loss keeps its cover: divided by more interest, it would look smaller.
        """
        growth, cover = (1 + self.debt_growth) ** years, self.scored.interest_cover
        grown = ("leverage", "interest_burden", "exposure")
        return self.scored.assign(
            interest_cover=cover.where(cover < 0, cover / growth),
            **{name: self.scored[name] * growth for name in grown},
        )


def select_portfolio(
    statements: pd.DataFrame, needs: Sequence[str], stress: FirmStress, year: int | None
) -> Portfolio:
    setting = "firms.stress.debt_growth_by_industry"
    require_industries(stress.debt_growth_by_industry, statements, setting)
    year = year or int(statements.year.max())
    firms = portfolio_of(statements, year)
    scorable = is_scorable(firms, needs)
    if not scorable.any():
        raise ModelError(
            f"landing/firms: no statement of {year} passes [firms.sample] and has "
            f"{', '.join(needs)}. Complete them, or choose another year under [firms.stress]."
        )
    scored = firms[scorable].reset_index(drop=True)
    growth = by_industry(scored, stress.debt_growth_by_industry, stress.debt_growth)
    found = scored.groupby("industry").indices
    members = {name: found.get(name, np.empty(0, np.int64)) for name in firms.industry.unique()}
    members[ALL_INDUSTRIES] = np.arange(len(scored))
    return Portfolio(year, scored, firms[~scorable], growth, members)


def by_industry(firms: pd.DataFrame, values: dict[str, float], otherwise: float) -> FloatArray:
    codes, names = pd.factorize(firms.industry)
    return np.array([values.get(name, otherwise) for name in names])[codes]


@dataclass(frozen=True)
class ProjectedYear:
    """A scenario year's PDs, with a column per firm. `dates` is empty for an undated stress."""

    quarterly_pd: FloatArray
    unchanged_annual_pd: FloatArray
    dates: Sequence[str]
    ratios: dict[str, FloatArray]
    extrapolated: bool = False

    @property
    def annual_pd(self) -> FloatArray:
        """At an annual rate, if the year is short."""
        return compound(self.quarterly_pd, 4 / len(self.quarterly_pd))


def compound(pds: FloatArray, power: float = 1.0) -> FloatArray:
    """The chance of default in any of the periods in the rows, had there been `power` as many."""
    return 1 - np.prod(1 - pds, axis=0) ** power


class Results:
    """Collects one model's scenarios as `firm_projections`, `firm_summary`, `firm_industry_pds`."""

    def __init__(self, portfolio: Portfolio, model: str, losses: LossSettings) -> None:
        self._portfolio, self._model = portfolio, model
        common = losses.lgd_by_segment.get(ALL_INDUSTRIES, losses.lgd)
        self._lgd = by_industry(portfolio.scored, losses.lgd_by_segment, common)
        self._unscored = {
            segment: (len(rows), _total(rows.exposure.to_numpy()) if len(rows) else 0.0)
            for segment in portfolio.members
            for rows in [_of_segment(portfolio.unscored, segment)]
        }
        self.firms: list[pd.DataFrame] = []
        self.summary: list[dict[str, object]] = []
        self.industry_pds: list[dict[str, object]] = []

    def add(self, scenario: str, years: Sequence[ProjectedYear]) -> None:
        survival = np.ones(len(self._portfolio.scored))
        provision = np.zeros_like(survival)
        for number, year in enumerate(years, start=1):
            exposure = self._portfolio.after(number).exposure.to_numpy()
            annual_pd, within_year = year.annual_pd, compound(year.quarterly_pd)
            loss = survival * within_year * self._lgd * exposure
            survival, provision = survival * (1 - within_year), provision + loss
            labels = {"scenario": scenario, "model": self._model, "scenario_year": number}
            self.firms.append(
                self._portfolio.scored[["firm", "industry"]].assign(
                    **labels, annual_pd=annual_pd, expected_loss=loss, **year.ratios
                )
            )
            for segment, rows in self._portfolio.members.items():
                place = labels | {"segment": segment}
                self.summary.append(
                    place
                    | {
                        "quarters": len(year.quarterly_pd),
                        "firms": len(rows),
                        "unscored_firms": self._unscored[segment][0],
                        "unscored_exposure": self._unscored[segment][1],
                        "annual_pd": mean_of(annual_pd[rows]),
                        "unchanged_annual_pd": mean_of(year.unchanged_annual_pd[rows]),
                        "weighted_annual_pd": _weighted(annual_pd[rows], exposure[rows]),
                        "exposure": _total(exposure[rows]),
                        "expected_loss": _total(loss[rows]),
                        "provision": _total(provision[rows]),
                        "extrapolated": year.extrapolated,
                    }
                )
                for quarter, pds in zip(
                    year.dates if len(rows) else (), year.quarterly_pd, strict=False
                ):
                    average = _industry_pd(pds[rows], exposure[rows])
                    self.industry_pds.append(place | {"quarter": quarter} | average)


def result_tables(results: Sequence[Results]) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    firms = [frame for result in results for frame in result.firms]
    return (
        pd.concat(firms, ignore_index=True) if firms else FIRM_PROJECTIONS.empty(),
        FIRM_SUMMARY.stack([pd.DataFrame(result.summary) for result in results]),
        FIRM_INDUSTRY_PDS.stack([pd.DataFrame(result.industry_pds) for result in results]),
    )


def _of_segment(firms: pd.DataFrame, segment: str) -> pd.DataFrame:
    return firms if segment == ALL_INDUSTRIES else firms[firms.industry == segment]


def mean_of(values: FloatArray) -> float:
    return float(values.mean()) if len(values) else np.nan


def _total(amounts: FloatArray) -> float:
    """The sum of those that are known; missing, not zero, when none is."""
    known = amounts[~np.isnan(amounts)]
    return float(known.sum()) if len(known) else np.nan


def _weighted(pds: FloatArray, exposure: FloatArray) -> float:
    total = _total(exposure)
    return min(_total(pds * exposure) / total, 1.0) if total > 0 else np.nan


def _industry_pd(pds: FloatArray, exposure: FloatArray) -> dict[str, object]:
    weighted = _weighted(pds, exposure)
    if np.isnan(weighted):
        return {"pd": pds.mean(), "weighted_by": "firm"}
    return {"pd": weighted, "weighted_by": "exposure"}
