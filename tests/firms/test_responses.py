import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from creditstress.errors import SettingsError
from creditstress.firms.probit_model import Equation, estimate_probit
from creditstress.firms.responses import (
    cholesky_shocks,
    draw_coefficients,
    impulse_responses,
    pd_bands,
    shock_responses,
)
from creditstress.settings.firms import FirmSample, FirmStress, ProbitSettings

COVARIANCE = np.array([[4, -2, 1], [-2, 6, -1], [1, -1, 2]]) / 1000
EQUATION = Equation(
    ["intercept", "x", "macro:y"], np.array([-2.4, 0.5, -0.2]), COVARIANCE, ["y"], 1
)


def test_a_shock_moves_only_the_variables_after_it():
    rng = np.random.default_rng(0)
    b = rng.normal(0, 2, 200)
    macro = pd.DataFrame({"a": 0.5 * b + rng.normal(size=200), "b": b})
    shocks = cholesky_shocks(macro, ["b", "a"])
    moves = dict(zip(shocks.labels, shocks.moves.tolist(), strict=True))
    slope, constant = np.polyfit(b, macro.a, 1)
    assert moves["b", -3] == pytest.approx([-3 * slope * macro.b.std(), -3 * macro.b.std()])
    assert moves["a", 1] == pytest.approx([(macro.a - slope * b - constant).std(), 0])


def test_draws_have_the_estimates_distribution():
    drawn = draw_coefficients(EQUATION, 100_000, np.random.default_rng(1))
    np.testing.assert_allclose(drawn.mean(axis=0), EQUATION.coefficients, atol=1e-3)
    np.testing.assert_allclose(np.cov(drawn.T), COVARIANCE, atol=1e-4)


def test_with_one_uncertain_slope_the_band_has_a_closed_form():
    equation = Equation(EQUATION.terms, EQUATION.coefficients, np.diag([0, 0, 0.05**2]), ["y"], 1)
    drawn = draw_coefficients(equation, 100_000, np.random.default_rng(2))
    found = impulse_responses(equation, np.array([1, 0.8]), np.array([[0.0], [-2.0]]), drawn)
    expected = norm.cdf(-1.6 + 0.1 * np.array([0, -1.96, 1.96])) / norm.cdf(-2)
    bands = [found[name].item() for name in ("ratio", "lower_95", "upper_95")]
    assert bands == pytest.approx(expected, rel=0.005)
    mean = norm.cdf(-1.6 / np.sqrt(1.01)) / norm.cdf(-2)
    assert found["mean_ratio"].item() == pytest.approx(mean, rel=0.005)


def test_the_bands_across_firms_are_those_of_the_papers_simulation():
    firms, macro = np.array([[1, 0.0], [1, 2.0]]), np.array([[-3.0]])
    drawn = np.random.default_rng(3).multivariate_normal(
        EQUATION.coefficients, COVARIANCE, (200, 3000)
    )
    pds = norm.cdf(drawn @ np.column_stack([firms, [-3, -3]]).T)
    bands = pd_bands(EQUATION, firms, macro)
    np.testing.assert_allclose(bands["mean"][0], pds.mean(axis=(0, 1)), rtol=0.005)
    np.testing.assert_allclose(bands["upper_97_5"][0], np.quantile(pds, 0.975, (0, 1)), rtol=0.005)
    np.testing.assert_allclose(bands["maximum"][0], np.median(pds.max(axis=1), axis=0), rtol=0.02)


def test_estimated_responses_are_near_the_true_ones_and_depend_on_the_start(probit_world):
    truth = {"intercept": -2.3, "leverage": 0.6, "macro:growth": -0.1, "macro:growth^3": -0.04}
    world = probit_world(5, 1200, 20, truth)
    settings = ProbitSettings(
        macro={"growth": {}}, aggregate_rate="liquidations", firm_variables=["leverage"], horizons=1
    )
    stored = estimate_probit(world.statements, world.macro, FirmSample(), settings, 2, 1)[:3]

    def responses(**start_values):
        stress = FirmStress(start_values=start_values)
        given = (world.statements, *stored, world.macro, FirmSample(), settings, stress, 1)
        return (table[table.model == "probit_cubic"] for table in shock_responses(*given))

    def true_pd(growth):
        return norm.cdf(-2.3 + 0.6 * 0.5 - 0.1 * growth - 0.04 * growth**3)

    found, distribution = responses(growth=-1.0)
    growth = world.macro.value[world.macro.series == "growth"][3:-1]
    for row in found.itertuples():
        start = growth.mean() if row.start == "sample" else -1.0
        shocked = start + row.size * growth.std()
        assert row.extrapolated == (not growth.min() <= shocked <= growth.max())
        if abs(row.size) == 1:
            assert row.ratio == pytest.approx(true_pd(shocked) / true_pd(start), rel=0.15)
        assert row.lower_95 < row.ratio < row.upper_95
    means = distribution.pivot(index="size", columns="band", values="mean_pd")
    assert (means["mean"] < means.upper_97_5).all()
    assert (means.upper_97_5 < means.maximum).all()
    assert means["mean"].is_monotonic_decreasing
    with pytest.raises(SettingsError, match='Did you mean "growth"'):
        responses(grwth=0.0)
