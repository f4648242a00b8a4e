"""Run the households through every scenario and add them up."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray
from creditstress.errors import ModelError
from creditstress.households.conditions import Conditions
from creditstress.households.population import Finances
from creditstress.households.quarter import Households, Quarter
from creditstress.reuse import reusable
from creditstress.settings.households import HouseholdModel
from creditstress.tables.households import (
    HOUSEHOLD_AGGREGATES,
    HOUSEHOLD_VULNERABILITY,
    SIMULATED_ARREARS,
)

Row = dict[str, Any]

_YEAR = 4


class HouseholdResults(NamedTuple):
    simulated_arrears: pd.DataFrame
    vulnerability: pd.DataFrame
    aggregates: pd.DataFrame


def simulate_households(
    survey: pd.DataFrame, conditions: pd.DataFrame, model: HouseholdModel, seed: int
) -> HouseholdResults:
    """`survey` is a `HOUSEHOLDS` table and `conditions` a `HOUSEHOLD_CONDITIONS` table."""
    runs = []
    for name, rows in conditions.groupby("scenario"):
        path = [Conditions(**row) for row in rows.drop(columns="scenario").to_dict("records")]
        try:
            tables = _run(survey, path, model, seed)
        except ModelError as error:
            raise ModelError(f'Households in scenario "{name}". {error}') from None
        runs.append(HouseholdResults(*(table.assign(scenario=name) for table in tables)))
    late = _late_in_survey(survey)
    return HouseholdResults(
        SIMULATED_ARREARS.stack([run.simulated_arrears for run in runs]),
        HOUSEHOLD_VULNERABILITY.stack([r.vulnerability.assign(late_in_survey=late) for r in runs]),
        HOUSEHOLD_AGGREGATES.stack([run.aggregates for run in runs]),
    )


@dataclass(frozen=True)
class _Tally:
    """The rows of the quarters so far, with what later quarters are set against."""

    arrears: tuple[Row, ...] = ()
    vulnerability: tuple[Row, ...] = ()
    aggregates: tuple[Row, ...] = ()
    past_year: tuple[BoolArray, ...] = ()
    start: dict[str, FloatArray] | None = None

    def after(self, q: Quarter, model: HouseholdModel) -> "_Tally":
        if q.step <= -_YEAR:
            return self
        late = np.logical_or(*(late for _, late in _loans(q.closing, model).values()))
        past_year, when = (*self.past_year, late)[-_YEAR:], {"quarter": q.conditions.quarter}
        arrears = (*self.arrears, *(when | row for row in _arrears(q, model)))
        if q.step < 0:
            return _Tally(arrears, past_year=past_year)
        start = self.start or _totals(q)
        return _Tally(
            arrears,
            (*self.vulnerability, when | _vulnerability(q, np.any(past_year, axis=0), model)),
            (*self.aggregates, *(when | row for row in _aggregates(q, start))),
            past_year,
            start,
        )


@reusable
def _settled(
    survey: pd.DataFrame, origin: Conditions, model: HouseholdModel, seed: int
) -> tuple[Households, _Tally]:
    households, tally = Households.of(survey, origin, model, seed), _Tally()
    for _ in range(model.settling_quarters):
        tally = tally.after(households.advance(origin), model)
    return households, tally


def _run(
    survey: pd.DataFrame, path: list[Conditions], model: HouseholdModel, seed: int
) -> HouseholdResults:
    households, tally = _settled(survey, path[0], model, seed)
    households = copy(households)
    for now in path[1:]:
        tally = tally.after(households.advance(now), model)
    # The last settling year shares one quarter's label, and its mean steadies the starting level.
    means = pd.DataFrame(tally.arrears).groupby(["segment", "quarter"], as_index=False).mean()
    return HouseholdResults(means, *map(pd.DataFrame, (tally.vulnerability, tally.aggregates)))


def _loans(finances: Finances, model: HouseholdModel) -> dict[str, tuple[FloatArray, BoolArray]]:
    """By segment, each household's balance and whether it is in arrears."""
    payments = model.arrears_months / 3 - 1e-9
    return {
        "residential_mortgages": (finances.mortgages.balance, finances.missed_mortgage >= payments),
        "consumer_loans": (finances.consumer_debt, finances.missed_consumer >= payments),
    }


