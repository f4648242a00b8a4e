import numpy as np
import pandas as pd
import pytest
from scipy import stats

from creditstress.errors import ModelError
from creditstress.scenarios import sampler
from creditstress.scenarios.convergence import diagnostics
from creditstress.scenarios.estimation import estimate, sample_block, sample_months
from creditstress.scenarios.minnesota import minnesota_prior
from creditstress.scenarios.system import blocks_of, history_of, largest_roots, stored_system
from creditstress.scenarios.variables import var_variables


def estimated(lab, monthly=None, seed=1, **changes):
    model = lab.model(**changes)
    monthly = lab.monthly if monthly is None else monthly
    return estimate(var_variables(lab.long(monthly), model), model, seed)


def textbook_posterior(x, y, means, variances, scale, degrees):
    """Kadiyala and Karlsson's (1997) normal-Wishart posterior."""
    precision = np.diag(1 / variances)
    spread = np.linalg.inv(precision + x.T @ x)
    mean = spread @ (precision @ means + x.T @ y)
    errors, moved = y - x @ mean, mean - means
    return mean, spread, scale + errors.T @ errors + moved.T @ precision @ moved, degrees + len(y)


def test_one_regime_matches_the_closed_form_posterior(lab):
    model = lab.model(regimes=1, foreign=None, domestic={"lags": 2}, sampler={"draws": 20_000})
    history = history_of(var_variables(lab.long(lab.monthly.tail(80)), model), model)
    values, sample = history.to_numpy(), sample_months(history.index, model)
    draws = sample_block(values, sample, blocks_of(model)[0], model, seed=1)

    centre = values[2:].mean(axis=0)
    y, first, second = values[2:] - centre, values[1:-1] - centre, values[:-2] - centre
    slopes = np.array([np.polyfit(first[:, i], y[:, i], 1)[0] for i in range(3)]).clip(0, 0.99)
    scales = (y - slopes * first).std(axis=0)
    mean, spread, scale, degrees = textbook_posterior(
        np.column_stack([np.ones(len(y)), first, second]),
        y,
        means=np.vstack([np.zeros(3), np.diag(slopes), np.zeros((3, 3))]),
        variances=np.r_[100, (0.2 / scales) ** 2, (0.1 / scales) ** 2],
        scale=np.diag(scales**2),
        degrees=5,
    )
    covariance = scale / (degrees - 3 - 1)
    deviations = np.sqrt(np.outer(np.diag(spread), np.diag(covariance)))

    centred = draws.coefficients[:, 0].copy()
    centred[:, 0] += np.tile(centre, 2) @ centred[:, 1:] - centre
    assert np.abs((centred.mean(axis=0) - mean) / deviations).max() < 4 / np.sqrt(20_000)
    assert centred.std(axis=0) == pytest.approx(deviations, rel=0.03)
    whole = np.cov(centred.transpose(0, 2, 1).reshape(20_000, -1).T) - np.kron(covariance, spread)
    assert np.abs(whole / np.outer(deviations.T, deviations.T)).max() < 0.04
    gaps = (draws.covariances[:, 0].mean(axis=0) - covariance) / np.outer(scales, scales)
    assert np.abs(gaps).max() < 0.005


def test_the_marginal_likelihood_is_the_product_of_one_step_predictive_densities():
    random = np.random.default_rng(0)
    x = np.column_stack([np.ones(12), random.normal(size=(12, 4))])
    y, persistence = random.normal(size=(12, 2)), np.array([0.5, 0.9])
    means = np.vstack([np.zeros(2), np.diag(persistence), np.zeros((2, 2))])
    variances, expected = np.array([10, 0.3, 0.3, 0.075, 0.3]) ** 2, 0.0
    for t in range(12):
        mean, spread, scale, nu = textbook_posterior(x[:t], y[:t], means, variances, np.eye(2), 4)
        shape = scale * (1 + x[t] @ spread @ x[t]) / (nu - 1)
        expected += stats.multivariate_t(x[t] @ mean, shape, df=nu - 1).logpdf(y[t])

    prior, rows = minnesota_prior(persistence, np.array([1, 1, 2, 0]), 0.3, 2), np.hstack([x, y])
    assert prior.log_evidence((rows.T @ rows)[None], np.array([12])) == pytest.approx([expected])


