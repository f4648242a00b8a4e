import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog

from creditstress.econometrics import quantile, simplex
from creditstress.econometrics.quantile import bootstrap_quantiles, fit_quantiles, resample_counts
from creditstress.errors import ModelError

LEVELS = np.arange(1, 20) / 20


@pytest.fixture(scope="module")
def sample(answers):
    data = answers("data")
    return np.column_stack([np.ones(len(data)), data.loc[:, "x1":"x9"]]), data["y"].to_numpy()


@pytest.fixture
def no_fallback(monkeypatch):
    monkeypatch.setattr(quantile, "_solve_by_highs", lambda *_: pytest.fail("fell back to HiGHS"))


def loss(x, y, coefficients, level, weights=1):
    residuals = y - x @ coefficients
    return np.sum(weights * residuals * (level - (residuals < 0)))


def least_loss(x, y, level, weights=1):
    """The primal programme, which the package does not use."""
    n, p = x.shape
    weights = weights * np.ones(n)
    return linprog(
        np.concatenate([np.zeros(p), level * weights, (1 - level) * weights]),
        A_eq=np.hstack([x, np.eye(n), -np.eye(n)]),
        b_eq=y,
        bounds=[(None, None)] * p + [(0, None)] * 2 * n,
    ).fun


def test_agrees_with_quantreg(sample, answers, no_fallback):
    expected = answers("quantreg").set_index("quantile")
    np.testing.assert_allclose(fit_quantiles(*sample, expected.index), expected, rtol=1e-8)


@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_units_do_not_matter(sample, scale, no_fallback):
    x, y = sample
    units = 10.0 ** np.arange(-8, 12, 2)
    scaled = fit_quantiles(x * units, y * scale, LEVELS)
    np.testing.assert_allclose(scaled * units / scale, fit_quantiles(x, y, LEVELS), rtol=1e-8)


def test_an_outlier_counts_only_by_its_side(sample, no_fallback):
    x, y = sample
    first = np.arange(len(y)) == 0
    far, near = fit_quantiles(x, y + 1e6 * first, [0.5]), fit_quantiles(x, y + first, [0.5])
    np.testing.assert_allclose(far, near, rtol=1e-8)


def test_an_intercept_alone_gives_the_order_statistics():
    y = np.random.default_rng(0).permutation(np.arange(1.0, 1002))
    assert fit_quantiles(np.ones((1001, 1)), y, [0.1, 0.5, 0.9])[:, 0] == pytest.approx(
        [101, 501, 901]
    )


@pytest.mark.parametrize("plane", [[0, 0, 0], [2, 0, 0], [1, -2, 3]])
@pytest.mark.parametrize("rows", [3, 40])
def test_points_on_one_plane_give_that_plane(plane, rows, no_fallback):
    x = np.column_stack([np.ones(rows), np.random.default_rng(1).normal(size=(rows, 2))])
    draws = bootstrap_quantiles(x, x @ plane, [0.1, 0.5], 10, np.random.default_rng(2))
    np.testing.assert_allclose(draws, np.broadcast_to(plane, draws.shape), atol=1e-12)


@given(st.integers(0, 10**6), st.integers(8, 40), st.integers(1, 4), st.booleans())
def test_every_resample_reaches_the_least_loss(seed, n, p, tied):
    rng = np.random.default_rng(seed)
    data = rng.integers(0, 3, (n, p)).astype(float) if tied else rng.standard_t(2, (n, p))
    x, y = np.column_stack([np.ones(n), data[:, 1:]]), data[:, 0]
    assume(np.linalg.matrix_rank(x) == p)
    levels = [0.9, 0.25, 0.5]
    draws = bootstrap_quantiles(x, y, levels, 3, np.random.default_rng(seed))
    counts = resample_counts(x, 3, np.random.default_rng(seed))
    for weights, fits in zip([1, *counts], [fit_quantiles(x, y, levels), *draws], strict=True):
        for level, fit in zip(levels, fits, strict=True):
            best = least_loss(x, y, level, weights)
            assert loss(x, y, fit, level, weights) == pytest.approx(best, rel=1e-9, abs=1e-10)


def test_a_bootstrap_in_batches_equals_fits_on_the_repeated_rows(sample, no_fallback):
    x, y = sample
    draws = bootstrap_quantiles(x, y, LEVELS, 600, np.random.default_rng(3))
    counts = resample_counts(x, 600, np.random.default_rng(3)).astype(int)
    assert (counts.sum(axis=1) == len(y)).all()
    for draw in (0, 299, 300, 599):
        rows = np.repeat(np.arange(len(y)), counts[draw])
        np.testing.assert_allclose(draws[draw], fit_quantiles(x[rows], y[rows], LEVELS), rtol=1e-7)


@pytest.mark.parametrize("fault", ["stops early", "never moves"])
def test_a_wrong_search_is_caught_and_solved_again(sample, answers, monkeypatch, fault):
    if fault == "stops early":
        right = simplex.search
        monkeypatch.setattr(quantile, "search", lambda x, y, w, q, b: right(x, y, w, q * 0.8, b))
    else:
        monkeypatch.setattr(simplex, "_pivot", lambda *_: None)
    expected = answers("quantreg").set_index("quantile")
    np.testing.assert_allclose(fit_quantiles(*sample, expected.index), expected, rtol=1e-7)


def test_a_resample_that_loses_rank_is_drawn_again():
    x = np.column_stack([np.ones(30), np.arange(30) == 7])
    counts = resample_counts(x, 200, np.random.default_rng(4))
    assert counts.shape == (200, 30)
    assert counts[:, 7].min() == 1


def test_refuses_a_bootstrap_that_hardly_ever_has_full_rank():
    with pytest.raises(ModelError, match="no bootstrap"):
        bootstrap_quantiles(np.eye(20), np.arange(20.0), [0.5], 5, np.random.default_rng(5))


@pytest.mark.parametrize(
    ("x", "y", "level", "message"),
    [
        ([[1, 2], [1, 2], [1, 2]], [1, 2, 3], 0.5, "linearly dependent"),
        ([[1, 0], [1, 0], [1, 0]], [1, 2, 3], 0.5, "linearly dependent"),
        ([[1, 2]], [1], 0.5, "linearly dependent"),
        ([[1], [1]], [1, np.nan], 0.5, "missing"),
        ([[1], [1]], [1, 2], 1.0, "between 0 and 1"),
    ],
)
def test_refuses(x, y, level, message):
    with pytest.raises(ModelError, match=message):
        fit_quantiles(np.array(x), np.array(y), [level])
