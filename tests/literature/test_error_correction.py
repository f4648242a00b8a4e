import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress.literature.error_correction import estimate, lead_in, resample_blocks, simulate
from creditstress.settings.literature import PanelEcmSettings

BETAS = np.array([[1.0, 0.5, -1.0], [2.0, 1.5, 0.3]])
ALPHAS = np.array([-0.2, -0.4])


def panel(length, seed=0):
    """Two units that follow a common and an own random walk, with correlated errors."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(length, 2, 2)).cumsum(axis=0)
    x[:, 1, 0] = x[:, 0, 0]
    target = BETAS[:, 0] + np.vecdot(x, BETAS[:, 1:])
    errors = 0.2 * (rng.normal(size=(length, 2)) + rng.normal(size=(length, 1)))
    y = target.copy()
    for t in range(2, length):
        pull = ALPHAS * (y[t - 1] - target[t - 1])
        y[t] = y[t - 1] + pull + 0.3 * (y[t - 1] - y[t - 2]) + 0.4 * (x[t] - x[t - 1])[:, 0]
        y[t] += errors[t]
    return y, np.ones((length, 1)), x


def test_recovers_the_true_equations():
    model = estimate(*panel(5000), np.ones(5000, dtype=bool), PanelEcmSettings())
    np.testing.assert_allclose(model.long_run[:, 1:], BETAS[:, 1:], atol=0.01)
    truth = [[alpha, 0.3, 0.4, 0] for alpha in ALPHAS]
    np.testing.assert_allclose(model.short_run[:, 1:], truth, atol=0.02)
    assert np.corrcoef(model.residuals.T)[0, 1] == pytest.approx(0.5, abs=0.05)


def test_leads_remove_the_bias_from_feedback():
    def mean_slope(leads_and_lags):
        slopes = []
        for moves in np.random.default_rng(1).normal(size=(100, 61)):
            x = moves.cumsum()[:60, None, None]
            y = x[:, 0] + 3 * moves[1:, None] + 0.01 * np.cos(np.arange(60))[:, None]
            options = PanelEcmSettings(leads_and_lags=leads_and_lags, own_lags=0)
            model = estimate(y, np.ones((60, 1)), x, np.ones(60, dtype=bool), options)
            slopes.append(model.long_run[0, 1])
        return np.mean(slopes)

    assert mean_slope(0) < 0.85
    assert mean_slope(1) == pytest.approx(1, abs=0.01)


@given(st.integers(0, 3), st.integers(0, 3), st.integers(0, 100))
def test_a_simulation_with_the_residuals_retraces_history(own_lags, driver_lags, seed):
    options = PanelEcmSettings(own_lags=own_lags, driver_lags=driver_lags)
    y, fixed, x = panel(60, seed)
    model = estimate(y, fixed, x, np.ones(60, dtype=bool), options)
    span = slice(-12 - lead_in(options), None)
    drivers = [x[span, :1, :1], x[span, :, 1:]]
    shocks = model.residuals[-12:, :, None]
    traced = simulate(model, y[span][:-12], fixed[span], drivers, shocks, options)
    np.testing.assert_allclose(traced[:, :, 0], y[span], atol=1e-8)


def test_no_lead_looks_beyond_the_sample():
    y, fixed, x = panel(80)
    sample, options = np.arange(80) < 60, PanelEcmSettings(leads_and_lags=2)
    cut = estimate(y[:60], fixed[:60], x[:60], sample[:60], options)
    np.testing.assert_array_equal(estimate(y, fixed, x, sample, options).short_run, cut.short_run)


def test_blocks_are_runs_and_favour_no_quarter():
    rows = resample_blocks(20, 10, 4, 4000, np.random.default_rng(2))
    follows = (np.diff(rows, axis=0) % 20 == 1).all(axis=1)
    assert follows.tolist() == [True, True, True, False] * 2 + [True]
    np.testing.assert_allclose(np.bincount(rows.ravel()), 2000, rtol=0.1)