def test_the_chains_visit_each_threshold_and_delay_as_often_as_its_posterior_probability():
    random = np.random.default_rng(2)
    rows = np.column_stack([np.ones(40), random.normal(size=(40, 2))])
    stress = random.integers(6, size=(40, 3)).astype(float)
    prior = minnesota_prior(np.zeros(1), np.ones(1), 0.5, 1)
    thresholds = sampler.candidate_thresholds(stress)
    exact = {}
    for delay in range(3):
        for threshold in thresholds:
            high = stress[:, delay] > threshold
            if 8 <= high.sum() <= 30:
                products = np.array([part.T @ part for part in (rows[high], rows[~high])])
                evidence = prior.log_evidence(products, np.array([high.sum(), (~high).sum()]))
                exact[delay + 1, threshold] = np.exp(evidence.sum())
    exact = pd.Series(exact) / sum(exact.values())

    draws = sampler.sample_two_regimes(rows, stress, prior, thresholds, (8, 30), 5000, random)
    visits = pd.DataFrame({"d": draws.delays, "γ": draws.thresholds}).value_counts(normalize=True)
    assert exact.max() < 0.5
    assert set(visits.index) <= set(exact.index)
    assert visits.reindex(exact.index, fill_value=0).to_numpy() == pytest.approx(exact, abs=0.012)


@pytest.mark.parametrize("seed", [0, 1])
def test_the_sampler_recovers_the_thresholds_delays_and_coefficients(lab, seed):
    monthly = lab.simulate(3000, seed)
    parameters = estimated(lab, monthly, prior={"tightness": 2})[1]
    posterior = parameters.set_index(["block", "regime", "parameter"]).sort_index(kind="stable")
    for block, threshold in lab.truth.thresholds.items():
        assert posterior.loc[(block, "all", "threshold")]["mean"].item() == pytest.approx(
            threshold, abs=0.003
        )
        assert posterior.loc[(block, "all", "delay")]["mean"].item() == lab.truth.delays[block]
    errors = []
    for (block, regime), coefficients in lab.truth.coefficients.items():
        rows = posterior.loc[(block, regime, "coefficient")]
        deviations = (rows.upper_80 - rows.lower_80) / (2 * stats.norm.ppf(0.9))
        errors += list((rows["mean"] - np.ravel(coefficients)) / deviations)
        variances = posterior.loc[(block, regime, "covariance")].query("equation == term")["mean"]
        assert list(np.sqrt(variances)) == pytest.approx(
            lab.truth.deviations[block, regime], rel=0.12
        )
    assert np.abs(errors).max() < 4
    assert 0.65 < np.std(errors) < 1.35  # the intervals are neither too wide nor too narrow


def test_regimes_and_their_shares_match_the_true_ones(lab):
    monthly, high = lab.simulate(3000, seed=3), {}
    _, _, regimes, shares = estimated(lab, monthly, prior={"tightness": 2})
    for block, index in (("foreign", "us_stress"), ("domestic", "stress")):
        found = regimes[regimes.block == block].set_index("month").high_probability
        true = monthly[index].shift(lab.truth.delays[block]) > lab.truth.thresholds[block]
        high[block] = true[found.index]
        assert ((found > 0.5) == high[block]).mean() > 0.99
    shares = shares.set_index(["foreign_regime", "domestic_regime"]).share
    assert shares.sum() == pytest.approx(1)
    both, alone = high["foreign"] & high["domestic"], high["foreign"] & ~high["domestic"]
    assert shares["high", "high"] == pytest.approx(both.mean(), abs=0.005)
    assert shares["high", "low"] == pytest.approx(alone.mean(), abs=0.005)


def test_domestic_data_have_no_effect_on_the_foreign_block(lab):
    other = lab.simulate(480, seed=9).assign(**lab.monthly[["us_output", "us_stress"]])
    one, two = (estimated(lab, data)[0].query("block == 'foreign'") for data in (None, other))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_a_seed_gives_the_same_draws_and_another_seed_does_not(lab):
    one, again, other = (estimated(lab, seed=seed)[0].value.to_numpy() for seed in (1, 1, 2))
    assert (one == again).all()
    assert (one != other).mean() > 0.9


