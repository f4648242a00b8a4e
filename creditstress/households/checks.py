"""What must hold of a household survey, and of the simulation made from it."""

from collections.abc import Mapping

import pandas as pd

from creditstress.errors import suggestion
from creditstress.households.population import labour_status
from creditstress.rules import Rule

_STATUSES = ("employed", "unemployed", "inactive")
_DEFAULTED = {
    "mortgage_rate": "mortgage",
    "mortgage_term": "mortgage",
    "amortization": "mortgage",
    "consumer_rate": "consumer_debt",
    "consumer_payment": "consumer_debt",
}


def _total(rows: pd.DataFrame, values: pd.Series) -> float:
    return float((rows.weight * values).sum())


def _unknown_status(rows: pd.DataFrame) -> pd.DataFrame:
    given = rows[rows.labour_status.notna()]
    return given.assign(value=(~labour_status(given).isin(_STATUSES)).astype(int))


def _mortgage_without_house(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(value=rows.mortgage * (rows.house_value == 0))


def _coverage(rows: pd.DataFrame) -> pd.DataFrame:
    has = {
        "a job with labour_income": (labour_status(rows) == "employed") & (rows.labour_income > 0),
        "a mortgage": rows.mortgage > 0,
        "consumer_debt": rows.consumer_debt > 0,
    }
    counts = [int((found & (rows.weight > 0)).sum()) for found in has.values()]
    return pd.DataFrame({"what": list(has), "value": counts})


def _unused_labels(
    rows: pd.DataFrame, layoff_risk: Mapping[str, Mapping[str, float]]
) -> pd.DataFrame:
    found = [
        (trait, label, suggestion(label, set(rows[trait].dropna())), (rows[trait] == label).sum())
        for trait, factors in layoff_risk.items()
        for label in factors
    ]
    return pd.DataFrame(found, columns=["trait", "label", "nearest", "value"])


def _ratio(rows: pd.DataFrame, part: pd.Series, whole: pd.Series, **labels: str) -> pd.DataFrame:
    """One row with the ratio of two weighted totals, or none when it is undefined."""
    total = _total(rows, whole)
    ratios = [labels | {"value": _total(rows, part) / total}] if total > 0 else []
    return pd.DataFrame(ratios, columns=[*labels, "value"])


def _debt_to_income(rows: pd.DataFrame) -> pd.DataFrame:
    return _ratio(rows, rows.mortgage + rows.consumer_debt, rows.labour_income + rows.other_income)


def _workers_without_earnings(rows: pd.DataFrame) -> pd.DataFrame:
    status = labour_status(rows)
    return pd.concat(
        _ratio(rows, (status == name) & (rows.labour_income == 0), status == name, status=name)
        for name in ("employed", "unemployed")
    )


def _assumed_terms(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(
        _ratio(rows, rows[debt] * rows[term].isna(), rows[debt], term=term, debt=debt)
        for term, debt in _DEFAULTED.items()
    )


SURVEY_RULES = (
    Rule(
        "labour_status_is_known",
        "Each main earner is employed, unemployed or inactive.",
        _unknown_status,
        'labour_status is "{labour_status}". Write employed, unemployed or inactive.',
        high=0,
        blocking=True,
    ),
    Rule(
        "mortgage_has_a_house",
        "A household with a mortgage owns a house.",
        _mortgage_without_house,
        "mortgage is {mortgage:,.0f} but house_value is 0. Give the house's value, or count the "
        "loan as consumer_debt.",
        high=0,
        blocking=True,
    ),
    Rule(
        "survey_has_workers_and_debts",
        "The survey holds workers, mortgages and consumer debt.",
        _coverage,
        "No household with a positive weight has {what}. Check that the survey is complete.",
        low=1,
        blocking=True,
    ),
    Rule(
        "layoff_labels_are_in_survey",
        "Every label in households.labour.layoff_risk occurs in the survey.",
        _unused_labels,
        'households.labour.layoff_risk.{trait} names "{label}", which no household has. Correct '
        "or remove it.{nearest}",
        low=1,
        blocking=True,
    ),
    Rule(
        "debt_to_income_is_plausible",
        "All households' debt is between 0.1 and 3 times their yearly income.",
        _debt_to_income,
        "Households' debt is {value:.3g} times their income. Check that incomes are yearly and "
        "that all amounts share one unit.",
        low=0.1,
        high=3,
    ),
    Rule(
        "workers_have_earnings",
        "At most 10% of the employed, and of the unemployed, have no labour_income.",
        _workers_without_earnings,
        "{value:.0%} of the {status} have no labour_income, so a job makes no difference to them. "
        "Give what they earn when in work.",
        high=0.1,
    ),
    Rule(
        "loan_terms_are_given",
        "At most 5% of debt takes an assumed rate, term, amortization or payment.",
        _assumed_terms,
        "{term} is missing for {value:.0%} of {debt}, which takes the default. Fill it in if the "
        "survey has it.",
        high=0.05,
    ),
)


def _misses(aggregates: pd.DataFrame, chosen: pd.Series) -> pd.DataFrame:
    """Each scenario's largest miss on each of the `chosen` aggregates."""
    rows = aggregates[chosen].assign(value=lambda x: (x.simulated - x.target).abs())
    worst_last = rows.sort_values("value", kind="stable")
    return worst_last.drop_duplicates(["scenario", "aggregate"], keep="last")


def _accounting_misses(household_aggregates: pd.DataFrame) -> pd.DataFrame:
    return _misses(household_aggregates, household_aggregates["aggregate"] != "unemployment_rate")


def _unemployment_misses(household_aggregates: pd.DataFrame) -> pd.DataFrame:
    return _misses(household_aggregates, household_aggregates["aggregate"] == "unemployment_rate")


def _starting_cases(household_simulated_arrears: pd.DataFrame) -> pd.DataFrame:
    starts = household_simulated_arrears.groupby(["scenario", "segment"]).cases.first()
    return starts.groupby("segment").min().rename("value").reset_index()


SIMULATION_RULES = (
    Rule(
        "households_add_up",
        "Every budget adds up, and income, credit and house prices equal the scenario's.",
        _accounting_misses,
        'In scenario "{scenario}", {quarter}, {aggregate} is {simulated:.10g} and should be '
        "{target:.10g}. This is a fault in the model: please report it.",
        high=1e-8,
        blocking=True,
    ),
    Rule(
        "unemployment_follows_scenario",
        "Simulated unemployment is within 0.05 points of the scenario's.",
        _unemployment_misses,
        'In scenario "{scenario}", {quarter}, unemployment is {simulated:.2%} against '
        "{target:.2%}. Raise households.simulated_households.",
        high=0.0005,
    ),
    Rule(
        "enough_households_in_arrears",
        "At least 50 simulated households start in arrears on each kind of debt.",
        _starting_cases,
        "Only {value:.0f} simulated households start in arrears on {segment}, so its rates are "
        "noisy. Raise households.simulated_households.",
        low=50,
    ),
)
