import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from creditstress.errors import ModelError
from creditstress.firms.bins import adaptive_bins, gather
from creditstress.firms.kicr import SMOOTHING, Kicr, scale_kicr
from creditstress.firms.kicr_model import KicrModel, estimate_kicr, validate_kicr
from creditstress.firms.pd_function import ROUNDING, fit_pd_function
from creditstress.settings.firms import FirmSample, KicrSettings
from creditstress.tables.firms import FIRM_PD_FUNCTIONS

KICR = Kicr(cover_sd=8.0, product_sd=0.0008, min_burden=0.001)
PROFITS = st.floats(0.005, 0.5) | st.floats(-0.5, -0.005)
BURDENS = st.floats(0.001, 0.1)
HYPERBOLA, LINE = (-1.0, -3.6, -1.8, -0.3), (-0.9, -1.9, -1.9, -0.6)


def kicr(roa, burden, ratio=KICR):
    return ratio(np.array([roa]), np.array([burden]))[0]


def box_2(f, log_liquidity, beta, gamma, delta, rho):
    bend = np.sqrt((gamma - delta) ** 2 * f**2 + 4 * ROUNDING)
    return beta + ((gamma + delta) * f - bend) / 2 + rho * log_liquidity


def true_pd(ratio, log_liquidity, parameters, ceiling=0.3):
    f = np.where(ratio >= 0, np.log(1 + abs(ratio)), -np.log(1 + abs(ratio)))
    return ceiling / (1 + np.exp(-box_2(f, log_liquidity, *parameters)))


def one_group(seed, size, parameters):
    rng = np.random.default_rng(seed)
    ratio, liquidity = rng.normal(0.2, 1.0, size), rng.normal(0.3, 0.6, size)
    return ratio, liquidity, rng.random(size) < true_pd(ratio, liquidity, parameters)


@given(PROFITS, BURDENS)
def test_the_kicr_solves_box_1_and_follows_the_asymptote_of_its_sign(roa, burden):
    cover, product, value = roa / burden / 8, roa * burden / 0.0008, kicr(roa, burden)
    assert (value - cover) * (value - product) == pytest.approx(SMOOTHING, rel=1e-4)
    assert value == pytest.approx(cover if roa > 0 else product, abs=1.01 * SMOOTHING**0.5)


@given(PROFITS, BURDENS)
def test_less_profit_or_more_interest_is_always_worse(roa, burden):
    assert kicr(roa - 0.01, burden) < kicr(roa, burden) > kicr(roa, 1.2 * burden)


def test_the_printed_root_agrees_on_light_burdens_and_rewards_heavy_ones():
    printed = Kicr(8.0, 0.0008, 0.001, "printed")
    assert kicr(0.05, 0.005, printed) == kicr(0.05, 0.005)
    assert kicr(0.05, 0.02, printed) == pytest.approx(1.25, abs=1e-5)
    assert kicr(0.05, 0.04, printed) == pytest.approx(2.5, abs=1e-5)


def test_firms_without_interest_take_the_floor_and_do_not_set_the_scale():
    assert kicr(0.05, 0.0) == kicr(0.05, 0.001) == pytest.approx(6.25)
    roa, burden = np.array([0.02, 0.06, 0.5]), np.array([0.01, 0.01, 0.0])
    scaled = scale_kicr(roa, burden, 0.001, 0, "monotone")
    assert (scaled.cover_sd, scaled.product_sd) == pytest.approx((8**0.5, 0.0002 * 2**0.5))
    with pytest.raises(ModelError, match="cannot be scaled"):
        scale_kicr(roa, np.zeros(3), 0.001, 0, "monotone")


@given(st.integers(0, 1000), st.integers(1, 12))
def test_bins_hold_enough_defaults_whatever_the_order_of_the_rows(seed, fewest):
    ratio, liquidity, defaulted = one_group(seed, 3000, LINE)
    ratio = ratio.round(1)
    bins = adaptive_bins(ratio, liquidity, defaulted, fewest)
    assert np.bincount(bins, weights=defaulted).min() >= fewest
    backwards = adaptive_bins(ratio[::-1], liquidity[::-1], defaulted[::-1], fewest)
    assert (backwards[::-1] == bins).all()