def test_units_do_not_change_the_regimes(lab):
    rescaled = lab.monthly.assign(rate=lab.monthly.rate / 1e4, stress=1e3 * lab.monthly.stress - 7)
    one, two = (estimated(lab, data)[2].high_probability for data in (None, rescaled))
    assert one.to_numpy() == pytest.approx(two.to_numpy())


def test_excluded_months_and_those_outside_the_window_play_no_part(lab):
    spoilt = lab.monthly.copy()
    for span in (slice("2001-03", "2001-08"), slice("2018-01", None), slice(None, "1982-06")):
        spoilt.loc[span, "rate"] = 500.0
    window = {"start": "1983-01", "end": "2017-12", "exclude": [["2001-03", "2001-08"]]}
    one, two = (estimated(lab, data, **window) for data in (None, spoilt))
    pd.testing.assert_frame_equal(one[0], two[0])
    assert one[2].query("block == 'domestic'").estimated_on.sum() == 35 * 12 - 6 - 3


def test_the_stored_draws_are_stable_and_survive_any_row_order(fitted):
    system = fitted.stored.system
    shuffled = stored_system(fitted.draws.sample(frac=1), fitted.variables, fitted.model)
    for block, draws, again in zip(system.blocks, system.draws, shuffled.draws, strict=True):
        assert len(draws) == 40
        assert largest_roots(block, draws.coefficients).max() <= 1
        assert (draws.coefficients == again.coefficients).all()
    row = "regime == 'high' and equation == 'gdp' and term == 'stress@1' and draw == 7"
    assert fitted.draws.query(row).value.item() == system.draws[1].coefficients[7, 1, 3, 0]


def test_the_largest_root_is_that_of_the_lag_polynomial(lab):
    block = blocks_of(lab.model(foreign={"lags": 2}))[0]
    coefficients = np.array([[9, 9], [1.2, 0], [0, 0.1], [-0.35, 0], [0, 0]])
    assert largest_roots(block, coefficients) == pytest.approx(0.7)  # (1 − 0.7L)(1 − 0.5L)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": "2015-01"}, "foreign block has too few observations for two regimes"),
        ({"domestic": {"threshold": 0.9}}, "leaves 0 months in the high-stress regime"),
        ({"start": "2019-01"}, "only 12 months"),
        ({"sampler": {"max_root": 0.5}}, "block is explosive"),
    ],
)
def test_a_model_that_the_data_cannot_support_is_refused(lab, changes, message):
    with pytest.raises(ModelError, match=message):
        estimated(lab, **changes)


def test_a_constant_variable_is_named(lab):
    with pytest.raises(ModelError, match='"rate" does not vary'):
        estimated(lab, lab.monthly.assign(rate=0.1))


def test_variables_tied_by_an_identity_are_named(lab):
    variables = {"rate": {}, "gdp": {"transform": "growth"}}
    variables["spread"] = {"series": "rate", "minus": "stress"}
    with pytest.raises(ModelError, match="variables rate, spread, stress are tied"):
        estimated(lab, domestic={"variables": variables})


def test_a_fixed_threshold_is_kept(lab):
    draws = estimated(lab, domestic={"threshold": 0.35})[0]
    assert set(draws.query("block == 'domestic' and parameter == 'threshold'").value) == {0.35}


def test_diagnostics_match_the_theory_of_an_autoregressive_chain():
    chains = np.random.default_rng(0).normal(size=(4, 10_000, 4))
    for t in range(1, 10_000):
        chains[:, t, 1] += 0.8 * chains[:, t - 1, 1]
    chains[:2, :, 2] += 2
    chains[:, :, 3] = 7
    r_hat, effective = diagnostics(chains)
    assert r_hat == pytest.approx([1, 1, np.sqrt(1 + 8 / 7), 1], abs=0.01)
    assert effective[[0, 1, 3]] == pytest.approx([40_000, 40_000 * 0.2 / 1.8, 40_000], rel=0.12)
    assert effective[2] < 20


def test_chains_stuck_apart_are_not_taken_for_converged():
    r_hat, effective = diagnostics(np.repeat([1.0, 1.0, 2.0, 3.0], 100).reshape(4, 100, 1))
    assert r_hat > 100
    assert effective < 10
