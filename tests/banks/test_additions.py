"""What supervisory tests add to the paper, each on the worked bank and by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

USUAL = 1 - 0.99**0.25


def step(results, name):
    """A step of the waterfall, as an amount of capital."""
    value = results["capital_waterfall"].query("step == @name").value.iloc[0]
    return value * results["bank_capital"].rwa.iloc[-1]


def alone(case, **options):
    return case.run(second_round={"enabled": False}, **options)


def test_none_is_on_until_it_is_set(one_bank):
    results = alone(one_bank())
    added = ["operational_losses", "at1_coupons", "shortfall_deduction", "floor_rwa"]
    assert not results["bank_capital"][added].any(axis=None)
    assert len(results["capital_waterfall"].step.unique()) == 7


def test_a_calm_scenario_brings_no_migration_drawings_or_operational_losses(one_bank):
    case = one_bank((USUAL,) * 3)
    added = case.capital(rating_migration=0.3, line_drawings=0.1, operational_losses=0.01)
    pd.testing.assert_frame_equal(added, case.capital())


def test_migration_passes_on_its_share_of_the_years_rise_in_defaults(one_bank):
    case = one_bank((3 * USUAL,) * 4 + (USUAL,) * 4)
    rates = case.default_rates(rating_migration=0.5)
    assert list(rates.rating_multiple) == pytest.approx([1.25, 1.5, 1.75, 2, 1.75, 1.5, 1.25, 1.2])
    capital = case.capital(rating_migration=0.5)
    size = capital.business_loans[4] / 1000
    # Basel II's Annex 5 has 92.32% at a PD of 1% and 114.86% at 2%.
    assert capital.credit_rwa[4] == pytest.approx(1100 * (1 + size * 1.1486 - 0.9232), abs=0.1)


def test_firms_draw_on_their_lines_as_stress_rises_and_do_not_repay(one_bank):
    case = one_bank((2 * USUAL, 9 * USUAL, USUAL))
    losses, without = case.solvency(line_drawings=0.2)[2], case.solvency()[2]
    size = without.drawn / 1000
    assert list(losses.drawn / size) == pytest.approx([1020, 1040, 1040])
    assert list(losses.undrawn / size) == pytest.approx([180, 160, 160])
    assert list(losses.loss / without.loss) == pytest.approx([1, 1110 / 1100, 1120 / 1100])


def as_mortgages(case):
    return (
        case.with_values("balance_sheets", business_loans=0.0, mortgages=1000.0)
        .with_values("income", interest_on_business_loans=0.0, interest_on_mortgages=15.0)
        .with_values("portfolios", book="mortgages")
    )


def test_households_draw_on_none(one_bank):
    case = as_mortgages(one_bank())
    pd.testing.assert_frame_equal(case.capital(line_drawings=0.2), case.capital())


def test_operational_losses_follow_stress_and_are_deducted_before_tax(one_bank):
    case = one_bank((2 * USUAL, 9 * USUAL, USUAL))
    results, without = alone(case, operational_losses=0.01), case.capital()
    capital = results["bank_capital"]
    assert list(capital.operational_losses[1:]) == pytest.approx([1.5, 3, 0])
    assert (without.taxes - capital.taxes)[1] == pytest.approx(0.25 * 1.5, rel=0.01)
    assert step(results, "operational_losses") == pytest.approx(-4.5)
    assert case.capital(operational_losses=0.01, full_stress=5).operational_losses[1] == (
        pytest.approx(0.75)
    )


def test_coupons_come_before_dividends_and_stop_with_them(one_bank):
    case = one_bank((0, 0, 0.05)).with_values(
        "balance_sheets", additional_tier1=30.0, other_liabilities=2.0
    )
    rules = [{"start": "2025Q2", "conservation_buffer": 0.1}]
    capital = case.capital(at1_coupon=0.08, capital_rules=rules)
    assert list(capital.at1_coupons[1:]) == pytest.approx([0.6, 0.6, 0])
    assert capital.dividends[1] == pytest.approx(0.4 * capital.net_income[1])
    assert capital.dividends[2] == pytest.approx(0.2 * capital.net_income[2] - 0.6)


def test_a_rise_in_expected_loss_is_deducted_until_allowances_cover_it(one_bank):
    case = one_bank((0.02,))
    multiple = case.default_rates().ttc_multiple[0]
    rise = 1100 * 0.45 * 0.01 * (0.98 * multiple - 1)
    capital = case.capital(expected_loss_shortfall=True)
    assert capital.shortfall_deduction[1] == pytest.approx(rise)
    assert capital.cet1[1] == pytest.approx(case.capital().cet1[1] - rise)
    provided = {"expected_loss_shortfall": True, "front_loading": 4}
    assert case.capital(**provided).shortfall_deduction[1] == pytest.approx(-1100 * 0.45 * 0.01)
    few = case.with_values("balance_sheets", cet1_deductions=2.0)
    assert few.capital(**provided).shortfall_deduction[1] == -2


def test_only_the_irb_grades_and_their_share_of_allowances_count_in_the_shortfall(one_bank):
    case = one_bank((0.02,)).with_values("balance_sheets", allowances=5.2, other_liabilities=26.8)
    half = case.feeds.grades.assign(exposure=550.0)
    fixed = half.assign(grade="S", pd_1y=np.nan, lgd=np.nan, risk_weight=1.0)
    case = case.with_feeds(grades=pd.concat([half, fixed]))
    expected = 539 * 0.45 * 0.01 * case.default_rates().ttc_multiple[0]
    capital = case.capital(expected_loss_shortfall=True)
    assert capital.shortfall_deduction[1] == pytest.approx(expected - 2.6)


def test_a_new_floor_lifts_rwa_to_its_share_of_the_standardized(one_bank):
    options = {
        "capital_rules": [{"start": "2025Q2", "output_floor": 0.8}],
        "portfolios": {"firms": {"standardized_weight": 1.5}},
    }
    results = alone(one_bank((0, 0)), **options)
    capital, last = results["bank_capital"], results["bank_capital"].iloc[-1]
    assert list(capital.floor_rwa[:2]) == [0, 0]
    assert last.rwa == pytest.approx(0.8 * (1650 + 84.515 + 20 + last.operational_rwa), abs=0.01)
    lifted = last.floor_rwa / (last.rwa - last.floor_rwa)
    assert step(results, "output_floor") == pytest.approx(-108 * lifted)


def test_a_floor_in_force_at_the_opening_is_already_in_the_reported_rwa(one_bank):
    capital = one_bank((0,)).capital(
        capital_rules=[{"start": "2024Q4", "output_floor": 0.8}],
        portfolios={"firms": {"standardized_weight": 1.5}},
    )
    assert capital.floor_rwa[1] > 0
    assert list(capital.rwa) == pytest.approx([1200, 1200], abs=0.2)


@pytest.mark.parametrize(
    ("irb_class", "weight"), [("corporate", 1), ("mortgage", 0.35), ("other_retail", 0.75)]
)
def test_each_class_has_its_standardized_weight(one_bank, irb_class, weight):
    case = one_bank((0,)).with_values("grades", pd_1y=0.0003, lgd=0.0)
    rules = [{"start": "2025Q1", "output_floor": 1}]
    capital = case.capital(capital_rules=rules, portfolios={"firms": {"irb_class": irb_class}})
    assert capital.floor_rwa[1] == pytest.approx(1100 * weight)


@pytest.mark.parametrize(
    ("book", "at_1", "at_2"),
    [
        ("business_loans", 92.32, 114.86),
        ("mortgages", 56.40, 87.94),
        ("consumer_loans", 45.77, 57.99),
    ],
)
def test_each_book_takes_its_own_basel_formula(one_bank, book, at_1, at_2):
    """One quarter doubles the ten-year mean. The weights are those of Basel II's Annex 5."""
    rate = 41 * USUAL
    case = (
        one_bank((rate,))
        .with_values("balance_sheets", **{"business_loans": 0.0, book: 1000.0})
        .with_values("income", **{"interest_on_business_loans": 0.0, f"interest_on_{book}": 15.0})
        .with_values("portfolios", book=book)
    )
    expected = 1100 + 11 * ((1 - rate) * at_2 - at_1)
    assert case.capital().credit_rwa[1] == pytest.approx(expected, abs=0.15)


