"""A worse scenario never helps, and the horizon, the order of records and units do not matter."""

from dataclasses import replace

import hypothesis
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress.households import debts
from creditstress.households.calibration import calibrate_arrears
from creditstress.households.conditions import Conditions
from creditstress.households.labour import gross_income
from creditstress.households.payments import minimum_consumption, pay_debts
from creditstress.households.population import populate
from creditstress.households.results import simulate_households
from creditstress.reuse import reusing
from creditstress.sample.blocks.households import survey
from creditstress.settings.households import HouseholdModel
from creditstress.tables.households import HOUSEHOLDS

LENGTH = 6
MONEY = [column.name for column in HOUSEHOLDS.columns if "currency" in column.unit]
RAMP = np.minimum(np.arange(LENGTH + 1), 2) / 2

few = hypothesis.settings(max_examples=3)
seeds = st.integers(0, 999)


def simulate(rows, conditions, seed, households=1000):
    model = HouseholdModel(simulated_households=households, settling_quarters=6)
    return simulate_households(HOUSEHOLDS.conform(rows), conditions, model, seed)


def slump(scenario, seed):
    depth = np.random.default_rng(seed).uniform(0, 1, LENGTH + 1) * RAMP
    paths = {"unemployment_rate": 0.06 + 0.05 * depth, "house_prices": 1 - 0.2 * depth}
    return scenario(LENGTH, **paths, mortgage_credit=1.002 ** np.arange(LENGTH + 1))


@pytest.mark.parametrize(
    "worse",
    [
        lambda x: {"unemployment_rate": 0.06 + 0.06 * x},
        lambda x: {"short_rate": 0.03 + 0.04 * x, "mortgage_rate": 0.05 + 0.04 * x},
        lambda x: {"income": 1 - 0.15 * x},
        lambda x: {"house_prices": 1 - 0.3 * x, "mortgage_credit": 1 - 0.01 * x},
    ],
    ids=["jobs", "rates", "income", "houses"],
)
@hypothesis.settings(max_examples=2)
@given(seed=seeds)
def test_a_worse_scenario_brings_more_defaults(scenario, sample, worse, seed):
    paths = pd.concat(scenario(LENGTH, f"size {x}", **worse(x * RAMP)) for x in (0, 0.5, 1))
    supplied = calibrate_arrears(simulate(sample, paths, seed, 8000).simulated_arrears, {})[1]
    totals = supplied.groupby(["scenario", "segment"]).pd.sum().unstack().to_numpy()
    assert (totals[1:] >= 0.99 * totals[:-1]).all()  # one household can tip either way
    assert (totals[-1] > totals[0]).any()


def test_needs_follow_income_up_but_give_way_to_no_fall_and_no_interest_rate(
    records, scenario, lives
):
    paths = {"income": [1, 1.1, 0.8, 1.0], "short_rate": [0.03, 0.03, 0.08, 0.0]}
    settings = {"labour": {"income_risk": 0}, "spending": {"minimum_consumption": 0.5}}
    rows = records({"mortgage_term": 0, "amortization": 25})
    run = lives(rows, scenario(3, **paths, unemployment_rate=1e-6), **settings)
    pay = 0.78 * 25_000
    due = run[0].due.mean()
    needs = [run[step].minimum_consumption.mean() for step in range(4)]
    assert needs == pytest.approx([(pay - due) / 2, *[(1.1 * pay - due) / 2] * 3], rel=0.003)
    assert run[2].due.mean() > 1.3 * due


@few
@given(seed=seeds, length=st.integers(1, LENGTH - 1))
def test_a_quarter_does_not_depend_on_what_follows(scenario, seed, length):
    path = slump(scenario, seed)
    whole, cut = (simulate(survey(300, seed), rows, seed) for rows in (path, path[: length + 1]))
    for long, short in zip(whole, cut, strict=True):
        early = long[long.quarter <= short.quarter.max()].reset_index(drop=True)
        pd.testing.assert_frame_equal(early, short, check_exact=True)


@few
@given(seed=seeds, unit=st.sampled_from([1e-3, 150.0]), people=st.sampled_from([1e-6, 7.0]))
def test_units_of_money_and_of_weight_and_the_order_do_not_matter(scenario, seed, unit, people):
    rows, path = survey(300, seed), slump(scenario, seed)
    other = rows.assign(weight=people * rows.weight, **(unit * rows[MONEY])).iloc[::-1]
    for one, two in zip(simulate(rows, path, seed), simulate(other, path, seed), strict=True):
        pd.testing.assert_frame_equal(one, two, rtol=1e-7, atol=1e-10)


def test_the_manuals_example(records, scenario):
    model = HouseholdModel(simulated_households=1000, spending={"sell_share": 0})
    owner = {"mortgage": 300_000, "consumer_debt": 0, "financial_assets": 1000}
    origin = Conditions(**scenario().drop(columns="scenario").iloc[0])
    traits, work, finances = populate(records(owner), origin, model, seed=1)
    income = 0.78 * gross_income(replace(work, spell=work.spell + 1), traits, model.labour)
    mortgage = debts.mortgage_instalment(finances.mortgages)
    consumer = debts.consumer_instalment(finances, traits, origin, origin, model.lending)
    minimum = minimum_consumption(0.78 * work.earnings, finances.rent, mortgage.due, model)
    after, _ = pay_debts(finances, traits, income, minimum, mortgage, consumer, model)
    assert [round(x[0]) for x in (income, mortgage.due, minimum)] == [10_725, 5272, 7825]
    assert after.missed_mortgage[0] == pytest.approx(1372 / 5272, abs=2e-4)


def test_scenarios_share_their_settling_quarters_only_from_the_same_start(
    sample, scenario, recession
):
    dearer = scenario(name="dearer", mortgage_rate=0.08)
    paths, model = [dearer, scenario(name="flat"), recession], {"simulated_households": 2000}
    alone = [simulate_households(sample, path, HouseholdModel(**model), 1) for path in paths]
    with reusing():
        for _ in range(2):
            together = simulate_households(sample, pd.concat(paths), HouseholdModel(**model), 1)
            for table, parts in zip(together, zip(*alone, strict=True), strict=True):
                assert table.equals(pd.concat(parts, ignore_index=True))
