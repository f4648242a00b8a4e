"""A worse story gives a worse scenario, and the horizon, order and units do not matter."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from creditstress.scenarios.severity import free_paths, severity
from creditstress.settings.scenarios import SimulationSettings

ADVERSE = {"gdp": "fall", "jobless": "rise"}
RECESSION = [{"series": "gdp", "percent": -4, "quarters": 4}]

few = settings(max_examples=3)
seeds = st.integers(0, 999)


@pytest.fixture(scope="module")
def judge(lab, fitted):
    paths = free_paths(fitted.stored, SimulationSettings(quarters=8, paths=400), seed=1)
    return lambda levels: severity(levels, lab.macro, paths, fitted.stored.bridge, ADVERSE)


@few
@given(seed=seeds, variable=st.sampled_from(["stress", "us_stress"]), size=st.floats(0.02, 0.08))
def test_more_financial_stress_never_helps(fitted, judge, seed, variable, size):
    shocks = ([{"variable": variable, "size": x, "months": 3}] for x in (size, 2 * size))
    mild, deep = (fitted.scenario(seed=seed, shocks=shock).levels for shock in shocks)
    assert (deep.gdp < mild.gdp).all()
    assert (deep.jobless > mild.jobless).all()
    assert (judge(deep).score > judge(mild).score).all()


@settings(max_examples=10)
@given(seed=seeds)
def test_a_scenario_that_is_nowhere_better_never_ranks_as_milder(lab, judge, seed):
    rng, last = np.random.default_rng(seed), lab.macro.iloc[-1]
    moves, harm = rng.normal(size=(2, 8)).cumsum(axis=1), rng.exponential(size=(2, 8))
    dates = [f"{year}Q{quarter}" for year in (2020, 2021) for quarter in range(1, 5)]
    one, worse = (
        judge(pd.DataFrame({"gdp": last.gdp * (1 - x / 100), "jobless": last.jobless + y}, dates))
        for x, y in (moves, moves + harm)
    )
    assert (worse.score > one.score).all()
    assert (worse.tail_probability <= one.tail_probability).all()


@few
@given(seed=seeds, length=st.integers(4, 7))
def test_a_quarter_does_not_depend_on_the_horizon(fitted, seed, length):
    whole, cut = (
        fitted.scenario(seed=seed, targets=RECESSION, simulation={"quarters": quarters}).levels
        for quarters in (8, length)
    )
    pd.testing.assert_frame_equal(cut, whole[:length], rtol=1e-6)


@few
@given(seed=seeds)
def test_the_order_of_conditions_does_not_matter_and_identities_hold(fitted, seed):
    targets = [*RECESSION, {"series": "bond", "level": 2 + seed / 500, "quarters": 6}]
    one, other = (fitted.scenario(seed=seed, targets=x).levels for x in (targets, targets[::-1]))
    pd.testing.assert_frame_equal(one, other)
    np.testing.assert_allclose(one.term_premium, one.bond - one.rate, atol=1e-6)


def test_the_units_of_the_series_do_not_matter(lab, fitted):
    units = pd.Series({"gdp": 1e6, "rate": 100.0, "bond": 100.0, "term_premium": 100.0})
    monthly, macro = (x * units.reindex(x.columns, fill_value=1) for x in (lab.monthly, lab.macro))
    other = lab.fit(monthly, fitted.model, macro).scenario(targets=RECESSION)
    usual = fitted.scenario(targets=RECESSION)
    back = other.levels / units.reindex(other.levels.columns, fill_value=1)
    pd.testing.assert_frame_equal(back, usual.levels, rtol=1e-4)
    assert other.distance == pytest.approx(usual.distance, rel=1e-4)
