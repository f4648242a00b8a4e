"""What must hold of both models for any portfolio and scenario, and a recession with known truth."""

import hypothesis
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress import quarters
from creditstress.firms.bins import neglog
from creditstress.firms.kicr import Kicr
from creditstress.firms.kicr_model import estimate_kicr
from creditstress.firms.kicr_stress import stress_kicr
from creditstress.firms.pass_through import rate_terms
from creditstress.firms.pd_function import PdFunction
from creditstress.firms.probit_drift import estimate_drift
from creditstress.firms.probit_model import estimate_probit
from creditstress.firms.probit_stress import stress_probit
from creditstress.firms.satellites import estimate_satellites
from creditstress.sample.firm_panel import SPREAD_PASS_THROUGH, Industry, simulate_firms
from creditstress.settings.cdm import LossSettings
from creditstress.settings.firms import (
    FirmSample,
    FirmStress,
    KicrSettings,
    ProbitSettings,
    SatelliteSettings,
)

LENGTH = 11
CALM = {"output_gap": 0.0, "yield_1y": 3.0, "yield_3y": 3.5, "spread": 1.0}
# The two functions cross: a well-covered firm is safer in the high group.
FUNCTIONS = pd.DataFrame(
    {"leverage_group": ["low", "high"], "beta": [-2.0, -1.0], "gamma": [-1.0, -4.0]}
).assign(
    segment="corporate",
    form="hyperbola",
    ceiling=0.2,
    delta=-0.5,
    rho=-0.3,
    leverage_median=0.4,
    cover_sd=5.0,
    product_sd=0.001,
)
PROBIT = {"intercept": -2.8, "interest_cover": -0.02, "leverage": 0.6, "macro:output_gap": -0.05}
BY_FIRM = ["firm", "scenario_year"]

few = hypothesis.settings(max_examples=2)
seeds = st.integers(0, 999)
models = pytest.mark.parametrize("model", ["kicr", "kicr_with_spread", "probit"])


def accounts(seed, unit=1.0, count=40):
    rng = np.random.default_rng(seed)
    assets = unit * rng.lognormal(3, 1, count)
    debt = assets * rng.uniform(0, 0.8, count) * (rng.random(count) > 0.1)
    amounts = {
        "total_assets": assets,
        "operating_profit": assets * rng.normal(0.04, 0.06, count),
        "debt": debt,
        "interest_expense": debt * rng.uniform(0.01, 0.09, count),
        "current_assets": assets * rng.uniform(0.1, 0.5, count),
        "current_liabilities": 0.2 * assets,
        "exposure": 0.5 * debt,
    }
    names = {"firm": [f"f{n:02d}" for n in range(count)]}
    return pd.DataFrame(names | {"industry": rng.choice(["retail", "services"], count)} | amounts)


def wander(seed):
    steps = np.random.default_rng(seed).normal(0, 0.6, (LENGTH, len(CALM)))
    dates = pd.Index([quarters.shift("2021Q1", step) for step in range(LENGTH)], name="quarter")
    return pd.DataFrame(steps.cumsum(axis=0) + list(CALM.values()), dates, list(CALM))


def long(path):
    return path.reset_index().melt("quarter", var_name="series").assign(scenario="s")


@pytest.fixture(scope="module")
def run(statements, macro_series):
    """`firm_projections`, `firm_summary` and `firm_industry_pds` of one scenario."""
    history = macro_series(2019, **{name: [value] * 8 for name, value in CALM.items()})

    def probit(made, path, stress):
        labels = {"model": "probit_linear", "horizon": 1}
        terms = pd.DataFrame({"term": list(PROBIT), "estimate": list(PROBIT.values())} | labels)

        pairs = terms.merge(terms.term.rename("other_term"), how="cross").assign(covariance=0.0)
        variables = pd.DataFrame(
            {"kind": ["firm", "firm", "macro"], "low": -50.0, "high": 50.0}
        ).assign(variable=["interest_cover", "leverage", "output_gap"])
        drift = pd.DataFrame({"variable": ["output_gap"], "estimate": -0.04} | labels)
        settings = ProbitSettings(macro={"output_gap": {}})
        return stress_probit(
            made, terms, pairs, variables, history, path, settings, stress, LossSettings(), drift
        )

    def kicr(made, path, stress, spread):
        links = SatelliteSettings(roa="published", pass_through="published", credit_spread=spread)
        stored = estimate_satellites(made, history, FirmSample(), links)
        settings = (FirmSample(), "monotone", links, stress, LossSettings())
        built_in = ("boj_baseline", "boj_downturn", "boj_rate_rise")
        return stress_kicr(made, FUNCTIONS, *stored, history, path, *settings, built_in)[:3]

    def project(model, firms, path, debt_growth=0.05):
        given = statements(**firms), long(path), FirmStress(debt_growth=debt_growth)
        spread = "spread" if model == "kicr_with_spread" else None
        return probit(*given) if model == "probit" else kicr(*given, spread)

    return project


