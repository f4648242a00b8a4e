from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditstress.errors import InputError, SettingsError
from creditstress.tables.banks import FUNDING, GROSS_ASSETS


def assert_accounts_hold(capital):
    assets = capital[list(GROSS_ASSETS)].sum(axis=1) - capital.allowances
    assert np.allclose(assets, capital[list(FUNDING)].sum(axis=1), rtol=1e-12)
    assert np.allclose(assets, capital.total_assets, rtol=1e-12)
    assert (capital[[*GROSS_ASSETS, "wholesale_funding", "dividends"]].fillna(0) >= 0).all(
        axis=None
    )
    flows = capital.dropna()
    change = capital.groupby("bank")[["common_equity", "allowances", "securities"]].diff().dropna()
    revenue = (
        flows.net_interest_income + flows.market_fees + flows.other_fees + flows.trading_income
    )
    costs = flows.variable_expenses + flows.fixed_expenses + flows.operational_losses + flows.taxes
    provisions = flows.impaired_provisions + flows.performing_provisions
    assert np.allclose(flows.net_income, revenue - costs - provisions)
    paid = flows.dividends + flows.at1_coupons
    assert np.allclose(change.common_equity, flows.net_income - paid - flows.market_losses)
    assert np.allclose(change.securities, -flows.market_losses)
    assert np.allclose(change.allowances, flows.performing_provisions)
    deducted = capital.cet1_deductions + capital.deferred_tax_assets + capital.shortfall_deduction
    rwa = capital[["credit_rwa", "market_rwa", "operational_rwa", "floor_rwa"]].sum(axis=1)
    cet1 = capital.common_equity - deducted
    assert np.allclose(capital.cet1_ratio, cet1 / rwa)
    exposure = assets - deducted + capital.off_balance_sheet
    assert np.allclose(capital.leverage_ratio, (cet1 + capital.additional_tier1) / exposure)


def assert_waterfall_adds_up(waterfall):
    for _, steps in waterfall.groupby(["scenario", "bank"]):
        running = steps.value.where(
            (steps.kind == "change") | (steps.step == "opening"), 0
        ).cumsum()
        levels = steps.kind == "level"
        assert np.allclose(running[levels], steps.value[levels], rtol=0, atol=1e-12)


@settings(max_examples=6)
@given(
    pds=st.lists(st.floats(0, 0.25), min_size=1, max_size=7),
    growth=st.floats(-0.15, 0.1),
    lookahead=st.integers(0, 8),
    bonds=st.floats(50, 150),
)
def test_balance_sheets_balance_and_the_waterfall_adds_up(one_bank, pds, growth, lookahead, bonds):
    results = one_bank(pds, bonds=[100] + [bonds] * len(pds)).run(
        regions={"home": {"growth": growth}},
        front_loading=lookahead,
        managed_assets={},
        securities={"bonds": {"price": "bonds", "price_impact": 0.1}},
    )
    assert_accounts_hold(results["bank_capital"])
    assert_waterfall_adds_up(results["capital_waterfall"])


@pytest.mark.parametrize("severity", [1, 25])
def test_they_do_so_for_six_banks_and_their_sum(six_banks, severity):
    results = six_banks(severity).run()
    assert_accounts_hold(results["bank_capital"])
    assert_accounts_hold(results["bank_system_capital"].assign(bank="all"))
    assert_waterfall_adds_up(results["capital_waterfall"])


def test_the_waterfall_of_the_solvency_tool_alone_ends_at_its_ratio(one_bank):
    results = one_bank().run(second_round={"enabled": False})
    assert_waterfall_adds_up(results["capital_waterfall"])
    assert (
        results["capital_waterfall"].value.iloc[-1] == results["bank_capital"].cet1_ratio.iloc[-1]
    )


def test_wholesale_funding_moves_by_the_cash_that_the_bank_lacks(one_bank):
    """The cash flow statement, which the model does not use."""
    capital = one_bank().capital(regions={"home": {"growth": 0.05}})
    first = capital.iloc[1]
    lent, deposited = 0.05 * 1000 + 0.02 * 100, 0.05 * 700
    recovered = 0.02 * 1100 * (1 - 0.45)
    revenue = (
        first.net_interest_income + first.market_fees + first.other_fees + first.trading_income
    )
    earned = revenue - first.variable_expenses - first.fixed_expenses - first.dividends
    assert first.taxes < 0
    assert first.wholesale_funding - 400 == pytest.approx(lent - deposited - recovered - earned)


def test_a_bank_that_repays_all_wholesale_funding_builds_up_cash(one_bank):
    capital = one_bank((0.2,) * 5).capital(portfolios={"firms": {"loss_rate": 0}})
    assert capital.wholesale_funding.iloc[-1] == 0
    assert capital.cash.iloc[-1] > 250


def test_loans_follow_their_credit_series_and_regional_default_multiple(one_bank):
    region = {"credit": {"business_loans": "credit"}, "default_multiple": 2}
    capital = one_bank(credit=[50, 55, 55]).capital(regions={"home": region})
    assert list(capital.business_loans) == pytest.approx([1000, 1060, 1060 * 0.92])
    assert list(capital.personal_demand_deposits) == pytest.approx([700, 770, 770])


def test_a_deferred_tax_asset_gives_no_capital_until_profits_use_it(one_bank):
    capital = one_bank((0.03, 0, 0, 0)).capital(front_loading=0)
    pre_tax = (capital.net_income + capital.taxes)[1:]
    assert pre_tax.iloc[0] < 0 < pre_tax.sum()
    assert list(capital.deferred_tax_assets[1:]) == pytest.approx(
        list(-0.25 * pre_tax.cumsum().clip(upper=0))
    )
    paid = capital.cet1.iloc[0] + pre_tax.sum() - capital.dividends.sum() - capital.cet1.iloc[-1]
    assert paid == pytest.approx(0.25 * pre_tax.sum())