@pytest.mark.parametrize("estimator", ["likelihood", "least_squares"])
@pytest.mark.parametrize(("truth", "form"), [(HYPERBOLA, "hyperbola"), (LINE, "line")])
def test_known_parameters_are_recovered(estimator, truth, form):
    settings = KicrSettings(ceiling=0.3, estimator=estimator, significance=0.01)
    fitted = fit_pd_function(gather(*one_group(1, 300_000, truth), 5), settings).function
    assert fitted.form == form
    assert (fitted.beta, fitted.gamma, fitted.delta, fitted.rho) == pytest.approx(truth, rel=0.1)


def test_least_squares_is_the_papers_regression_without_the_bin_at_the_ceiling():
    bins = gather(*one_group(2, 60_000, HYPERBOLA), 5)
    fit = fit_pd_function(bins, KicrSettings(estimator="least_squares"))
    rate, top = bins.default_rate, bins.default_rate.max()
    assert fit.function.ceiling == top
    assert (fit.used == (rate < top)).all()
    x = (np.sign(bins.kicr) * np.log1p(abs(bins.kicr)))[fit.used], bins.log_liquidity[fit.used]
    y = np.log(rate[fit.used] / (top - rate[fit.used]))
    expected, covariance = curve_fit(lambda x, *p: box_2(*x, *p), x, y, p0=HYPERBOLA)
    names = ("beta", "gamma", "delta", "rho")
    assert [getattr(fit.function, name) for name in names] == pytest.approx(expected, rel=1e-3)
    errors = np.sqrt(np.diag(covariance))
    assert [fit.std_errors[name] for name in names] == pytest.approx(errors, rel=1e-2)


def test_in_small_groups_only_the_likelihood_keeps_the_level_and_lines_stay_lines():
    levels, kinks = {"likelihood": [], "least_squares": []}, 0
    for seed in range(30):
        ratio, liquidity, defaulted = one_group(seed, 1500, LINE)
        bins = gather(ratio, liquidity, defaulted, 5)
        for estimator, found in levels.items():
            function = fit_pd_function(bins, KicrSettings(estimator=estimator)).function
            fitted = bins.mean(function.annual_pd(bins.cell_f, bins.cell_log_liquidity))
            found.append(fitted @ bins.statements / defaulted.sum())
            kinks += estimator == "likelihood" and function.form == "hyperbola"
    assert np.mean(levels["likelihood"]) == pytest.approx(1, abs=0.02)
    assert np.mean(levels["least_squares"]) > 1.05
    assert kinks <= 4


def test_liquidity_is_dropped_when_it_is_irrelevant_or_constant():
    ratio, liquidity, defaulted = one_group(3, 20_000, (-1, -2, -2, 0))
    for values in (liquidity, np.zeros_like(liquidity)):
        fit = fit_pd_function(gather(ratio, values, defaulted, 5), KicrSettings())
        assert fit.function.rho == 0
        assert "rho" not in fit.std_errors


@pytest.fixture(scope="module")
def cross_section(statements):
    """Two industries with known functions, and one with a handful of firms."""
    rng, size = np.random.default_rng(4), 160_000
    industry = rng.choice(["retail", "services", "tiny"], size, p=[0.4995, 0.4995, 0.001])
    roa, leverage = rng.normal(0.02, 0.06, size), rng.uniform(0.1, 0.9, size)
    rate, liquidity = rng.uniform(0.015, 0.05, size), rng.normal(0.3, 0.6, size)
    cover, product = roa / (rate * leverage), roa * rate * leverage
    ratio = np.where(roa >= 0, cover / cover.std(), product / product.std())
    kinked = (industry == "retail") & (leverage > np.median(leverage))
    pds = np.where(kinked, *(true_pd(ratio, liquidity, truth) for truth in (HYPERBOLA, LINE)))
    columns = {"roa": roa, "leverage": leverage, "borrowing_rate": rate, "industry": industry}
    made = statements(**columns, current_ratio=np.exp(liquidity), defaulted=rng.random(size) < pds)
    return made, pds