@models
@few
@given(seed=seeds)
def test_a_worse_scenario_or_more_debt_helps_no_firm(run, model, seed):
    firms, path = accounts(seed), wander(seed)
    shock = np.random.default_rng(seed).uniform(0, 2, LENGTH)
    worse = [
        (path.assign(output_gap=path.output_gap - shock), 0.05),
        (path.assign(yield_1y=path.yield_1y + shock, yield_3y=path.yield_3y + shock), 0.05),
        (path.assign(spread=path.spread + shock), 0.05),
        (path, 0.3),
    ]
    before = run(model, firms, path)[0].annual_pd
    ratios = [run(model, firms, *each)[0].annual_pd / before for each in worse]
    assert np.min(ratios) > 0.998  # the KICR's kink is rounded
    felt = {"kicr": [0, 1, 3], "kicr_with_spread": [0, 1, 2, 3], "probit": [0, 3]}[model]
    assert all(ratios[number].max() > 1 for number in felt)


@models
@few
@given(seed=seeds, length=st.integers(1, LENGTH - 1))
def test_a_quarters_pd_does_not_depend_on_what_follows(run, model, seed, length):
    whole, cut = (run(model, accounts(seed), wander(seed)[:n])[2] for n in (LENGTH, length))
    both = cut.merge(whole, on=["segment", "quarter"])
    assert len(both) == 3 * length
    np.testing.assert_allclose(both.pd_x, both.pd_y, rtol=1e-12)


@models
@few
@given(seed=seeds, unit=st.sampled_from([1e-6, 1e6]))
def test_the_unit_of_money_and_the_order_of_firms_do_not_matter(run, model, seed, unit):
    other = accounts(seed, unit).assign(firm=lambda x: x.firm.str[::-1]).iloc[::-1]
    (first, _, rates), (second, _, other_rates) = (
        run(model, firms, wander(seed)) for firms in (accounts(seed), other)
    )
    pd.testing.assert_frame_equal(other_rates, rates, rtol=1e-9)
    both = first.merge(second.assign(firm=second.firm.str[::-1]), on=BY_FIRM)
    assert len(both) == len(first)
    np.testing.assert_allclose(both.annual_pd_y, both.annual_pd_x, rtol=1e-9)
    np.testing.assert_allclose(both.expected_loss_y, unit * both.expected_loss_x, rtol=1e-9)


@models
@few
@given(seed=seeds)
def test_losses_add_up_over_firms_industries_and_years(run, model, seed):
    firms = accounts(seed)
    each, summary, _ = run(model, firms, wander(seed)[:8], debt_growth=0.0)
    losses = summary.pivot(index="scenario_year", columns="segment", values="expected_loss")
    np.testing.assert_allclose(losses.corporate, losses.retail + losses.services)
    np.testing.assert_allclose(losses.corporate, each.groupby("scenario_year").expected_loss.sum())
    survives = (1 - each.annual_pd).groupby(each.firm).prod().to_numpy()
    total = summary[summary.segment == "corporate"]
    assert total.provision.iloc[-1] == pytest.approx(0.45 * (1 - survives) @ firms.exposure)
    first = each.annual_pd[each.scenario_year == 1]
    assert total.annual_pd.iloc[0] == pytest.approx(first.mean())
    assert total.weighted_annual_pd.iloc[0] == pytest.approx(
        np.average(first, None, firms.exposure)
    )


