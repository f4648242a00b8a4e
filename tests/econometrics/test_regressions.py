import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from creditstress.econometrics.newey_west import regress
from creditstress.econometrics.sur import fit_sur
from creditstress.errors import ModelError


def design(data, *names):
    return np.column_stack([np.ones(len(data)), data[list(names)]])


@pytest.mark.parametrize(("overlap", "bandwidth"), [(0, 4), (8, 8)])
def test_newey_west_agrees_with_statsmodels(answers, overlap, bandwidth):
    data = answers("data")
    x, y = design(data, "x1", "x2", "x3", "x4"), data["y"].to_numpy()
    ours = regress(x, y, overlap)
    theirs = OLS(y, x).fit(cov_type="HAC", cov_kwds={"maxlags": bandwidth, "use_correction": True})
    np.testing.assert_allclose(ours.coefficients, theirs.params, rtol=1e-8)
    np.testing.assert_allclose(ours.root @ ours.root.T, theirs.cov_params(), rtol=1e-7)
    np.testing.assert_allclose(ours.sigma**2, theirs.scale)


def test_refuses_a_thin_or_dependent_design(answers):
    data = answers("data")
    with pytest.raises(ModelError, match="7 usable quarters are too few for 2"):
        regress(design(data[:7], "x1"), np.ones(7))
    with pytest.raises(ModelError, match="linearly dependent"):
        regress(design(data, "x1", "x1"), data["y"].to_numpy())


def test_sur_agrees_with_systemfit(answers):
    data, expected = answers("data"), answers("systemfit")
    designs = [design(data, "x1", "x2"), design(data, "x2", "x3", "x4"), design(data, "x5")]
    system = fit_sur(designs, data[["x8", "x9", "x10"]].to_numpy())
    np.testing.assert_allclose(np.concatenate(system.coefficients), expected["estimate"], rtol=1e-8)
    np.testing.assert_allclose(np.concatenate(system.std_errors), expected["std_error"], rtol=1e-8)


def test_dynamic_sur_of_one_equation_has_the_long_run_standard_error():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=20_001)
    y = (noise[1:] + 0.8 * noise[:-1])[:, None]  # its long-run standard deviation is 1.8
    error = fit_sur([np.ones_like(y)], y, bandwidth=40).std_errors[0][0]
    assert error * np.sqrt(len(y)) == pytest.approx(1.8, rel=0.06)


@pytest.mark.parametrize("fault", ["twin equations", "more equations than quarters"])
def test_sur_without_an_invertible_covariance_is_least_squares(fault):
    rng = np.random.default_rng(1)
    designs, y = list(rng.normal(size=(20, 15, 2))), rng.normal(size=(15, 20))
    if fault == "twin equations":
        designs, y = [designs[0], designs[0], designs[1]], y[:, [0, 0, 1]]
    expected = [np.linalg.lstsq(x, column)[0] for x, column in zip(designs, y.T, strict=True)]
    np.testing.assert_allclose(fit_sur(designs, y).coefficients, expected)
