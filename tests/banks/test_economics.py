"""What must hold whatever the numbers: seeded cases, on the demo's banks where several matter."""

from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from creditstress import quarters
from creditstress.tables import banks as tables

EVERYTHING = {
    "front_loading": 4,
    "rating_migration": 0.3,
    "line_drawings": 0.1,
    "operational_losses": 0.01,
    "at1_coupon": 0.05,
    "expected_loss_shortfall": True,
    "capital_rules": [{"start": "2020Q1", "output_floor": 0.725}],
}


def falling(rng, length):
    return 100 * np.cumprod([1, *rng.uniform(0.9, 1, length)])


@pytest.mark.parametrize("seed", range(6))
def test_a_worse_scenario_lowers_the_ratio_in_every_quarter(one_bank, seed):
    """Of a bank that pays nothing out: a dividend that the buffers stop is a true relief."""
    rng = np.random.default_rng(seed)
    pds, prices = rng.uniform(0, 0.012, 8), falling(rng, 8)
    higher = pds + rng.uniform(0, 0.02, 8) * (rng.random(8) < 0.5)
    options = EVERYTHING | {
        "provisions": {"standard": ("ifrs9", "cecl")[seed % 2]},
        "securities": {
            name: {"price": "shares", "price_impact": 0} for name in ("bonds", "shares")
        },
    }
    mild, *worse = (
        one_bank(rates, shares=shares).with_values("income", dividends=0.0).solvency(**options)[0]
        for rates, shares in ((pds, prices), (higher, prices), (pds, prices * falling(rng, 8)))
    )
    for capital in worse:
        assert (capital.cet1_ratio <= mild.cet1_ratio).all()
        assert capital.cet1_ratio.iloc[-1] < mild.cet1_ratio.iloc[-1]


def test_the_low_falls_as_a_rise_in_defaults_is_larger_or_comes_sooner(six_banks):
    case = six_banks(1)
    calm = case.sources["projections"]

    def low(multiple, start):
        rows = calm.assign(pd=calm.pd.mask(calm.quarter >= start, multiple * calm.pd))
        stressed = replace(case, sources=case.sources | {"projections": rows})
        return stressed.solvency()[1].cet1_ratio.min()

    assert low(5, "2026Q1") < low(5, "2026Q2") < low(3, "2026Q2") < low(1, "2026Q2")


def test_the_horizon_changes_no_quarter_that_it_keeps(six_banks):
    case = six_banks()
    whole = case.solvency()
    for short, long in zip(case.solvency(horizon=6), whole, strict=True):
        pd.testing.assert_frame_equal(
            short, long.query("quarter <= '2027Q2'").reset_index(drop=True)
        )


def test_a_scenario_cut_short_differs_only_in_its_last_year_and_keeps_its_allowance(six_banks):
    case = six_banks()
    whole = case.solvency()[1][:9]
    cut = replace(case, scenarios=case.scenarios.query("quarter <= '2027Q4'")).solvency()[1]
    pd.testing.assert_frame_equal(cut[:5], whole[:5])
    assert cut.allowances.iloc[-1] > 2 * cut.allowances.iloc[0]


def test_the_unit_of_amounts_changes_no_ratio_or_chance(six_banks):
    case, scaled = six_banks(7), {}
    for field in fields(case.feeds):
        rows, table = getattr(case.feeds, field.name), getattr(tables, f"BANK_{field.name.upper()}")
        amounts = [column.name for column in table.columns if column.unit == "amount"]
        scaled[field.name] = rows.assign(**{name: 1024 * rows[name] for name in amounts})
    results = case.run()
    for name, rows in case.with_feeds(**scaled).run().items():
        for column in getattr(tables, name.upper()).columns:
            if column.kind == "number":
                factor = 1024 if column.unit == "amount" else 1
                expected = factor * results[name][column.name]
                assert np.allclose(rows[column.name], expected, equal_nan=True), (name, column.name)


@pytest.mark.parametrize("item", ["dividends", "fixed_expenses", "market_fees"])
def test_it_does_not_matter_when_in_the_year_a_payment_falls(one_bank, item):
    case = one_bank((0.004, 0.01, 0.02, 0.004, 0.002))
    row = case.feeds.income
    income = pd.concat(row.assign(quarter=q) for q in quarters.span("2022Q1", "2024Q4"))
    even = case.with_feeds(income=income).capital(**EVERYTHING)
    for quarter in ("Q1", "Q4"):
        yearly = income.assign(**{item: 4 * income[item] * income.quarter.str.endswith(quarter)})
        pd.testing.assert_frame_equal(case.with_feeds(income=yearly).capital(**EVERYTHING), even)


def test_a_banks_results_do_not_depend_on_the_name_of_its_portfolios(one_bank):
    case = one_bank()
    renamed = case.with_values("portfolios", portfolio="x").with_values("grades", portfolio="x")
    capital = renamed.capital(**EVERYTHING, portfolios={"x": {"segment": "firms"}})
    pd.testing.assert_frame_equal(capital, case.capital(**EVERYTHING))
