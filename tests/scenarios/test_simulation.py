from dataclasses import replace

import numpy as np
import pytest

from creditstress.scenarios.responses import impulse_responses, mean_gaps
from creditstress.scenarios.sampler import Draws
from creditstress.scenarios.simulation import Simulator, square_roots, standard_noise
from creditstress.scenarios.system import history_of


@pytest.fixture(scope="module")
def true_system(lab, fitted):
    def draws(block):
        keys = [(block, "low"), (block, "high")]
        return Draws(
            np.array([[lab.truth.coefficients[key] for key in keys]]),
            np.array([[np.diag(lab.truth.deviations[key]) ** 2 for key in keys]]),
            np.array([lab.truth.thresholds[block]]),
            np.array([lab.truth.delays[block]]),
        )

    return replace(fitted.stored.system, draws=(draws("foreign"), draws("domestic")))


def test_the_simulator_retraces_the_true_model_through_its_regime_switches(lab, true_system):
    noise = np.random.default_rng(3).normal(size=(478, 1, 1, 5))
    start = np.tile([0.3, 0.3, 0.2, 3.0, 0.3], (3, 1))
    paths = Simulator(true_system, start, noise).run()
    assert paths.values[0, 0, :, 3:] == pytest.approx(lab.monthly.to_numpy()[2:, 3:])
    assert (paths.high[0, 0, :, 1] == (lab.monthly.stress[:-2] > 0.38)).all()
    assert np.diff(paths.high[0, 0, :, 1]).sum() > 20


@pytest.mark.parametrize(("stress", "growth"), [(0.3, 0.34), (0.6, -0.55)])
def test_the_manuals_example(true_system, stress, growth):
    start = np.tile([0.3, stress, 0.2, 3.0, 0.3], (3, 1))
    paths = Simulator(true_system, start, np.zeros((1, 1, 1, 5))).run()
    assert paths.values[0, 0, 0, 0] == pytest.approx(growth)


def test_sensitivity_approximates_the_derivative_of_the_mean_path_by_allowing_for_switches(
    true_system,
):
    start = np.tile([0.3, 0.36, 0.2, 3.0, 0.34], (3, 1))
    simulator = Simulator(true_system, start, standard_noise(1, "test", 1, 40_000, 9, 5))
    shift = np.zeros((9, 5))
    paths = simulator.run(shift)
    effect = simulator.sensitivity(paths)[4, :, 2].sum()
    blind = simulator.sensitivity(replace(paths, switching=0 * paths.switching))[4, :, 2].sum()
    shift[0, 4] = 0.3
    up, down = (simulator.run(s).values[..., 2].mean(axis=(0, 1)).sum() for s in (shift, -shift))
    derivative = (up - down) / 0.6
    assert effect == pytest.approx(derivative, rel=0.25)
    assert abs(effect - derivative) < 0.6 * abs(blind - derivative)


def test_shock_roots_do_not_depend_on_the_order_of_the_variables():
    factor = np.random.default_rng(0).normal(size=(4, 4)) * [1, 10, 100, 1000]
    covariance, order = factor.T @ factor, np.ix_([2, 0, 3, 1], [2, 0, 3, 1])
    root = square_roots(covariance)
    assert root.T @ root == pytest.approx(covariance)
    assert square_roots(covariance[order]) == pytest.approx(root[order])


def test_with_one_regime_responses_are_those_of_pesaran_and_shin(linear):
    system = linear.stored.system
    gaps = mean_gaps(system, linear.stored.start[None], variable=4, size=2.0, seed=1)
    slopes, covariance = system.draws[1].coefficients[3, 0, 1:4], system.draws[1].covariances[3, 0]
    impact = 2.0 * covariance[2] / covariance[2, 2]
    expected = [impact @ np.linalg.matrix_power(slopes, h) for h in range(37)]
    assert gaps[3, :, 2:] == pytest.approx(np.array(expected), abs=1e-9)
    assert (gaps[:, :, :2] == 0).all()


def test_stress_does_more_harm_in_the_high_regime(fitted):
    rows = impulse_responses(fitted.draws, fitted.variables, fitted.regimes, fitted.model, 1)
    response = rows.set_index(["shock", "variable", "regime", "horizon"]).response.sort_index()
    assert response["stress", "gdp", "high", 2] < 1.2 * response["stress", "gdp", "low", 2] < 0
    assert response["us_stress", "stress", "high", 1] > response["us_stress", "stress", "low", 1]
    size = history_of(fitted.variables, fitted.model).stress[3:].std()
    assert response["stress", "stress", "low", 0] == pytest.approx(size)
    assert "us_output" not in set(rows[rows.shock == "stress"].variable)


def test_bounds_hold_on_every_path(fitted):
    noise = 5 * standard_noise(1, "test", 40, 400, 24, 5)
    stress = Simulator(fitted.stored.system, fitted.stored.start, noise).run().values[..., [1, 4]]
    assert (stress.min(), stress.max()) == (0, 1)


def test_an_exogenous_variable_drives_both_blocks_and_follows_neither(lab):
    oil = np.random.default_rng(0).normal(size=480)
    monthly = lab.monthly.assign(oil=oil, rate=lab.monthly.rate + 0.5 * oil)
    model = lab.fit(monthly, lab.model(exogenous={"oil": {}}, prior={"tightness": 2}))
    terms = model.parameters.query("parameter == 'coefficient'")
    assert set(terms[terms.block == "exogenous"].term) == {"intercept", "oil@1", "oil@2"}
    assert set(terms[terms.term == "oil"].block) == {"foreign", "domestic"}
    shocked = model.scenario(shocks=[{"variable": "oil", "size": 3, "month": 3}]).levels
    moved = (shocked - model.scenario().levels).iloc[0]
    assert (moved.oil, moved.rate) == pytest.approx((1, 0.5), rel=0.15)
