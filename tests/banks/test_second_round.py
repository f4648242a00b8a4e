from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest

from creditstress.banks.regulation import Requirements
from creditstress.banks.second_round import Position, System, propagate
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
