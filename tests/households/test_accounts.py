"""Budgets add up and aggregates follow the scenario, whatever the survey, scenario and settings."""

import hypothesis
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress.households.allocation import draw_until, spread
from creditstress.sample.blocks.households import survey
from creditstress.tables.households import HOUSEHOLDS

LENGTH = 6
fewer = hypothesis.settings(max_examples=15)
share = st.floats(0, 1)


def path(low, high):
    return st.lists(st.floats(low, high), min_size=LENGTH + 1, max_size=LENGTH + 1)


def index(low, high):
    return path(low, high).map(lambda growth: np.cumprod([1, *(1 + np.array(growth[1:]))]))


PATHS = st.fixed_dictionaries(
    {
        "unemployment_rate": path(0.01, 0.25),
        "mortgage_rate": path(0.005, 0.09),
        "short_rate": path(-0.01, 0.08),
        "income": index(-0.02, 0.03),
        "mortgage_credit": index(-0.025, 0.005),
        "consumer_credit": index(-0.08, 0.05),
        "house_prices": index(-0.06, 0.05),
        "share_prices": index(-0.3, 0.2),
    }
)
SETTINGS = st.fixed_dictionaries(
    {
        "spending": st.fixed_dictionaries(
            dict.fromkeys(("minimum_consumption", "sell_share", "saving_speed"), share)
        ),
        "labour": st.fixed_dictionaries(
            {"benefit_rate": share, "benefit_quarters": st.integers(0, 4)}
        ),
        "lending": st.fixed_dictionaries({"first_time_share": share}),
    }
)


def rough_survey(seed):
    """The demo's survey with awkward records: no income, no savings, under water, nearly repaid."""
    rows, rng = survey(600, seed), np.random.default_rng(seed)

    def some():
        return rng.random(len(rows)) < 0.06

    rows.loc[some(), ["labour_income", "other_income"]] = 0
    rows.loc[some(), "financial_assets"] = 0
    rows.loc[some(), "house_value"] *= 0.3
    rows.loc[some(), ["mortgage_rate", "consumer_rate"]] = 0
    rows.loc[some(), ["mortgage_rate", "mortgage_term", "amortization", "region"]] = None
    rows.loc[some() & (rows.mortgage < 100_000), "amortization"] = 0
    rows.loc[some(), "weight"] = 0
    return HOUSEHOLDS.conform(rows)


def debt(finances):
    return finances.mortgages.balance + finances.consumer_debt


@fewer
@given(seed=st.integers(0, 99), paths=PATHS, settings=SETTINGS)
def test_every_budget_adds_up_in_every_quarter(lives, scenario, seed, paths, settings):
    before = None
    for q in lives(rough_survey(seed), scenario(LENGTH, **paths), seed, **settings).values():
        sources = q.income + q.asset_return + q.sale_proceeds + debt(q.closing) - debt(q.opening)
        uses = q.consumption + q.interest + q.purchase + q.closing.assets - q.opening.assets
        np.testing.assert_allclose(sources, uses, rtol=0, atol=1e-6)
        closing = q.closing
        stocks = (closing.assets, closing.mortgages.balance, closing.consumer_debt)
        lines = (closing.undrawn_credit, closing.undrawn_heloc)
        assert np.min([*stocks, *lines, q.consumption, q.interest]) > -1e-6
        if before:
            assert np.array_equal(q.opening.assets, before.closing.assets)
            assert np.array_equal(debt(q.opening), debt(before.closing))
        before = q


@fewer
@given(seed=st.integers(0, 99), paths=PATHS, settings=SETTINGS)
def test_aggregates_hit_the_scenarios(lives, scenario, seed, paths, settings):
    rows = rough_survey(seed)
    run = lives(rows, scenario(LENGTH, **paths), seed, **settings)
    weight, workers = run[0].traits.weight, run[0].traits.in_labour_force
    assert weight.sum() == pytest.approx(rows.weight.sum())
    for step in range(LENGTH + 1):
        q, wanted = run[step], {name: values[step] for name, values in paths.items()}
        jobless = weight[q.work.spell > 0].sum()
        target = wanted["unemployment_rate"] * weight[workers].sum()
        assert abs(jobless - target) <= weight.max() / 2 + 1e-6
        assert weight @ q.income == pytest.approx(weight @ run[0].income * wanted["income"], 1e-9)
        assert weight @ q.closing.mortgages.balance == pytest.approx(
            rows.weight @ rows.mortgage * wanted["mortgage_credit"], 1e-9
        )
        assert weight @ q.closing.consumer_debt == pytest.approx(
            rows.weight @ rows.consumer_debt * wanted["consumer_credit"], 1e-9
        )
        kept = (run[0].closing.house > 0) & (q.closing.house > 0)
        prices = q.closing.house[kept] / run[0].closing.house[kept]
        np.testing.assert_allclose(prices, wanted["house_prices"])


@fewer
@given(seed=st.integers(0, 99), paths=PATHS, settings=SETTINGS)
def test_the_papers_decision_rules_hold(lives, scenario, seed, paths, settings):
    for q in lives(rough_survey(seed), scenario(LENGTH, **paths), seed, **settings).values():
        missed = (q.closing.missed_mortgage > 0) | (q.closing.missed_consumer > 0)
        assert (q.closing.assets[missed] < 1e-6).all()
        assert (q.closing.undrawn_credit[missed] < 1e-6).all()
        assert (q.consumption[missed] <= q.minimum_consumption[missed] + 1e-6).all()
        assert (q.closing.assets[q.consumption < q.minimum_consumption - 1e-6] < 1e-6).all()
        lines_only = (q.work.spell > 0) | ~q.traits.has_consumer_debt
        borrowed = q.closing.consumer_debt - q.opening.consumer_debt
        assert (borrowed <= q.opening.undrawn_credit + 1e-6)[lines_only].all()
        assert not q.work.spell[~q.traits.in_labour_force].any()


@given(seed=st.integers(0, 99), fullness=st.floats(0.01, 0.99))
def test_spread_matches_a_root_finder(seed, fullness):
    from scipy.optimize import brentq

    basis, cap, weight = np.random.default_rng(seed).lognormal(0, 2, (3, 50))
    total = fullness * weight @ cap
    k = brentq(lambda k: weight @ np.minimum(k * basis, cap) - total, 0, 1e12, xtol=1e-14)
    np.testing.assert_allclose(spread(total, basis, cap, weight), np.minimum(k * basis, cap), 1e-7)


def test_draw_until_stops_nearest_the_total():
    eligible, order, size = np.array([1, 0, 1, 1], bool), np.array([3.0, 0, 1, 2]), np.full(4, 10.0)
    assert draw_until(eligible, order, size, 14).tolist() == [False, False, True, False]
    assert draw_until(eligible, order, size, 16).tolist() == [False, False, True, True]
    assert draw_until(eligible, order, size, 99).tolist() == eligible.tolist()