def test_leverage_counts_what_is_off_the_balance_sheet(one_bank):
    case = one_bank().with_values("balance_sheets", off_balance_sheet=260.0, additional_tier1=12.0)
    capital = case.with_values("balance_sheets", other_liabilities=20.0).capital()
    assert capital.leverage_ratio[0] == pytest.approx(120 / 1500)
    assert capital.leverage_exposure[1] == pytest.approx(1480)


def test_market_losses_lower_capital_when_they_happen_and_leave_income_alone(one_bank):
    case = one_bank((0, 0, 0), bonds=[100, 95, 90, 104])
    priced = {"securities": {"bonds": {"price": "bonds", "price_impact": 0}}, "managed_assets": {}}
    capital, without = case.solvency(**priced)[0], case.capital(**priced)
    assert list(capital.market_losses[1:]) == pytest.approx([10, 10, -28])
    assert list(capital.securities) == pytest.approx([200, 190, 180, 208])
    assert list(capital.net_income[1:3]) == pytest.approx(list(without.net_income[1:3]))
    assert list(without.cet1 - capital.cet1)[:3] == pytest.approx([0, 10, 20])


def test_the_allowance_rises_before_defaults_do_and_is_released_after(one_bank):
    case = one_bank((USUAL,) * 6 + (0.01,) * 2 + (USUAL,) * 4).with_values(
        "balance_sheets", allowances=20.0, other_liabilities=12.0
    )
    capital, _, losses = case.solvency(front_loading=4)
    provisions = capital.performing_provisions
    assert (provisions[1:3].abs() < 0.05).all()
    assert (provisions[3:5] > 1).all() and (provisions[7:9] < -1).all()
    assert capital.allowances.iloc[-1] == pytest.approx(20, abs=0.5)
    assert list(losses.allowance_change) == pytest.approx(list(provisions[1:]))
    exposure = losses.drawn + 0.5 * losses.undrawn
    coverage = case.default_rates(front_loading=4).coverage
    assert list(losses.allowance) == pytest.approx(list(exposure * coverage))
    cecl = case.capital(front_loading=4, provisions={"standard": "cecl"})
    assert cecl.performing_provisions[3] > provisions[3]  # every loan's whole life, not stage 2's


