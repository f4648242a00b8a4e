from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from creditstress.challengers.cohorts import Cohorts, inflow_rate
from creditstress.challengers.drivers import driver_variables, drivers_along, fit_drivers
from creditstress.challengers.known import actual_path
from creditstress.challengers.signed import BLOCK, fit_signed


@given(st.integers(0, 10_000))
def test_signed_ridge_matches_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(40, 5)) * [1, 100, 0.01, 1, 1], rng.normal(size=40)
    signs = rng.integers(-1, 2, 5).astype(float)
    penalty, prior = rng.uniform(0, 20, 5), rng.normal(size=5)
    stacked = np.block([[np.ones((40, 1)), x], [np.zeros((5, 1)), np.diag(np.sqrt(penalty))]])
    bounds = (
        np.r_[-np.inf, np.where(signs > 0, 0, -np.inf)],
        np.r_[np.inf, np.where(signs < 0, 0, np.inf)],
    )
    expected = lsq_linear(stacked, np.r_[y, np.sqrt(penalty) * prior], bounds, method="bvls").x
    found = fit_signed(x, y, signs, penalty, prior).coefficients
    assert found == pytest.approx(expected, abs=1e-7)


def test_the_jackknife_equals_refitting_without_each_block():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(29, 2)), rng.normal(size=29)
    fitted, design = fit_signed(x, y, np.zeros(2)), np.column_stack([np.ones(29), x])
    assert len(fitted.shifts) == 4
    for block, shift in enumerate(fitted.shifts):
        out = (28 - np.arange(29)) // BLOCK == block
        without = np.linalg.lstsq(design[~out], y[~out])[0]
        assert fitted.coefficients + shift == pytest.approx(without)
        assert fitted.errors[out] == pytest.approx(y[out] - design[out] @ without)


def test_a_column_that_moves_in_one_block_only_leaves_the_fit_finite():
    x = np.column_stack([np.arange(32) == 31, np.ones(32)]).astype(float)
    fitted = fit_signed(x, np.random.default_rng(0).normal(size=32), np.zeros(2))
    assert np.abs(fitted.shifts).max() < 10
    assert np.abs(fitted.errors).max() < 10


@pytest.mark.parametrize("segment", ["farms", "corporate"])
def test_the_true_future_stock_or_inflow_gives_the_filtered_pd(economy, segment):
    whole = economy.known.books[segment]
    book = whole.head(-12)
    loans = whole.total_loans[-12:, None] / book.total_loans[-1]
    cohorts = replace(Cohorts.of(book, 3.0, 12), loans=loans)
    ratio, rate = whole.impaired_loans / whole.total_loans, inflow_rate(whole)
    assert cohorts.pd_from_impaired_ratio(ratio[-12:, None])[:, 0] == pytest.approx(whole.pd[-12:])
    assert cohorts.pd_from_inflow_rate(rate[-12:, None])[:, 0] == pytest.approx(whole.pd[-12:])


def test_drivers_along_the_actual_path_are_their_history(economy):
    known = economy.known
    definition, history, _ = fit_drivers(known)
    path = actual_path(known, known.quarters[-9], 8)
    assert drivers_along(definition, path) == pytest.approx(history[-8:])
    output = history[:, driver_variables(definition).index("output")]
    assert np.corrcoef(output, known.macro["output"])[0, 1] < -0.7


def test_a_variable_without_a_sign_counts_only_if_an_arx_has_it(economy):
    unsigned = replace(economy.known, signs=dict.fromkeys(economy.known.signs, 0))
    definition, _, signs = fit_drivers(unsigned)
    assert driver_variables(definition) == ["jobless", "output"]
    assert not signs.any()


def test_a_driver_left_out_of_a_scenario_follows_the_others(economy):
    known = economy.known
    definition, path = fit_drivers(known)[0], actual_path(known, known.quarters[-9], 8)
    past = np.arange(len(known.quarters)) < path.history
    macro = dict(path.macro) | {
        "jobless": np.where(past, path.macro["jobless"], 10),
        "output": np.where(past, path.macro["output"], np.nan),
    }
    drivers = drivers_along(definition, replace(path, macro=macro))
    assert (drivers[1:, driver_variables(definition).index("output")] > 1).all()
