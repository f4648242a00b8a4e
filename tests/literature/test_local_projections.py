import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import expit, logit, ndtr, ndtri
from statsmodels.regression.linear_model import OLS

from creditstress.errors import ModelError, SettingsError
from creditstress.literature.local_projections import (
    fit_conditional,
    fit_macro,
    macro_state,
    project_conditional,
)
from creditstress.literature.responses import impulse_responses
from creditstress.settings.cdm import Window
from creditstress.settings.literature import LocalProjectionSettings

DYNAMICS = np.array([[0.6, -0.2], [0.1, 0.7]])
IMPACT = np.array([[1.0, 0.0], [0.4, 0.5]])


def clayton_step(previous, uniform, kappa=1.1):
    """Appendix A: the inverse of the Clayton copula's conditional distribution."""
    inverse = (uniform ** (-kappa / (1 + kappa)) - 1) * ndtr(previous) ** -kappa + 1
    return ndtri(inverse ** (-1 / kappa))


def test_the_clayton_example():
    uniforms = np.random.default_rng(0).random((400, 500))
    chains = ndtri(uniforms)
    for t in range(1, len(chains)):
        chains[t] = clayton_step(chains[t - 1], uniforms[t])
    chains[0] = np.nan  # parts the chains when they are laid end to end
    y = chains.T.reshape(-1, 1)

    def expected_after(value, degree):
        fit = fit_macro(y, np.ones(len(y), dtype=bool), 1, degree, 1)[0][0]
        return (macro_state(np.array([[value]]), [], degree) @ fit.coefficients)[0]

    truth = clayton_step(-3.0, np.linspace(0, 1, 20_001)[1:-1]).mean()
    assert truth == pytest.approx(-2.7, abs=0.05)
    assert expected_after(-3.0, 1) == pytest.approx(-1.5, abs=0.1)
    assert expected_after(-3.0, 2) == pytest.approx(-2.8, abs=0.1)
    assert expected_after(-3.0, 3) == pytest.approx(truth, abs=0.25)


@pytest.fixture(scope="module")
def economy():
    """A VAR, and log-odds that are cubic in its first variable."""
    rng = np.random.default_rng(1)
    macro = rng.normal(size=(8000, 2)) @ IMPACT.T
    for t in range(1, len(macro)):
        macro[t] += DYNAMICS @ macro[t - 1]
    push = np.r_[0, -0.1 * macro[:-1, 0] - 0.01 * macro[:-1, 0] ** 3]
    odds = -6 + lfilter([1], [1, -0.5], push + 0.05 * rng.normal(size=len(macro)))
    return macro, odds


@pytest.fixture(scope="module")
def respond(economy, long_frame):
    def run(length=8000, **options):
        macro, odds = (part[:length] for part in economy)
        return impulse_responses(
            long_frame("variable", "value", growth=macro[:, 0], rate=macro[:, 1]),
            long_frame("segment", "pd", corporate=expit(odds)),
            LocalProjectionSettings(**{"variables": ("growth", "rate"), "horizon": 3} | options),
            Window(),
            seed=1,
        )

    return run


@pytest.fixture(scope="module")
def responses(respond):
    return respond(starts={"slump": {"values": {"growth": -2.0}}})


def test_macro_responses_recover_the_var(responses):
    rows = responses[0].query("model == 'lp_linear' and start == 'average' and size == 1")
    for horizon, found in rows.groupby("horizon"):
        matrix = found.pivot(index="variable", columns="shocked", values="response")
        truth = np.linalg.matrix_power(DYNAMICS, horizon) @ IMPACT
        np.testing.assert_allclose(matrix, truth, atol=0.04)


def test_only_cubic_responses_depend_on_size_and_start(responses):
    per_unit = responses[0].assign(unit=lambda rows: rows["response"] / rows["size"])
    spread = per_unit.groupby(["model", "variable", "shocked", "horizon"])["unit"].agg(np.ptp)
    assert spread["lp_linear"].max() < 1e-12 < 1e-3 < spread["lp_cubic"].max()


@pytest.mark.parametrize(("start", "growth"), [("average", 0.0), ("slump", -2.0)])
def test_the_cubic_recovers_the_true_ratio_of_pds(responses, start, growth):
    rows = responses[1].query(
        "model == 'lp_cubic' and start == @start and shocked == 'growth' and horizon == 1"
    )
    shocked = growth + rows["size"]
    change = -0.1 * (shocked - growth) - 0.01 * (shocked**3 - growth**3)
    np.testing.assert_allclose(rows["ratio"], np.exp(change), rtol=0.06)


def test_the_band_is_that_of_the_newey_west_covariance(respond, economy):
    macro, odds = (part[:120] for part in economy)
    rows = respond(120, shock_covariance="unconditional")[1]
    row = rows.query("model == 'lp_linear' and shocked == 'rate' and size == 3 and horizon == 2")
    x = np.column_stack([np.ones(118), odds[:-2], macro[:-2]])
    fit = OLS(odds[2:], x).fit(cov_type="HAC", cov_kwds={"maxlags": 4, "use_correction": True})
    shock = 3 * np.linalg.cholesky(np.cov(macro.T))[1, 1]
    # PDs are small, so their ratio is nearly that of the odds.
    expected = np.exp(shock * fit.conf_int(0.05)[3])
    np.testing.assert_allclose(row[["lower_95", "upper_95"]].iloc[0], expected, rtol=0.01)
    base = fit.params @ [1, logit(expit(odds).mean()), *macro.mean(axis=0)]
    assert row["base_pd"].item() == pytest.approx(expit(base))


def test_a_shock_beyond_the_sample_is_flagged(respond):
    rows = respond(120, shocks=(0.5, 20.0), draws=100)[1]
    assert (rows["outside_range"] == (rows["size"] == 20)).all()


def test_a_conditional_projection_follows_the_path_past_its_longest_regression():
    rng = np.random.default_rng(2)
    macro = np.repeat(rng.normal(size=400), 20)[:, None]
    odds = lfilter([1], [1, -0.7], np.r_[0, 0.3 * macro[:-1, 0]] + 0.1 * rng.normal(size=8000))
    fits = fit_conditional(odds, macro, np.ones(8000, dtype=bool), 1, 3)
    path, spread = project_conditional(fits, 0.0, np.full((12, 1), 2.0), 1)
    steps = np.arange(1, 13)
    np.testing.assert_allclose(path, 2 * (1 - 0.7**steps), atol=0.05)
    np.testing.assert_allclose(spread, 0.1 * np.sqrt((1 - 0.49**steps) / 0.51), rtol=0.1)


def test_refuses(respond):
    with pytest.raises(SettingsError, match='Did you mean "growth"'):
        respond(60, variables=("grwth",))
    with pytest.raises(SettingsError, match=r"starts\.later"):
        respond(60, starts={"later": {"start": "2003Q1"}})
    with pytest.raises(ModelError, match=r"\[local_projections\].*too few"):
        respond(14)