def test_a_regions_multiple_scales_its_allowance(one_bank):
    single, double = (
        one_bank().solvency(front_loading=4, regions={"home": {"default_multiple": multiple}})[2]
        for multiple in (1, 2)
    )
    assert list(double.allowance / double.drawn) == pytest.approx(
        list(2 * single.allowance / single.drawn)
    )


def test_no_more_is_released_than_was_reported(one_bank):
    case = one_bank((0, 0)).with_values("balance_sheets", allowances=1.0, other_liabilities=31.0)
    capital = case.capital(front_loading=4, portfolios={"firms": {"opening_pd": 0.01}})
    assert list(capital.allowances) == [1, 0, 0]
    assert list(case.capital(front_loading=4).allowances) == [1, 1, 1]


def test_the_rates_before_the_scenario_come_from_the_best_source_there_is(one_bank):
    def before(case, **options):
        rates = case.default_rates(portfolios={"firms": {"loss_rate": 0.4, **options}})
        return tuple(rates[["basis", "opening_pd", "normal_pd"]].iloc[0])

    case = one_bank()
    span = ["2014Q4", "2015Q1", "2024Q1", "2024Q2", "2024Q3", "2024Q4", "2025Q1"]
    history = pd.DataFrame({"quarter": span, "pd": [0.9, 0.1, 0.01, 0.01, 0.02, 0.06, 0.9]})
    history = history.assign(segment="firms", poisson_lambda=3.0)
    known = replace(case, sources=case.sources | {"pd_history": history})
    assert before(known, opening_pd=0.5) == ("record", pytest.approx(0.025), pytest.approx(0.04))
    assert before(case, opening_pd=0.5) == ("setting", 0.5, 0.5)
    assert before(case) == ("grades", pytest.approx(USUAL), pytest.approx(USUAL))
    ungraded = case.with_values("grades", pd_1y=np.nan, lgd=np.nan, risk_weight=1.0)
    assert before(ungraded) == ("assumed", 0.0025, 0.0025)
    supplied = pd.DataFrame({"quarter": ["2024Q4", "2025Q1", "2025Q2"], "pd": [0.007, 0.1, 0.1]})
    supplied = supplied.assign(scenario="stress", source="firms", segment="firms")
    linked = replace(case, sources={"supplied": supplied[1:], "supplied_opening": supplied[:1]})
    assert before(linked, source="firms") == ("record", 0.007, 0.007)


def test_provisions_cannot_be_set_and_switched_off(one_bank):
    with pytest.raises(ValidationError, match="no effect with front_loading = 0"):
        one_bank().settings(provisions={"standard": "cecl"})
