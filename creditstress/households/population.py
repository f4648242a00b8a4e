"""The simulated households, as one array per attribute."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.households.conditions import Conditions
from creditstress.randomness import generator
from creditstress.settings.households import HouseholdModel, LabourSettings

STANDARD_TERM = 20  # quarters: the five-year fixed-rate mortgage


@dataclass(frozen=True)
class Traits:
    """What never changes. `entry_price` and the two rates are those before the scenario."""

    weight: FloatArray
    age: FloatArray
    in_labour_force: BoolArray
    layoff_risk: FloatArray
    entry_price: FloatArray
    would_sell: BoolArray
    has_consumer_debt: BoolArray
    mortgage_rate: FloatArray
    consumer_rate: FloatArray
    consumer_repayment: FloatArray
    credit_limit: FloatArray
    heloc_limit: FloatArray
    assets_to_income: FloatArray

    def total(self, values: FloatArray | BoolArray) -> float:
        return float((self.weight * values).sum())


@dataclass(frozen=True)
class Work:
    """Gross quarterly incomes. `earnings` are permanent: what the household earns when in work.

    `spell` counts the quarters of unemployment, this one included, and is 0 for everyone else.
    """

    spell: IntArray
    earnings: FloatArray
    other_income: FloatArray

    @property
    def permanent_income(self) -> FloatArray:
        return self.earnings + self.other_income


@dataclass(frozen=True)
class Mortgages:
    """Times are in quarters, and `term` is 0 for a variable rate."""

    balance: FloatArray
    rate: FloatArray
    term: IntArray
    to_renewal: IntArray
    amortization: FloatArray


@dataclass(frozen=True)
class Finances:
    """Balance sheets at the end of a quarter. `rent` is quarterly.

    The `missed` arrays count the quarterly payments missed since the last one made in full.
    """

    assets: FloatArray
    house: FloatArray
    rent: FloatArray
    mortgages: Mortgages
    consumer_debt: FloatArray
    undrawn_credit: FloatArray
    undrawn_heloc: FloatArray
    missed_mortgage: FloatArray
    missed_consumer: FloatArray
    may_buy: BoolArray


def populate(
    survey: pd.DataFrame, origin: Conditions, model: HouseholdModel, seed: int
) -> tuple[Traits, Work, Finances]:
    """Copies of the survey's records, which share its weights and so keep every total."""
    survey = survey[survey.weight > 0].sort_values("household_id", ignore_index=True)
    copies = _copies(survey, model.simulated_households)

    def copied(values: pd.Series) -> np.ndarray:
        return np.repeat(values.to_numpy(), copies)

    rng, n = generator(seed, "households", "population"), copies.sum()
    lending, status = model.lending, labour_status(survey)
    income = survey.labour_income + survey.other_income
    consumer_rate = survey.consumer_rate.fillna(origin.short_rate + lending.consumer_premium)
    owed = survey.consumer_debt.where(survey.consumer_debt > 0)
    repayment = (survey.consumer_payment / owed - consumer_rate) / 4
    traits = Traits(
        weight=copied(survey.weight / copies),
        age=copied(survey.age),
        in_labour_force=copied(status != "inactive"),
        layoff_risk=copied(_layoff_risk(survey, model.labour)),
        entry_price=copied(_entry_prices(survey, lending.entry_price_quantile)),
        would_sell=rng.random(n) < model.spending.sell_share,
        has_consumer_debt=copied(survey.consumer_debt > 0),
        mortgage_rate=copied(survey.mortgage_rate.fillna(origin.mortgage_rate)),
        consumer_rate=copied(consumer_rate),
        consumer_repayment=copied(repayment.clip(0, 1).fillna(lending.consumer_repayment)),
        credit_limit=copied(survey.undrawn_credit),
        heloc_limit=copied(survey.undrawn_heloc),
        assets_to_income=copied((4 * survey.financial_assets / income).where(income > 0, 0.0)),
    )
    work = Work(
        spell=copied(status == "unemployed").astype(np.int64),
        earnings=copied(survey.labour_income / 4),
        other_income=copied(survey.other_income / 4),
    )
    term = copied(np.ceil(4 * survey.mortgage_term).fillna(STANDARD_TERM)).astype(np.int64)
    amortization = (4 * survey.amortization.fillna(lending.amortization_years)).clip(lower=1)
    finances = Finances(
        assets=copied(survey.financial_assets),
        house=copied(survey.house_value),
        rent=copied(survey.rent / 4),
        mortgages=Mortgages(
            balance=copied(survey.mortgage),
            rate=traits.mortgage_rate,
            term=term,
            # Renewals are spread evenly over the term, and none falls in the settling quarters.
            to_renewal=model.settling_quarters + 1 + (term * rng.random(n)).astype(np.int64),
            amortization=copied(amortization),
        ),
        consumer_debt=copied(survey.consumer_debt),
        undrawn_credit=traits.credit_limit,
        undrawn_heloc=traits.heloc_limit,
        missed_mortgage=np.zeros(n),
        missed_consumer=np.zeros(n),
        may_buy=copied(survey.house_value == 0),
    )
    return traits, work, finances


def labour_status(survey: pd.DataFrame) -> pd.Series:
    return survey.labour_status.str.strip().str.lower()


def _copies(survey: pd.DataFrame, households: int) -> IntArray:
    """Large debts that rest on one job and few savings are copied most.

    Arrears come from those households, so this cuts the sampling error without moving the mean.
    """
    debt = survey.mortgage + survey.consumer_debt
    buffer = survey.financial_assets + survey.undrawn_credit + survey.undrawn_heloc
    resources = survey.labour_income + survey.other_income + 8 * buffer
    reliance = (survey.labour_income / resources).where(resources > 0, 0.0)
    risk = reliance * debt / np.average(debt, weights=survey.weight)
    priority = (survey.weight * (1 + 10 * risk)).to_numpy()
    return np.ceil(households * priority / priority.sum() - 1e-9).clip(1).astype(np.int64)


def _layoff_risk(survey: pd.DataFrame, labour: LabourSettings) -> pd.Series:
    risk = pd.Series(1.0, index=survey.index)
    for age, factor in sorted(labour.layoff_risk_by_age.items()):
        risk[survey.age >= age] = factor
    for trait, factors in sorted(labour.layoff_risk.items()):
        risk *= survey[trait].map(factors).astype(float).fillna(1.0)
    return risk


def _entry_prices(survey: pd.DataFrame, quantile: float) -> pd.Series:
    """The price of an entry-level house in each record's region, or else in the whole survey."""

    def price(owners: pd.DataFrame) -> float:
        values, weights = owners.house_value.to_numpy(), owners.weight.to_numpy()
        return float(np.quantile(values, quantile, weights=weights, method="inverted_cdf"))

    owners = survey[survey.house_value > 0]
    by_region = {region: price(rows) for region, rows in owners.groupby("region")}
    return survey.region.map(by_region).astype(float).fillna(price(owners))