def _share(q: Quarter, chosen: BoolArray, among: FloatArray | BoolArray) -> float:
    """The weighted share of `among` that belongs to the `chosen` households."""
    part = q.traits.total(among * chosen)
    return part / q.traits.total(among) if part else 0.0


def _arrears(q: Quarter, model: HouseholdModel) -> Iterator[Row]:
    opening = _loans(q.opening, model)
    for segment, (balance, late) in _loans(q.closing, model).items():
        balance_before, late_before = opening[segment]
        yield {
            "segment": segment,
            "arrears_rate": _share(q, late, balance),
            "pd": _share(q, late, balance_before * ~late_before),
            "borrowers_in_arrears": _share(q, late, balance > 0),
            "cases": int(late.sum()),
        }


def _vulnerability(q: Quarter, late_in_past_year: BoolArray, model: HouseholdModel) -> Row:
    mortgage = q.closing.mortgages.balance
    debt = mortgage + q.closing.consumer_debt
    everyone = np.ones(len(debt), dtype=bool)
    high_debt = debt >= model.high_debt_to_income * 4 * q.gross_income
    high_service = q.due >= model.high_debt_service * q.gross_income
    return {
        "high_debt_to_income": _share(q, high_debt, debt > 0),
        "debt_of_high_debt_to_income": _share(q, high_debt, debt),
        "high_debt_service": _share(q, high_service, debt > 0),
        "debt_of_high_debt_service": _share(q, high_service, debt),
        "negative_equity": _share(q, mortgage > q.closing.house, mortgage > 0),
        "late_in_past_year": _share(q, late_in_past_year, everyone),
        "first_time_buyers": _share(q, q.purchase > 0, everyone),
        "forced_sales": _share(q, q.sale_proceeds > 0, everyone),
    }


def _totals(q: Quarter) -> dict[str, FloatArray]:
    return {
        "income": q.income,
        "mortgage_credit": q.closing.mortgages.balance,
        "consumer_credit": q.closing.consumer_debt,
        "house_prices": q.closing.house,
    }


def _aggregates(q: Quarter, start: dict[str, FloatArray]) -> Iterator[Row]:
    simulated = {"unemployment_rate": _share(q, q.work.spell > 0, q.traits.in_labour_force)}
    for name, values in _totals(q).items():
        # House prices are those of the houses held throughout.
        counted = (values > 0) & (start[name] > 0) if name == "house_prices" else True
        simulated[name] = q.traits.total(values * counted) / q.traits.total(start[name] * counted)
    for name, value in simulated.items():
        yield {"aggregate": name, "target": getattr(q.conditions, name), "simulated": value}
    yield {"aggregate": "budget_gap", "target": 0.0, "simulated": _budget_gap(q)}


def _budget_gap(q: Quarter) -> float:
    """Flows are worked out from cash, so the change in balance sheets is a check on them."""
    debt_before = q.opening.mortgages.balance + q.opening.consumer_debt
    borrowed = q.closing.mortgages.balance + q.closing.consumer_debt - debt_before
    sources = q.income + q.asset_return + q.sale_proceeds + borrowed
    uses = q.consumption + q.interest + q.purchase + q.closing.assets - q.opening.assets
    size = q.income + q.opening.assets + q.opening.house + debt_before + q.minimum_consumption
    return float((np.abs(sources - uses) / np.where(size > 0, size, 1)).max())


def _late_in_survey(survey: pd.DataFrame) -> float:
    answered = survey[survey.late.notna() & (survey.weight > 0)]
    if answered.empty:
        return np.nan
    return float(np.average(answered.late.astype(float), weights=answered.weight))