def test_each_industry_and_leverage_group_gets_its_own_function(cross_section):
    settings = KicrSettings(ceiling=0.3, significance=0.01)
    table, bins, _ = estimate_kicr(cross_section[0], FirmSample(winsorize=0), settings)
    table = table.set_index(["segment", "leverage_group"]).sort_index()
    for place, row in table.loc[["retail", "services"]].iterrows():
        truth = HYPERBOLA if place == ("retail", "high") else LINE
        assert row.form == ("hyperbola" if truth == HYPERBOLA else "line")
        for name, value in zip(("beta", "gamma", "delta", "rho"), truth, strict=True):
            assert row[name] == pytest.approx(value, abs=3.5 * row[f"{name}_std_error"])
    assert list(table.fitted_on["tiny"]) == ["leverage_group"] * 2
    assert list(table.beta["tiny"]) == list(table.beta["corporate"])
    assert "tiny" not in set(bins.segment)


def test_the_stored_model_gives_the_true_pds_with_default_settings(cross_section):
    firms, pds = cross_section
    table = FIRM_PD_FUNCTIONS.conform(estimate_kicr(firms, FirmSample(), KicrSettings())[0])
    model = KicrModel.from_table(table, 0.001, "monotone")
    fitted = model.annual_pd(firms)
    assert np.abs(fitted - pds).mean() < 0.06 * pds.mean()
    # The scales are frozen: a firm's PD does not depend on the company it is scored in.
    assert (model.annual_pd(firms[:10]) == fitted[:10]).all()
    unseen = model.annual_pd(firms[:10].assign(industry="new"))
    assert (unseen == model.annual_pd(firms[:10].assign(industry="tiny"))).all()


def test_the_kicr_beats_the_plain_ratio_where_it_is_the_truth(cross_section):
    summary, deciles = validate_kicr(cross_section[0][:40_000], FirmSample(), KicrSettings(), 2, 1)
    auc = summary.set_index("score").auc
    assert auc["kicr"] > auc["icr"] + 0.005
    assert auc["kicr_alone"] > auc["icr_alone"] + 0.005
    own = deciles[deciles.score == "kicr"]
    assert own.statements.sum() == 40_000
    np.testing.assert_allclose(own.mean_annual_pd, own.default_rate, atol=0.02)


def test_a_thin_leverage_group_takes_the_function_of_all_firms(cross_section):
    firms = cross_section[0][:3000]
    firms = firms[~firms.defaulted | (firms.leverage > 0.55)]
    table, bins, _ = estimate_kicr(firms, FirmSample(), KicrSettings())
    assert set(table.fitted_on[table.leverage_group == "low"]) == {"all"}
    assert "all" in set(bins.leverage_group)


def test_too_few_defaults_and_perfect_separation_are_clear_errors(cross_section):
    firms = cross_section[0][:4000]
    separated = firms.assign(defaulted=pd.array(firms.roa < 0, dtype="boolean"))
    for sample in (firms[:200], separated):
        with pytest.raises(ModelError, match="needs 8 bins"):
            estimate_kicr(sample, FirmSample(), KicrSettings())


def test_folds_that_cannot_be_fitted_give_no_verdict(cross_section):
    summary, _ = validate_kicr(cross_section[0][:700], FirmSample(), KicrSettings(), 2, 1)
    assert summary.empty


@pytest.mark.parametrize("count", [7, 8])
def test_a_function_needs_eight_bins(count):
    ratio = np.repeat(np.linspace(-1, 1, count), 400)
    defaulted = np.tile(np.arange(400), count) < 40 * np.exp(-ratio)
    bins = gather(ratio, np.zeros(len(ratio)), defaulted, bin_defaults=5)
    assert len(bins.kicr) == count
    assert (fit_pd_function(bins, KicrSettings(ceiling=0.5)) is not None) == (count == 8)
