import numpy as np
import pandas as pd
import pytest

from creditstress import quarters
from creditstress.errors import CreditStressError, ModelError
from creditstress.households.calibration import calibrate_arrears
from creditstress.households.conditions import household_conditions
from creditstress.households.results import simulate_households
from creditstress.settings.households import HouseholdModel, HouseholdSeries

MODEL = HouseholdModel(simulated_households=10_000)


@pytest.fixture(scope="module")
def results(sample, scenario, recession):
    return simulate_households(sample, pd.concat([scenario(8, "calm"), recession]), MODEL, seed=1)


def test_a_recession_raises_arrears_from_the_same_start(results):
    for _, rows in results.simulated_arrears.groupby("segment"):
        rates = rows.pivot(index="quarter", columns="scenario", values="arrears_rate")
        assert rates.recession.iloc[0] == rates.calm.iloc[0] > 0
        assert rates.recession.tail(2).mean() > 2 * rates.calm.tail(2).mean()


def test_results_depend_on_the_seed_but_not_on_row_order_or_other_scenarios(
    results, sample, recession
):
    shuffled = sample.sample(frac=1, random_state=0)
    for alone, together in zip(
        simulate_households(shuffled, recession, MODEL, seed=1), results, strict=True
    ):
        expected = together.query("scenario == 'recession'").reset_index(drop=True)
        pd.testing.assert_frame_equal(alone, expected, check_exact=True)
    other = simulate_households(sample, recession, MODEL, seed=2).simulated_arrears
    assert other.cases.sum() != results.simulated_arrears.query("scenario != 'calm'").cases.sum()


def test_shares_are_weighted_among_the_indebted(records, scenario):
    retired = {"labour_status": "inactive", "consumer_debt": 0, "house_value": 900_000}
    survey = records(
        retired | {"mortgage": 500_000, "weight": 1, "late": True, "financial_assets": 1e6},
        retired | {"mortgage": 100_000, "weight": 3, "late": False, "consumer_debt": 1},
        {"mortgage": 0, "consumer_debt": 0, "weight": 6},
    )
    start = simulate_households(survey, scenario(), MODEL, seed=1).vulnerability.iloc[0]
    assert start.high_debt_to_income == pytest.approx(1 / 4)
    assert start.debt_of_high_debt_to_income == pytest.approx(5 / 8, abs=0.03)
    assert start.high_debt_service == 0
    assert start.late_in_survey == pytest.approx(1 / 4)


def test_observed_arrears_scale_one_segment(results):
    simulated = results.simulated_arrears
    arrears, supplied = calibrate_arrears(simulated, {"consumer_loans": 0.01})
    consumer = arrears.segment == "consumer_loans"
    np.testing.assert_allclose(arrears.arrears_rate[consumer & (arrears.quarter == "2025Q4")], 0.01)
    scale = np.where(consumer, 0.01 / simulated.arrears_rate[0], 1)
    np.testing.assert_allclose(arrears.entry_rate, scale * simulated.pd)
    assert supplied.pd.tolist() == arrears.pd[arrears.quarter > "2025Q4"].tolist()
    assert set(supplied.source) == {"households"}


def test_defaults_come_from_the_stock_of_arrears_so_cures_are_not_written_off():
    path = {"quarter": quarters.span("2025Q4", "2026Q4"), "segment": "consumer_loans", "pd": 0.012}
    simulated = pd.concat(
        pd.DataFrame(path | {"scenario": name, "arrears_rate": rates})
        for name, rates in (("bad", [0.02, 0.02, 0.04, 0.02, 0.016]), ("calm", 0.04))
    ).reset_index(drop=True)
    arrears, supplied = calibrate_arrears(simulated, {"consumer_loans": 0.01})
    assert list(supplied.pd) == pytest.approx([0.0025, 0.0125, 0, 0.0005, *[0.0025] * 4])
    assert list(arrears.pd[arrears.quarter == "2025Q4"]) == pytest.approx([0.0025] * 2)
    assert list(arrears.quarter[arrears.floored]) == ["2026Q3"]
    every_entry = calibrate_arrears(simulated, {"consumer_loans": 0.01}, "entries")[1]
    assert list(every_entry.pd) == pytest.approx([0.006] * 4 + [0.003] * 4)


def test_no_arrears_cannot_be_scaled(records, scenario):
    simulated = simulate_households(records({}), scenario(), MODEL, seed=1).simulated_arrears
    with pytest.raises(ModelError, match="starts in arrears on consumer_loans"):
        calibrate_arrears(simulated, {"consumer_loans": 0.01})


def read(chosen=None, series=None, **changes):
    levels = dict.fromkeys(("disposable_income", "mortgage_credit", "consumer_credit"), 50.0)
    rates = {"unemployment_rate": [6, 7, 8], "mortgage_rate": 5.0, "policy_rate": -0.5}
    columns = levels | rates | {"house_prices": [200, 190, 150]} | changes
    wide = pd.DataFrame({"quarter": ["2025Q4", "2026Q1", "2026Q2"]} | columns)
    long = wide.melt("quarter", var_name="series").dropna()
    later = long.quarter > "2025Q4"
    names = HouseholdSeries(**series or {})
    return household_conditions(long[~later], long[later].assign(scenario="bad"), names, chosen)


def test_conditions_are_fractions_and_indexes_from_the_quarter_before():
    conditions = read()
    assert conditions.house_prices.tolist() == [1, 0.95, 0.75]
    assert conditions.unemployment_rate.tolist() == [0.06, 0.07, 0.08]
    assert conditions.share_prices.isna().all()


def test_one_series_can_fill_two_roles():
    conditions = read(series={"consumer_credit": "house_prices"})
    assert conditions.consumer_credit.tolist() == [1, 0.95, 0.75]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"series": {"house_prices": "house_price"}}, 'Did you mean "house_prices"'),
        ({"house_prices": [None, 190, 150]}, "history has no value for 2025Q4"),
        ({"house_prices": [200, 190, None]}, "no value for 2026Q2"),
        ({"unemployment_rate": [0.06, 0.07, 0.08]}, "0.06 in 2025Q4 is not a rate in per cent"),
        ({"disposable_income": [2.0, -1.0, 1.0]}, "-1 in 2026Q1 is not a positive level"),
        ({"disposable_income": [2.0, 4.1, 3.0]}, "4.1 in 2026Q1 is not a positive level"),
        ({"chosen": ("bda",)}, "which is not a scenario"),
    ],
)
def test_unusable_conditions_are_named(changes, message):
    with pytest.raises(CreditStressError, match=message):
        read(**changes)
