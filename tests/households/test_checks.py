"""Each rule passes good data, and fails the data that it is there for."""

import pandas as pd
import pytest

from creditstress.households.checks import SIMULATION_RULES, SURVEY_RULES
from creditstress.households.results import simulate_households
from creditstress.settings.households import HouseholdModel
from quality.suites import findings


def survey_findings(rows, layoff_risk=None):
    placed = rows.assign(file="survey.csv", sheet=None, row=rows.index + 2)
    return findings(SURVEY_RULES, {"rows": placed, "layoff_risk": layoff_risk or {}})


def test_a_good_survey_passes_whatever_the_case_of_its_statuses(sample):
    rows = sample.assign(labour_status=sample.labour_status.str.title())
    assert survey_findings(rows, {"sector": {"goods": 2}}) == {}


@pytest.mark.parametrize(
    ("changes", "rule", "message"),
    [
        (
            {"labour_status": lambda x: x.labour_status.mask(x.index == 3, "retired")},
            "labour_status_is_known",
            'row 5: labour_status is "retired"',
        ),
        ({"house_value": 0}, "mortgage_has_a_house", "but house_value is 0"),
        ({"consumer_debt": 0}, "survey_has_workers_and_debts", "has consumer_debt"),
        ({"weight": 0}, "survey_has_workers_and_debts", "has a job with labour_income"),
        (
            {name: lambda x, n=name: x[n] / 12 for name in ("labour_income", "other_income")},
            "debt_to_income_is_plausible",
            "incomes are yearly",
        ),
        (
            {"labour_income": lambda x: x.labour_income * (x.labour_status == "employed")},
            "workers_have_earnings",
            "100% of the unemployed",
        ),
        ({"mortgage_term": None}, "loan_terms_are_given", "mortgage_term is missing for 100%"),
    ],
)
def test_a_bad_survey_fails_one_rule(sample, changes, rule, message):
    found = survey_findings(sample.assign(**changes))
    assert list(found) == [rule]
    assert message in found[rule][0]


def test_a_misspelt_layoff_label_is_refused(sample):
    found = survey_findings(sample, {"sector": {"Goods": 2}})
    assert 'Did you mean "goods"?' in found["layoff_labels_are_in_survey"][0]


def simulation_findings(aggregates, cases):
    arrears = pd.DataFrame({"scenario": ["test"], "segment": "consumer_loans", "cases": cases})
    values = {"household_aggregates": aggregates, "household_simulated_arrears": arrears}
    return list(findings(SIMULATION_RULES, values))


@pytest.fixture(scope="module")
def aggregates(sample, recession):
    model = HouseholdModel(simulated_households=10_000)
    return simulate_households(sample, recession, model, seed=1).aggregates


def test_few_cases_raise_a_warning(aggregates):
    assert simulation_findings(aggregates, cases=50) == []
    assert simulation_findings(aggregates, cases=49) == ["enough_households_in_arrears"]


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("budget_gap", "households_add_up"),
        ("income", "households_add_up"),
        ("unemployment_rate", "unemployment_follows_scenario"),
    ],
)
def test_a_missed_aggregate_fails(aggregates, name, rule):
    off = (aggregates["aggregate"] == name) & (aggregates.quarter == "2026Q3")
    missed = aggregates.assign(simulated=aggregates.simulated - 0.002 * off)
    assert simulation_findings(missed, cases=50) == [rule]
