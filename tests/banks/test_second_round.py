from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from creditstress.banks.draws import first_round
from creditstress.banks.regulation import Requirements
from creditstress.banks.second_round import Position, System, propagate
from creditstress.banks.window import Path
from creditstress.errors import ModelError
from creditstress.settings.banks import SecondRoundSettings
from creditstress.tables.banks import ALL_BANKS


@pytest.fixture(scope="module")
def stressed(six_banks):
    return six_banks(7).run()


def test_the_mean_credit_loss_is_the_solvency_tools(stressed):
    risk = stressed["capital_risk"].set_index("bank")
    capital = stressed["bank_capital"]
    expected = (
        capital[capital.quarter <= risk.quarter.iloc[0]].groupby("bank").impaired_provisions.sum()
    )
    assert np.allclose(risk.mean_credit_loss[expected.index], expected, rtol=1e-12)
    losses = stressed["capital_draws"].credit_loss
    assert losses.mean() == pytest.approx(expected.sum(), rel=1e-12)
    assert losses.std() > 0.2 * losses.mean()


def test_second_round_effects_only_lower_capital_and_most_in_the_tail(stressed):
    draws = stressed["capital_draws"].sort_values("credit_loss")
    cost = draws.cet1_ratio_first_round - draws.cet1_ratio
    assert (cost >= 0).all()
    assert cost[-30:].mean() > 3 * cost[:30].mean()
    steps = stressed["capital_waterfall"].query("bank == @ALL_BANKS").set_index("step").value
    assert (steps[["fire_sales", "funding_sales", "funding_cost", "interbank_losses"]] < 0).all()


def test_the_published_percentiles_are_those_of_the_draws(stressed):
    fifth = stressed["capital_distribution"].query("bank == @ALL_BANKS and percentile == 5")
    draws = stressed["capital_draws"]
    assert fifth.set_index("effects").cet1_ratio.to_dict() == pytest.approx(
        {
            "all": draws.cet1_ratio.quantile(0.05),
            "first_round": draws.cet1_ratio_first_round.quantile(0.05),
        }
    )
    below = stressed["capital_risk"].set_index("bank").below_minimum[ALL_BANKS]
    assert below == (draws.cet1_ratio < 0.045).mean() > 0


def test_results_do_not_depend_on_the_order_of_rows_or_of_banks(six_banks, stressed):
    case = six_banks(7)
    feeds = {field.name: getattr(case.feeds, field.name) for field in fields(case.feeds)}
    shuffled = case.with_feeds(
        **{name: rows.sample(frac=1, random_state=1) for name, rows in feeds.items()}
    )
    for name, table in shuffled.run().items():
        pd.testing.assert_frame_equal(table, stressed[name], check_exact=True)

    swap = {f"bank_{old}": f"bank_{new}" for old, new in zip("abcdef", "fedcba", strict=True)}
    renamed = case.with_feeds(**{name: rows.replace(swap) for name, rows in feeds.items()})
    for name, table in renamed.run().items():
        if "bank" in table:
            table = table.replace(swap).sort_values("bank", kind="stable", ignore_index=True)
        pd.testing.assert_frame_equal(table, stressed[name], rtol=1e-8, atol=1e-8)


def test_without_uncertainty_or_market_shock_it_agrees_with_the_solvency_tool(one_bank):
    results = one_bank().run(second_round={"volatility": 0, "funding_premium": 0, "draws": 100})
    final = results["bank_capital"].iloc[-1]
    assert np.allclose(results["capital_distribution"].cet1_ratio, final.cet1_ratio)
    assert np.allclose(results["capital_distribution"].leverage_ratio, final.leverage_ratio)


def test_market_losses_are_the_scenarios_prices_on_the_opening_holdings(one_bank):
    bonds = {"yield_percent": ["rate", "spread"], "duration": 5, "price_impact": 0}
    case = one_bank(rate=[3, 3, 2.5], spread=[1, 2, 2.5])
    results = case.run(securities={"bonds": bonds}, managed_assets={})
    step = results["capital_waterfall"].query("step == 'market_losses'").value.iloc[0]
    assert step * results["bank_capital"].rwa.iloc[-1] == pytest.approx(200 * np.expm1(-0.05))


def test_the_spread_is_the_wider_of_the_pd_models_band_and_the_setting(one_bank):
    case = one_bank((0.02,))
    banded = replace(
        case, sources={"projections": case.sources["projections"].assign(upper_80=0.022)}
    )
    for volatility, ratio in ((0, 1.1), (0.4, np.exp(0.4 * 1.2816))):
        options = {"draws": 20_000, "volatility": volatility}
        losses = banded.run(second_round=options)["capital_draws"].credit_loss
        assert losses.quantile(0.9) / losses.median() == pytest.approx(ratio, rel=0.015)


def test_the_window_ends_at_the_trough_unless_it_is_set(one_bank):
    case = one_bank((0.02,) * 5 + (0,) * 3)
    assert set(case.run()["capital_risk"].quarter) == {"2026Q1"}
    assert set(case.run(second_round={"quarters": 2, "draws": 100})["capital_risk"].quarter) == {
        "2025Q2"
    }


def test_a_scenarios_illiquidity_scales_the_losses_from_sales(one_bank):
    case = one_bank((0.1, 0.1))
    calm, tight = (
        case.run(second_round={"draws": 100, "illiquidity": {"stress": multiple}})[
            "capital_waterfall"
        ]
        .query("step == 'fire_sales'")
        .value.iloc[0]
        for multiple in (0, 2)
    )
    assert tight < calm == 0


