"""What a quarter does to savings, loans and rent, in cases worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from creditstress.households.conditions import Conditions
from creditstress.households.debts import Instalment, reset_rates, top_up
from creditstress.households.payments import pay_debts
from creditstress.households.population import populate
from creditstress.settings.households import HouseholdModel

MODEL = HouseholdModel(simulated_households=1000, spending={"sell_share": 1})
STEADY = {"income_risk": 0}


@pytest.fixture(scope="module")
def origin(scenario):
    return Conditions(**scenario().drop(columns="scenario").iloc[0])


@pytest.fixture
def pay(records, origin):
    """Finances after a quarter with needs of 8,000, and 4,000 + 1,000 of payments due."""

    def after(income, household, **changes):
        traits, _, finances = populate(records(household), origin, MODEL, seed=1)
        each = np.ones(len(traits.weight))
        finances = replace(finances, **{name: value * each for name, value in changes.items()})
        due = Instalment(3000 * each, 4000 * each), Instalment(400 * each, 1000 * each)
        return pay_debts(finances, traits, income * each, 8000 * each, *due, MODEL)[0]

    return after


@pytest.mark.parametrize(
    ("shares", "rate"), [({}, 0.0075), ({"share_prices": [1, 0.8]}, -0.07 + 0.65 * 0.0075)]
)
def test_savings_earn_the_short_rate_and_follow_shares(records, scenario, lives, shares, rate):
    q = lives(records({}), scenario(1, **shares))[1]
    np.testing.assert_allclose(q.asset_return, rate * q.opening.assets)


def test_savings_are_rebuilt_towards_their_surveyed_ratio_to_income(records, scenario, lives):
    """Savings of 10,000 beside an income of 100,000, which then grows by a fifth."""
    conditions = scenario(1, income=[1, 1.2], short_rate=0.0, unemployment_rate=1e-6)
    q = lives(records({"financial_assets": 10_000}), conditions, labour=STEADY)[1]
    np.testing.assert_allclose(q.closing.assets, 10_000 + 0.15 * 2000)


def test_rent_follows_incomes_a_quarter_late(records, scenario, lives):
    tenant = {"house_value": 0, "mortgage": 0, "rent": 12_000, "age": 60}
    run = lives(records({}, tenant), scenario(3, income=[1, 1.1, 1.1, 1.1]))
    rents = [run[step].opening.rent.max() for step in (1, 2, 3)]
    assert rents == pytest.approx([3000, 3300, 3300])


@pytest.mark.parametrize(("income", "left"), [(13_000, 39), (10_000, 40), (0, 40)])
def test_only_a_full_payment_shortens_a_mortgage(pay, income, left):
    under_water = {"financial_assets": 0, "mortgage": 500_000, "amortization": 10}
    assert set(pay(income, under_water).mortgages.amortization) == {left}


def test_a_seller_pays_rent_on_what_the_house_was_worth(pay):
    after = pay(0, {"financial_assets": 0})
    assert (set(after.house), set(after.rent)) == ({0}, {4000})


@pytest.mark.parametrize(("income", "lines"), [(13_000, (700, 500)), (12_000, (100, 100))])
def test_repayments_free_lines_up_to_their_limit_unless_income_falls_short(pay, income, lines):
    limits = {"undrawn_credit": 5000, "undrawn_heloc": 500}
    after = pay(income, limits, undrawn_credit=100, undrawn_heloc=100)
    assert (after.undrawn_credit[0], after.undrawn_heloc[0]) == lines


def test_a_top_up_blends_the_time_left_with_a_new_loans(records, origin):
    old = populate(records({"amortization": 5}), origin, MODEL, seed=1)[2].mortgages
    new = top_up(old, old.balance / 3, MODEL.lending)
    np.testing.assert_allclose(new.amortization, 0.75 * 20 + 0.25 * 100)


def test_a_ten_year_term_renews_at_the_mortgage_rate(records, origin):
    old = populate(records({"mortgage_term": 10}), origin, MODEL, seed=1)[2].mortgages
    now = replace(origin, mortgage_rate=0.06, short_rate=0.09)
    new = reset_rates(replace(old, to_renewal=np.ones_like(old.term)), now, origin, origin)
    assert (set(new.rate), set(new.to_renewal)) == ({0.06}, {40})


def test_an_age_band_of_layoff_risk_starts_at_its_age(records, origin):
    model = HouseholdModel(simulated_households=1000, labour={"layoff_risk_by_age": {0: 3, 30: 2}})
    traits = populate(records({"age": 29}, {"age": 30}), origin, model, seed=1)[0]
    assert dict(zip(traits.age, traits.layoff_risk, strict=True)) == {29: 3, 30: 2}