@pytest.fixture(scope="module")
def lived(statements, macro_series):
    """Firms that live through three slumps, which reach them only through their accounts."""
    rng, years = np.random.default_rng(0), pd.RangeIndex(1993, 2013)
    gap = pd.Series(rng.normal(0, 0.5, len(years)), years)
    gap[[1996, 1997, 2001, 2008, 2009, 2010]] -= [5, 3, 4, 4, 9, 5]
    short, term, spread = (pd.Series(rng.normal(m, 0.4, len(years)), years) for m in (3, 0.5, 1.5))
    economy = rate_terms(short, short + term, spread).assign(output_gap=gap, cycle=1.0)[1:]
    firms = simulate_firms(economy, {"retail": Industry(1, 0.5)}, 2000, seed=1)
    series = {"output_gap": gap, "yield_1y": short, "yield_3y": short + term, "spread": spread}
    macro = macro_series(1993, **{k: np.repeat(v.to_numpy(), 4) for k, v in series.items()}, n=1.0)
    replay = macro[macro.quarter.between("2008Q1", "2011Q4")].assign(scenario="replay")
    made = statements(**firms)
    actual = made[made.status == "used"].groupby("year").defaulted.mean().loc[2007:2010]
    return made, macro, replay, actual.to_numpy(float)


def replayed(summary):
    return summary.query("scenario == 'replay' and segment == 'corporate'")


def test_the_kicr_replays_a_slump_in_the_years_in_which_firms_defaulted(lived):
    made, macro, replay, actual = lived
    links = SatelliteSettings(credit_spread="spread")
    stored = estimate_satellites(made, macro, FirmSample(), links)
    paces = stored[0].set_index("term").estimate[list(SPREAD_PASS_THROUGH)]
    assert dict(paces) == pytest.approx(SPREAD_PASS_THROUGH, abs=0.05)
    functions = estimate_kicr(made, FirmSample(), KicrSettings())[0]
    settings = (FirmSample(), "monotone", links, FirmStress(portfolio_year=2007), LossSettings())
    pds = replayed(stress_kicr(made, functions, *stored, macro, replay, *settings)[1]).annual_pd
    assert pds.argmax() == actual.argmax() == 2
    np.testing.assert_allclose(pds, actual, atol=0.008)  # twice the error of a count


def test_the_probit_replays_a_slump_that_frozen_statements_miss(lived):
    made, macro, replay, actual = lived
    settings = ProbitSettings(
        macro={"output_gap": {}}, aggregate_rate="n", horizons=1, max_statements=2000
    )
    stored = estimate_probit(made, macro, FirmSample(), settings, 2, 1)[:3]

    def drift(firms=made, sign=None):
        return estimate_drift(firms, *stored, macro, FirmSample(), settings, {"output_gap": sign})

    def pds(moves):
        stress = (FirmStress(portfolio_year=2007), LossSettings(), moves)
        summary = stress_probit(made, *stored, macro, replay, settings, *stress)[1]
        return replayed(summary).query("model == 'probit_linear'").annual_pd.to_numpy()

    np.testing.assert_allclose(pds(drift()), actual, atol=0.008)
    assert pds(None)[2] < 0.6 * actual[2]
    assert list(drift(sign="-").estimate) == pytest.approx(list(drift().estimate))
    assert list(drift(sign="+").estimate) == [0, 0]
    assert list(drift(made[made.year < 1999]).years) == [4, 4]
    assert drift(made[made.year < 1998]).empty
    assert drift(made.assign(firm=made.index.astype(str))).empty


def test_the_manuals_kicr_example():
    ratio, curve = Kicr(5, 0.001, 0.001), PdFunction("hyperbola", 0.2, -1.7, -3, -2, -0.5)
    kicr = ratio(np.array([0.03, 0.03 - 0.5 * 0.07]), np.array([0.02, 0.02]))
    assert list(kicr.round(2)) == [0.3, -0.1]
    assert list(curve.index(neglog(kicr), np.log(1.5)).round(2)) == [-2.69, -1.71]
    assert list(curve.annual_pd(neglog(kicr), np.log(1.5)).round(3)) == [0.013, 0.031]


def test_the_manuals_probit_example(run):
    firm = pd.DataFrame({"roa": [0.03], "leverage": 0.5, "borrowing_rate": 0.04})
    rates = run("probit", firm, wander(0).assign(output_gap=-4.0), debt_growth=0.0)[2]
    pds = rates[rates.segment == "corporate"].pd.round(4)
    assert list(pds[:5]) == [0.0057, 0.0099, 0.0099, 0.0099, 0.015]
