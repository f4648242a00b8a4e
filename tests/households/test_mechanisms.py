"""Each mechanism against a closed form or a case worked by hand."""

import numpy as np
import pytest

from creditstress.errors import ModelError
from creditstress.households.conditions import Conditions
from creditstress.households.debts import Instalment, annuity
from creditstress.households.payments import pay_debts
from creditstress.households.population import populate
from creditstress.households.results import simulate_households
from creditstress.settings.households import HouseholdModel

STEADY = {"income_risk": 0}


def test_annuity_matches_a_compound_interest_table():
    # Capital recovery factors at 2% for 20 and 100 periods, and the limit at no interest.
    assert annuity(0.08, np.array([20, 100])).round(5).tolist() == [0.06116, 0.0232]
    assert annuity(0.0, 40) == pytest.approx(1 / 40)


@pytest.fixture
def shortfall(records, scenario):
    """One quarter with income of 5,000, needs of 8,000, and 4,000 + 1,000 of payments due."""

    def settle(sell_share=0, **changes):
        model = HouseholdModel(simulated_households=1000, spending={"sell_share": sell_share})
        origin = Conditions(**scenario().drop(columns="scenario").iloc[0])
        survey = records({"financial_assets": 0, "mortgage": 300_000} | changes)
        traits, _, finances = populate(survey, origin, model, seed=1)
        each = np.ones(len(traits.weight))
        mortgage, consumer = (
            Instalment(3000 * each, 4000 * each),
            Instalment(400 * each, 1000 * each),
        )
        after, _ = pay_debts(finances, traits, 5000 * each, 8000 * each, mortgage, consumer, model)
        debts = after.mortgages.balance[0], after.consumer_debt[0]
        return (after.assets[0], *debts, after.missed_mortgage[0], after.missed_consumer[0])

    return settle


@pytest.mark.parametrize(
    ("household", "assets_debts_and_missed"),
    [
        ({"financial_assets": 9000, "undrawn_credit": 5000}, (1000, 299_000, 9400, 0, 0)),
        (
            {"financial_assets": 2000, "undrawn_credit": 1000, "undrawn_heloc": 50_000},
            (0, 304_000, 10_400, 0, 0),
        ),
        ({"financial_assets": 7500}, (0, 299_000, 9900, 0, 0.5)),
        ({"financial_assets": 6000}, (0, 300_000, 10_000, 0.25, 1)),
        ({"undrawn_heloc": 50_000, "house_value": 375_000}, (0, 300_000, 10_000, 1, 1)),
        # 95% of 400,000, less the mortgage and its interest, less the 4,000 still short.
        ({"sell_share": 1}, (73_000, 0, 9400, 0, 0)),
        ({"sell_share": 1, "house_value": 315_000}, (0, 300_000, 10_000, 1, 1)),
        ({"sell_share": 1, "undrawn_heloc": 8000}, (0, 307_000, 9400, 0, 0)),
    ],
    ids=[
        "savings go first",
        "then credit and home equity lines",
        "consumer debt is missed first",
        "then the mortgage",
        "no equity line above the loan-to-value limit",
        "a sale costs five per cent",
        "no sale when costs eat the equity",
        "no sale while a line will do",
    ],
)
def test_a_shortfall_is_met_in_order(shortfall, household, assets_debts_and_missed):
    assert shortfall(**household) == pytest.approx(assets_debts_and_missed)


def test_arrears_match_the_closed_form_for_households_without_savings(records, scenario):
    """They miss every payment once benefits end, so arrears are u × (1 − 1/spell)^quarters."""
    model = HouseholdModel(
        simulated_households=40_000,
        labour=STEADY | {"benefit_rate": 1, "benefit_ceiling": 2, "benefit_quarters": 2},
        spending={"sell_share": 0},
    )
    conditions = scenario(unemployment_rate=0.2, unemployment_weeks=26)
    found = simulate_households(records({"financial_assets": 0}), conditions, model, seed=1)
    borrowers = 0.2 * 0.5**2
    assert found.simulated_arrears.borrowers_in_arrears.mean() == pytest.approx(borrowers, 0.04)
    mortgages = found.simulated_arrears.query("segment == 'residential_mortgages'")
    assert mortgages.arrears_rate.mean() == pytest.approx(borrowers, 0.06)
    assert mortgages.pd.mean() == pytest.approx(borrowers / 2 / (1 - borrowers), 0.06)
    # In arrears at some time in a year: those in it at first, and three quarters' entries.
    assert found.vulnerability.late_in_past_year.mean() == pytest.approx(2.5 * borrowers, 0.04)


def test_layoffs_follow_relative_risk(records, scenario, lives):
    survey = records({"sector": "goods"}, {"sector": "public"}, {"sector": "public", "age": 20})
    labour = {"layoff_risk": {"sector": {"goods": 3}}, "layoff_risk_by_age": {0: 2, 30: 1}}
    run = lives(
        survey, scenario(unemployment_rate=0.03), simulated_households=30_000, labour=labour
    )
    layoffs = sum((q.work.spell == 1).reshape(3, -1).sum(axis=1) for q in run.values())
    np.testing.assert_allclose(layoffs / layoffs.sum(), [3 / 6, 1 / 6, 2 / 6], atol=0.02)