def test_dividends_follow_rising_income_and_hold_when_it_falls(one_bank):
    capital = one_bank((0, 0.01), shares=[100, 100, 100]).capital(front_loading=0)
    assert capital.dividends[1] == pytest.approx(0.4 * capital.net_income[1])
    assert capital.net_income[2] < capital.net_income[1]
    assert capital.dividends[2] == capital.dividends[1] > 1.8


def test_a_dated_rule_limits_dividends_from_its_quarter(one_bank):
    rules = [{"start": "2025Q2", "conservation_buffer": 0.1}]
    capital = one_bank((0, 0)).capital(capital_rules=rules)
    assert list(capital.payout_limited) == [False, False, True]
    assert capital.dividends[2] == pytest.approx(0.2 * capital.net_income[2])


def test_fixed_expenses_rise_with_revenue_but_do_not_fall(one_bank):
    capital = one_bank((0, 0), shares=[100, 350, 50]).capital()
    assert capital.fixed_expenses[1] == pytest.approx(capital.variable_expenses[1] * 2 / 3)
    assert capital.fixed_expenses[1] > capital.fixed_expenses[2] == 3


def test_standardized_weights_do_not_move_with_default_rates(one_bank):
    case = one_bank().with_values("grades", pd_1y=np.nan, lgd=np.nan, risk_weight=0.5)
    capital = case.capital(portfolios={"firms": {"loss_rate": 0.45}})
    assert capital.credit_rwa[1] == pytest.approx(550 + 550 * 0.98)


def test_grades_that_overstate_reported_rwa_are_scaled_to_it(one_bank):
    case = one_bank((1 - 0.99**0.25,)).with_values("balance_sheets", credit_rwa=900.0)
    assert case.capital().credit_rwa[1] == pytest.approx(900 * 0.99**0.25)


def test_income_ratios_use_the_last_two_years_only(one_bank):
    case = one_bank()
    income = case.feeds.income
    older = [
        income.assign(quarter="2023Q1", trading_income=1.75),
        income.assign(quarter="2022Q4", trading_income=99.0),
    ]
    case = case.with_feeds(income=pd.concat([*older, income]))
    assert case.capital().trading_income[1] == 1
    assert case.capital(trading_multiple=-2).trading_income[1] == -2


def test_no_scenario_gives_empty_tables(one_bank):
    case = one_bank()
    results = replace(case, scenarios=case.scenarios[:0]).run()
    assert {len(table) for table in results.values()} == {0}


@pytest.mark.parametrize(
    ("feed", "values", "message"),
    [
        (
            "balance_sheets",
            {"cash": 51.0},
            "balance sheet of Example Bank for 2024Q4 does not balance",
        ),
        ("balance_sheets", {"market_rwa": np.nan}, "no market_rwa of Example Bank"),
        ("balance_sheets", {"credit_rwa": 0.0}, "credit_rwa of Example Bank"),
        ("balance_sheets", {"maturing_funding": 500.0}, "exceeds wholesale_funding"),
        ("balance_sheets", {"quarter": "2024Q3"}, "opens in 2024Q4.*bank_balance_sheets"),
        ("balance_sheets", {"cash": np.nan}, "a blank cash in 2024Q4"),
        ("portfolios", {"undrawn": np.nan}, "a blank undrawn in 2024Q4"),
        ("income", {"interest_on_securities": np.nan}, "no interest_on_securities of Example"),
        ("income", {"taxes": np.nan}, "no taxes of Example Bank for 2024Q4"),
        ("income", {"provisions": 50.0}, "no tax rate.*banks.tax_rate"),
        ("income", {"taxes": 7.0}, "no tax rate: it paid 7.00 a quarter on 6.00"),
        ("income", {"trading_income": -99.0}, "revenue of Example Bank"),
        ("income", {"interest_on_mortgages": 1.0}, "but no mortgages"),
        ("portfolios", {"drawn": 990.0}, "business_loans add up to 990"),
        ("portfolios", {"book": "loans"}, 'book of "firms" is "loans"'),
        ("portfolios", {"bank": "Exemple"}, '"Exemple" has no balance sheet'),
        ("grades", {"exposure": 1.1e6}, "far above its credit_rwa"),
        ("grades", {"risk_weight": 1.0}, "either pd_1y and lgd"),
        ("securities", {"amount": 20.0}, "securities add up to 20"),
        ("securities", {"quarter": "2024Q3"}, "opens in 2024Q4.*bank_securities"),
    ],
)
def test_bad_opening_data_are_refused_by_name(one_bank, feed, values, message):
    with pytest.raises(InputError, match=message):
        one_bank().with_values(feed, **values).run()


def test_an_unknown_region_or_class_of_securities_is_refused(one_bank):
    with pytest.raises(SettingsError, match=r'region "home".*Did you mean "homes"'):
        one_bank().run(regions={"homes": {}})
    with pytest.raises(SettingsError, match=r'class "bond".*Did you mean "bonds"'):
        one_bank().with_values("securities", security="bond").run()


def test_rounding_in_the_opening_balance_sheet_leaves_capital_as_reported(one_bank):
    capital = one_bank().with_values("balance_sheets", cash=50.1).capital()
    assert (capital.cet1[0], capital.other_liabilities[0]) == (108, pytest.approx(32.1))
    assert_accounts_hold(capital)