def test_sales_that_do_not_converge_stop_the_run(one_bank):
    with pytest.raises(ModelError, match="did not converge"):
        one_bank((0.1, 0.1)).run(second_round={"max_iterations": 1, "draws": 100})


def two_banks(early):
    """The first owes the second 20. Nothing can be sold or withdrawn."""
    amounts = {
        "cet1": 90,
        "tier1": 90,
        "rwa": 1000,
        "leverage_exposure": 1200,
        "total_assets": 1200,
    }
    amounts |= {"cash": 0}
    position = Position(
        **{k: np.full(2, float(v)) for k, v in amounts.items()}, rules=Requirements()
    )
    nothing = np.zeros(2)
    debts = np.array([[0, 20.0], [0, 0]])
    system = System(
        position, position, np.zeros((2, 1)), np.ones(1), np.zeros(1), nothing, 1, debts
    )
    change = np.array([[-early, 0.0]])
    return propagate(system, change, change, SecondRoundSettings(liquidation_cost=0.04))


def test_a_failed_banks_liquidation_costs_fall_on_its_lender():
    assert not two_banks(44).interbank_default.any()
    outcome = two_banks(55)
    assert outcome.changes["interbank_losses"][0] == pytest.approx([0, 35 - 0.04 * 1145])


def test_a_breach_counts_whenever_it_happens_whatever_the_window(one_bank):
    """Prices fall in the second quarter and recover, so no window ends in a breach."""
    case = one_bank((0,) * 6, bonds=[100, 100, 65, 100, 100, 100, 100])
    options = {"securities": {"bonds": {"price": "bonds", "price_impact": 0}}, "managed_assets": {}}
    for window in (None, 1, 6):
        results = case.run(second_round={"quarters": window, "draws": 100}, **options)
        risk = results["capital_risk"].iloc[0]
        assert (risk.below_buffer, risk.ever_below_buffer, risk.ever_below_minimum) == (0, 1, 1)
        assert risk.lowest_cet1_ratio <= results["bank_capital"].cet1_ratio[2] < 0.045


def test_the_chance_of_a_breach_at_any_time_hardly_depends_on_the_window(six_banks, stressed):
    usual = stressed["capital_risk"].set_index("bank")
    short = six_banks(7).run(second_round={"quarters": 2, "draws": 300})["capital_risk"]
    short = short.set_index("bank")
    assert short.below_minimum[ALL_BANKS] == 0 < usual.below_minimum[ALL_BANKS]
    assert np.allclose(short.ever_below_minimum, usual.ever_below_minimum, atol=0.02)
    assert (usual.ever_below_minimum >= usual.below_minimum).all()
    assert (usual.ever_below_buffer >= usual.below_buffer).all()


def test_the_low_after_the_second_round_is_never_above_the_low_before(stressed):
    lows = stressed["bank_capital"].groupby("bank").cet1_ratio.min()
    lows[ALL_BANKS] = stressed["bank_system_capital"].cet1_ratio.min()
    risk, draws = stressed["capital_risk"].set_index("bank"), stressed["capital_draws"]
    assert (risk.lowest_cet1_ratio < lows[risk.index]).all()
    assert (draws.lowest_cet1_ratio <= draws.cet1_ratio).all()
    assert risk.ever_below_minimum[ALL_BANKS] == (draws.lowest_cet1_ratio < 0.045).mean()


def test_a_later_gain_in_prices_does_not_spare_a_bank_its_early_sales(one_bank):
    case = one_bank((0,) * 4, bonds=[100, 100, 64, 130, 130])
    options = {"securities": {"bonds": {"price": "bonds", "price_impact": 0.1}}}
    risk = case.run(managed_assets={}, **options)["capital_risk"].iloc[0]
    assert (risk.quarter, risk.fire_sale) == ("2025Q4", 0)
    rules = [{"start": "2025Q1", "leverage_minimum": 0.05}]
    results = case.run(managed_assets={}, capital_rules=rules, **options)
    assert results["capital_risk"].fire_sale.iloc[0] == 1
    # It sells all 128 of its bonds, which takes a tenth off their price.
    sales = results["capital_waterfall"].query("step == 'fire_sales'").value.iloc[0]
    capital = results["bank_capital"]
    assert sales * capital.rwa[4] == pytest.approx(-12.8)
    low = (capital.cet1[2] - 12.8) / capital.rwa[2]
    assert results["capital_risk"].lowest_cet1_ratio.iloc[0] == pytest.approx(low)


def test_a_draw_withholds_payouts_by_its_own_band_and_earnings():
    amounts = {"cet1": 90, "tier1": 90, "rwa": 1000, "leverage_exposure": 1200, "total_assets": 0}
    amounts |= {"cash": 0, "net_income": 10, "dividends": 4, "at1_coupons": 1}
    accounts = {name: np.full((3, 1), float(value)) for name, value in amounts.items()}
    path = Path(accounts, [Requirements()] * 3, None, None, None)
    excess = np.array([[5, 12, 12, 25, 40], [0, 0, 5, 0, 0]], float)[..., None]
    withheld = first_round(path, excess)[2] + excess.sum(axis=0)
    assert list(withheld.ravel()) == [0, 0, 2, 1, 5]