def test_spells_lengthen_with_unemployment(records, scenario, lives):
    conditions = scenario(2, unemployment_rate=[0.1, 0.4, 0.4])
    labour = {"spell_weeks": 26, "spell_elasticity": 0.5}
    run = lives(records({}), conditions, simulated_households=20_000, labour=labour)
    for step, weeks in ((0, 26), (2, 52)):
        ended = run[step].work.spell[run[step - 1].work.spell > 0] == 0
        assert ended.mean() == pytest.approx(13 / weeks, abs=0.03)


def test_benefits_are_capped_and_run_out(records, scenario, lives):
    survey = records({"labour_income": 40_000}, {"labour_income": 160_000})
    q = lives(survey, scenario(unemployment_rate=0.3, unemployment_weeks=52))[0]
    low, spell = q.work.earnings == 10_000, q.work.spell
    np.testing.assert_allclose(q.gross_income[low & (spell == 3)], 0.55 * 10_000)
    np.testing.assert_allclose(q.gross_income[~low & (spell == 1)], 0.55 * 25_000)
    assert set(q.gross_income[spell > 3]) == {0}
    assert set(q.income[~low & (spell == 0)]) == {0.78 * 40_000}


def test_earnings_shocks_are_permanent(records, scenario, lives):
    run = lives(records({}), scenario(9), simulated_households=5000, labour={"income_risk": 0.1})
    assert np.log(run[9].work.earnings).std() == pytest.approx(0.1 * 9**0.5, rel=0.04)


def test_mortgage_rates_reset_by_term(records, scenario, lives):
    survey = records(*({"mortgage_term": years, "mortgage_rate": 0.02} for years in (0, 1, 5)))
    conditions = scenario(mortgage_rate=[0.05] + [0.06] * 4, short_rate=[0.03] + [0.07] * 4)
    run = lives(survey, conditions, simulated_households=9000)
    assert set(run[0].closing.mortgages.rate) == {0.02}
    variable, one_year, five_year = run[4].closing.mortgages.rate.round(9).reshape(3, -1)
    assert set(variable) == {0.06}
    assert set(one_year) == {round(0.05 + 0.2 * 0.01 + 0.8 * 0.04, 9)}
    assert set(five_year) == {0.02, 0.06}
    assert (five_year == 0.06).mean() == pytest.approx(4 / 20, abs=0.02)


@pytest.mark.parametrize(("passed", "rate"), [(1, 0.22), (0.5, 0.21)])
def test_consumer_debt_keeps_its_own_premium_and_pace(records, scenario, lives, passed, rate):
    survey = records(
        {"consumer_rate": 0.2, "consumer_payment": 3000, "mortgage": 0}, {"consumer_debt": 0}
    )
    q = lives(
        survey, scenario(1, short_rate=[0.03, 0.05]), lending={"consumer_pass_through": passed}
    )[1]
    owes = q.opening.consumer_debt > 0
    np.testing.assert_allclose(q.interest[owes], q.opening.consumer_debt[owes] * rate / 4)
    np.testing.assert_allclose(q.due[owes], q.opening.consumer_debt[owes] * (rate + 0.1) / 4)


TENANT = {"house_value": 0, "mortgage": 0, "consumer_debt": 0, "age": 30, "region": "east"}


@pytest.mark.parametrize(
    ("tenant", "buys"),
    [
        ({}, True),
        ({"age": 50}, False),
        ({"labour_status": "inactive"}, False),
        ({"financial_assets": 8000}, False),
        ({"labour_income": 28_000}, False),
        ({"labour_income": 34_000}, True),
        ({"labour_income": 34_000, "region": "west"}, False),
    ],
)
def test_first_time_buyers_meet_both_constraints(records, scenario, lives, tenant, buys):
    """At 7%, a loan of 160,000 costs 13,598 a year, which is 44% of 30,904."""
    owners = {"region": "east", "house_value": 200_000}, {"region": "west"}
    survey = records(*owners, TENANT | tenant)
    q = lives(survey, scenario(1, mortgage_credit=[1, 1.05]), labour=STEADY)[1]
    bought = q.purchase > 0
    assert bought.any() == buys
    if buys:
        new = q.closing.mortgages
        assert set(q.purchase[bought]) == {200_000}
        assert (set(new.rate[bought]), set(new.term[bought])) == ({0.05}, {20})
        assert not q.work.spell[bought].any()
        new_lending = 0.05 * 200_000 + q.traits.total(q.due - q.interest) - 0.04 * 20_000
        assert q.traits.total(new.balance * bought) == pytest.approx(0.35 * new_lending, rel=0.1)


@pytest.mark.parametrize(
    ("household", "credit", "cause"),
    [
        ({"mortgage": 300_000}, 1.3, "no household may borrow more"),
        ({"financial_assets": 0}, 0.5, "no household can repay more"),
    ],
)
def test_an_unreachable_target_is_an_error(records, scenario, household, credit, cause):
    conditions = scenario(1, mortgage_credit=[1, credit])
    model = HouseholdModel(simulated_households=1000)
    with pytest.raises(ModelError, match=f'scenario "test". 2026Q1: Mortgage credit .*{cause}'):
        simulate_households(records(household), conditions, model, seed=1)


def test_a_survey_that_cannot_hold_its_debt_level_is_not_blamed_on_the_scenario(records, scenario):
    model = HouseholdModel(simulated_households=1000)
    with pytest.raises(ModelError, match=r"in a flat economy: Mortgage credit .* Check the survey"):
        simulate_households(records({"mortgage": 390_000}), scenario(), model, seed=1)
