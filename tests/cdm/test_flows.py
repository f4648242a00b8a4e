import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

from creditstress.cdm.flows import anchor_scale, filter_flows, start_position
from creditstress.settings.cdm import FilterMethod

STEADY = FilterMethod(start_rule="steady_state")
SHRINK = FilterMethod(start_rule="steady_state", excess="shrink")
ITERATE = FilterMethod()
stocks = st.lists(st.floats(1, 1000), min_size=2, max_size=60).map(np.array)
lambdas = st.sampled_from([0.5, 1.0, 2.0, 3.0, 4.0])


def as_printed(impaired, first_flow, poisson_lambda):
    """Equations 3 and 4, term by term, after 150 quarters of the first flow."""
    f = poisson.pmf(np.arange(400), poisson_lambda)
    inflow, outflow = [first_flow] * 150, [first_flow]
    for change in np.diff(impaired):
        carried = sum(f[k] * inflow[-k] for k in range(1, len(inflow) + 1))
        inflow.append(max(change + carried, 0) / (1 - f[0]))
        outflow.append(min(carried + f[0] * inflow[-1], inflow[-1] - change))
    return np.array(inflow[149:]), np.array(outflow)


@given(stocks, lambdas)
def test_flows_are_those_of_the_printed_equations(impaired, poisson_lambda):
    flows = filter_flows(np.full(len(impaired), 1e4), impaired, poisson_lambda, STEADY)
    stock = impaired[flows.start :]
    inflow, outflow = as_printed(stock, stock[0] / poisson_lambda, poisson_lambda)
    assert flows.inflow == pytest.approx(inflow, abs=1e-7)
    assert flows.outflow == pytest.approx(outflow, abs=1e-7)


@given(stocks, lambdas, st.sampled_from([STEADY, SHRINK]))
def test_flows_and_excess_account_for_every_change(impaired, poisson_lambda, method):
    flows = filter_flows(np.full(len(impaired), 1e4), impaired, poisson_lambda, method)
    net = flows.inflow - flows.outflow - flows.excess
    assert net[1:] == pytest.approx(np.diff(impaired[flows.start :]), abs=1e-7)
    assert min(flows.inflow.min(), flows.outflow.min(), flows.excess.min()) >= 0


@given(stocks, lambdas)
def test_steady_state_never_revises_old_quarters(impaired, poisson_lambda):
    impaired = np.r_[1.0, 1.0, 1.0, 2.0, impaired]
    total = np.full(len(impaired), 1e4)
    whole = filter_flows(total, impaired, poisson_lambda, STEADY).outflow_rate
    early = filter_flows(total[:-1], impaired[:-1], poisson_lambda, STEADY).outflow_rate
    assert early == pytest.approx(whole[:-1], rel=1e-12)


def test_shrinking_forgets_a_sale_that_the_paper_carries_for_good():
    impaired = np.r_[np.full(10, 300.0), np.full(50, 30.0)]
    total = np.full(60, 1e4)
    assert filter_flows(total, impaired, 3.0, SHRINK).outflow[-1] == pytest.approx(10)
    kept = filter_flows(total, impaired, 3.0, STEADY)
    assert kept.outflow[-1] == pytest.approx((30 + kept.excess.sum()) / 3)
    assert kept.excess.sum() == pytest.approx(270 - 100 * (1 - np.exp(-3)))


@pytest.mark.parametrize(
    ("ratio", "start"), [([5, 4, 3, 2, 3, 4], 5), ([1, 1, 1, 2], 3), ([4, 3, 2, 1], 0), ([1, 2], 0)]
)
def test_start_is_the_first_rise_over_three_quarters(ratio, start):
    assert start_position(np.array(ratio, float)) == start


def test_before_the_start_the_pd_follows_the_impaired_ratio():
    impaired, total = np.array([50.0, 40, 30, 20, 30, 45]), np.linspace(1000, 1010, 6)
    flows = filter_flows(total, impaired, 2.0, STEADY)
    assert flows.outflow_rate[: flows.start + 1] == pytest.approx(impaired / total / 2)


@pytest.mark.parametrize("poisson_lambda", [1.0, 3.0])
def test_iteration_ends_at_the_papers_fixed_point(poisson_lambda):
    impaired = 100 * np.exp(0.02 * np.arange(80)) * (1 + 0.2 * np.sin(np.arange(80) / 5))
    flows = filter_flows(np.full(80, 1e5), impaired, poisson_lambda, ITERATE)
    stock = impaired[flows.start :]
    inflow, outflow = as_printed(stock, flows.alpha / (1 - flows.alpha) * stock[0], poisson_lambda)
    assert flows.start_rule == "iterate"
    assert np.mean(outflow / (stock + inflow)) == pytest.approx(flows.alpha, abs=1e-8)


def test_a_shrinking_book_falls_back_to_the_steady_state():
    impaired, total = 100 * 0.98 ** np.arange(80), np.full(80, 1e4)
    flows = filter_flows(total, impaired, 3.0, ITERATE)
    assert (flows.start_rule, flows.alpha) == ("fallback", 0.25)
    assert flows.outflow_rate == pytest.approx(
        filter_flows(total, impaired, 3.0, STEADY).outflow_rate
    )


def test_iteration_sees_nothing_after_the_sample():
    impaired, total = 100 * 1.02 ** np.arange(80), np.full(80, 1e5)
    altered = np.r_[impaired[:50], impaired[50:] / 2]
    alphas = [
        filter_flows(total, stock, 3.0, ITERATE, known=50).alpha for stock in (impaired, altered)
    ]
    assert alphas[0] == alphas[1] != 0.25


def test_us_business_loans_since_1987_run_away_and_fall_back(shared):
    rate, loans = (
        pd.read_csv(shared / "data/us" / name, index_col=0).iloc[:, 0]
        for name in ("DRBLACBS.csv", "BUSLOANS.csv")
    )
    rate = rate[:"2019-12-31"]
    total = loans[rate.index].to_numpy(float)
    flows = filter_flows(total, total * rate.to_numpy() / 100, 3.0, ITERATE)
    assert flows.start_rule == "fallback"
    assert flows.iterated_alpha > 0.5


def test_anchoring_equals_the_papers_chain_of_ratios():
    rng = np.random.default_rng(1)
    rate, anchor = rng.uniform(0.01, 0.03, 13), rng.uniform(0.002, 0.004, 12)
    chain = np.cumprod(rate[1:] / rate[:-1])
    beta = np.linalg.lstsq(chain[:, None], anchor)[0][0]
    assert anchor_scale(rate[1:], anchor) * rate[1:] == pytest.approx(beta * chain)
    assert anchor_scale(np.zeros(12), anchor) is None
