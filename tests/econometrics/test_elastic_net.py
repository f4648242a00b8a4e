import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress.econometrics import elastic_net
from creditstress.econometrics.elastic_net import assign_folds, cross_validate
from creditstress.errors import ModelError


@pytest.fixture(scope="module")
def sample(answers):
    data = answers("data")
    return data.loc[:, "x1":].to_numpy(), data["y"].to_numpy(), data["fold"].to_numpy()


def net(x, y, folds, free=(), mixing=0.5, max_terms=15):
    unpenalized = np.isin(np.arange(x.shape[1]), free)
    return cross_validate(x, y, folds, unpenalized=unpenalized, mixing=mixing, max_terms=max_terms)


@pytest.mark.parametrize("short_cut", [True, False])
@pytest.mark.parametrize("case", range(5))
def test_agrees_with_glmnet(sample, answers, case, short_cut, monkeypatch):
    if not short_cut:
        monkeypatch.setattr(elastic_net, "_SIGN_GUESSES", 0)
    expected = answers("glmnet").iloc[2 * case : 2 * case + 2]
    rows, free, mixing, cap = (expected[name].iloc[0] for name in expected.columns[:4])
    result = net(*(part[:rows] for part in sample), range(free), mixing, cap)
    for _, row in expected.iterrows():
        choice = getattr(result, row["choice"])
        ours = [choice.penalty, choice.mse, choice.mse_std_error, choice.intercept]
        theirs = row["penalty":].to_numpy(float)
        np.testing.assert_allclose([*ours, *choice.coefficients], theirs, rtol=1e-5)


@pytest.mark.parametrize("scale", [1e-9, 100])
def test_units_do_not_matter(sample, scale):
    x, y, folds = sample
    units = 10.0 ** np.linspace(-6, 6, x.shape[1])
    plain, scaled = net(x, y, folds, [3]).one_se, net(x * units, y * scale, folds, [3]).one_se
    np.testing.assert_allclose(scaled.coefficients * units / scale, plain.coefficients, rtol=1e-8)
    assert scaled.mse / scale**2 == pytest.approx(plain.mse, rel=1e-8, abs=0)


def test_columns_that_add_nothing_get_zero_and_change_nothing(sample):
    x, y, folds = sample
    idle = np.column_stack([np.full(len(y), 0.1), np.zeros(len(y)), x[:, :2] @ [2, -1], x[:, 0]])
    wider = net(np.hstack([x, idle]), y, folds, [0, 1, 34, 37]).min_mse
    np.testing.assert_allclose(wider.coefficients[:34], net(*sample, [0, 1]).min_mse.coefficients)
    assert not wider.coefficients[34:].any()


def test_twin_columns_share_their_effect(sample):
    x, y, folds = sample
    twins = net(np.column_stack([x, x[:, 2]]), y, folds).min_mse.coefficients
    assert twins[2] > 0
    assert twins[-1] == pytest.approx(twins[2], rel=1e-8, abs=0)


@pytest.mark.parametrize("free", [[0, 1, 2], [0, 1]])
def test_nothing_to_select_leaves_least_squares(sample, free):
    x, y, folds = sample
    choice = net(x[:, :3], y, folds, free, max_terms=len(free)).min_mse
    expected = np.linalg.lstsq(np.column_stack([np.ones(len(y)), x[:, free]]), y)[0]
    np.testing.assert_allclose([choice.intercept, *choice.coefficients[free]], expected)


@pytest.mark.parametrize("columns", [0, 5])
def test_a_constant_response_selects_nothing(sample, columns):
    x, y, folds = sample
    choice = net(x[:, :columns], np.full(len(y), 0.003), folds).one_se
    assert not choice.coefficients.any()
    assert choice.intercept == pytest.approx(0.003)


@given(st.integers(0, 10**6), st.integers(4, 30), st.integers(1, 8), st.sampled_from([0.2, 0.5, 1]))
def test_choices_are_optimal_and_respect_the_cap(seed, p, cap, mixing):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(25, p)) + rng.normal(size=(25, 1))
    x[:, 3] = x[:, 1] - x[:, 2]
    x[:, -1] += 50 * (np.arange(25) == 0) * (p > 4)
    y = x[:, :3].sum(axis=1) + rng.normal(size=25)
    result = net(x, y, assign_folds(25, 5, "random", rng), [0], mixing, cap)
    assert result.one_se.penalty >= result.min_mse.penalty
    assert result.one_se.mse <= result.min_mse.mse + result.min_mse.mse_std_error
    for choice in (result.min_mse, result.one_se):
        assert np.count_nonzero(choice.coefficients) <= cap
        residuals = y - choice.intercept - x @ choice.coefficients
        slopes = residuals @ (x / x.std(axis=0)) / 25 / choice.penalty
        standardised = choice.coefficients * x.std(axis=0) / y.std()
        pull = (slopes - (1 - mixing) * standardised)[1:] / mixing
        kept = standardised[1:] != 0
        assert slopes[0] == pytest.approx(0, abs=1e-6)
        np.testing.assert_allclose(pull[kept], np.sign(standardised[1:][kept]), atol=1e-5)
        assert (np.abs(pull) < 1 + 1e-5).all()


def test_folds_are_even_and_blocked_ones_are_runs():
    blocked = assign_folds(114, 10, "blocked", np.random.default_rng(0))
    shuffled = assign_folds(114, 10, "random", np.random.default_rng(0))
    assert set(np.bincount(blocked)) == {11, 12}
    assert blocked.tolist() == sorted(shuffled) != shuffled.tolist()


def test_refuses(sample):
    x, y, folds = sample
    with pytest.raises(ModelError, match="cannot be split"):
        assign_folds(5, 10, "random", np.random.default_rng(0))
    with pytest.raises(ModelError, match="exceed the cap"):
        net(x, y, folds, [0, 1], max_terms=1)
    with pytest.raises(ModelError, match="mixing"):
        net(x, y, folds, mixing=0)
    with pytest.raises(ModelError, match="missing"):
        net(x, y * np.nan, folds)
