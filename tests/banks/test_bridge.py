from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from creditstress.banks.bridge import bridge_losses
from creditstress.report.bridge import listing


def headline(**values):
    rows = pd.DataFrame({"quarter": ["2025Q1", "2025Q2"], "pd": [0.02, 0.04]}).assign(
        scenario="stress", poisson_lambda=3.0, model="arx", bank="example bank", segment="Firms"
    )
    rows = rows.assign(**{"exposure": 1000.0, "lgd": 0.45} | values)
    return rows.assign(loss=rows.exposure * rows.pd * rows.lgd)


def bridge(case, expected, headline_model="arx", **options):
    losses, rates = case.solvency(**options)[2], case.default_rates(**options)
    settings = case.settings(**options)
    rows = bridge_losses(
        expected, losses, rates, case.feeds.portfolios, settings, headline_model, 3.0
    )
    assert rows.amount.sum() == pytest.approx(losses.loss.sum(), rel=1e-13)
    return {step: amount for _, step, amount in rows.to_numpy() if abs(amount) > 1e-12}


def test_each_difference_is_valued_after_those_before_it(one_bank):
    own = headline(exposure=800.0, pd=[0.01, 0.03], lgd=0.5)
    others = [own.assign(model="q90"), own.assign(poisson_lambda=1.0), own.assign(scenario="calm")]
    expected = pd.concat([own, headline(bank="Another"), *others])
    assert bridge(
        one_bank(), expected, horizon=1, regions={"home": {"default_multiple": 2}}
    ) == pytest.approx(
        {
            "headline_loss": 16 + 27,
            "horizon": -12 - 18,
            "loans_left_out": -9,
            "opening_loans": 1,
            "default_rates": 5,
            "regions": 10,
            "loss_rates": -2,
            "undrawn_lines": 1.8,
        }
    )


def test_with_the_same_rates_only_the_loans_differ(one_bank):
    steps = bridge(one_bank(), headline(), regions={"home": {"growth": 0.12}})
    assert steps == pytest.approx({"headline_loss": 27, "loan_growth": 1.8, "undrawn_lines": 2.88})


def test_a_portfolio_stands_for_the_segment_whose_rates_it_takes(one_bank):
    case = one_bank().with_values("portfolios", portfolio="x").with_values("grades", portfolio="x")
    options = {"portfolios": {"x": {"segment": "firms", "drawdown": 0}}}
    assert set(bridge(case, headline(), **options)) == {"headline_loss", "loan_growth"}
    assert bridge(case, headline(segment="mining"), **options) == pytest.approx(
        {"headline_loss": 27, "loans_left_out": -27, "other_portfolios": 9 + 17.64}
    )


def test_without_a_headline_there_is_no_bridge(one_bank):
    case = one_bank()
    tables = case.solvency()[2], case.default_rates(), case.feeds.portfolios
    assert bridge_losses(headline()[:0], *tables, case.settings(), "arx", 3.0).empty


def test_the_report_lists_the_steps_that_matter_and_their_sum():
    steps = {"step": ["headline_loss", "regions", "loss_rates"], "amount": [100, 1e-9, -30.0]}
    assert listing(pd.DataFrame(steps), "CAD").rows.to_numpy().tolist() == [
        ["Headline loss", 100],
        ["The banks’ own loss rates", -30],
        ["Credit losses behind capital", pytest.approx(70)],
    ]


@pytest.fixture
def recommended(one_bank):
    """The loss model gives this bank half as much again as its segment's PD."""
    case = one_bank(homes=[100, 100, 90])
    segment = case.sources["projections"].assign(upper_80=[0.03, 0.8])
    own = segment.assign(bank="Example Bank", pd=[0.03, 0.06], lgd_multiple=[1.2, 3.0])
    history = pd.DataFrame([{"segment": "firms", "quarter": "2024Q4", "pd": 0.004}])
    sources = {
        "projections": pd.concat([segment, segment.assign(model="recommended")]),
        "pd_history": history.assign(poisson_lambda=3.0),
        "loss_bank_rates": pd.concat([own, own.assign(bank="Another", pd=0.5)]),
        "model": "recommended",
    }
    return replace(case, sources=sources)


def test_under_the_loss_model_a_bank_takes_its_own_pd_and_a_downturn_lgd(recommended):
    rates = recommended.default_rates()
    assert list(rates.pd) == [0.03, 0.06]
    assert list(rates.loss_rate) == pytest.approx([0.54, 1])
    assert list(rates.upper_80) == pytest.approx([0.045, 1])
    assert rates.opening_pd[0] == pytest.approx(0.006)
    assert rates.ttc_multiple[0] == pytest.approx((39 * 0.004 + 0.02) / (40 * 0.004))


def test_house_prices_are_not_counted_twice_and_other_models_are_left_alone(recommended):
    priced = recommended.default_rates(portfolios={"firms": {"house_prices": "homes"}})
    assert list(priced.loss_rate) == pytest.approx([0.45, 0.5])
    for case, options in (
        (recommended, {"model": "arx"}),
        (recommended.with_values("portfolios", bank="New"), {}),
    ):
        rates = case.default_rates(**options)
        assert np.allclose(rates[["pd", "loss_rate"]], [[0.02, 0.45], [0.04, 0.45]])


def test_under_the_loss_model_the_bridge_has_no_step_for_rates(recommended):
    expected = headline(model="recommended", pd=[0.03, 0.06], lgd=[0.54, 1])
    steps = bridge(recommended, expected, "recommended")
    assert set(steps) == {"headline_loss", "loan_growth", "undrawn_lines"}
