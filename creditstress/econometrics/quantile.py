"""Exact linear quantile regression and its pairs bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from creditstress.arrays import FloatArray, IntArray
from creditstress.econometrics.simplex import prove, search
from creditstress.errors import ModelError

_BATCH_CELLS = 60_000  # resamples × observations solved together: what fits a processor's cache
_TIE_BREAK = 1e-10
_MOST_DRAWS_PER_RESAMPLE = 100


def fit_quantiles(
    x: FloatArray, y: FloatArray, quantiles: Sequence[float] | FloatArray
) -> FloatArray:
    """The b that minimises Σ ρ_τ(yᵢ − xᵢ'b) for each quantile τ, shaped (quantiles, p).

    `x` (n, p) has full column rank and includes the intercept. Where several planes share the
    least loss, one that passes through p observations is returned.
    """
    levels = _levels(quantiles)
    design = _Design.of(x, y)
    weights = np.ones((len(levels), len(y)))
    return design.solve(weights, levels[None, :], _spanning_rows(design.x))[0]


def bootstrap_quantiles(
    x: FloatArray,
    y: FloatArray,
    quantiles: Sequence[float] | FloatArray,
    resamples: int,
    rng: np.random.Generator,
) -> FloatArray:
    """`fit_quantiles` on resampled rows, shaped (resamples, quantiles, p).

    Every quantile sees the same resamples, so the draws give a joint covariance. A resample that
    loses rank has no unique fit and is drawn again.
    """
    levels = _levels(quantiles)
    design = _Design.of(x, y)
    counts = resample_counts(design.x, resamples, rng)
    order = np.argsort(levels, kind="stable")  # so that each starts from its neighbour's fit
    start = design.basis_at(levels.min())
    draws = np.empty((resamples, len(levels), design.x.shape[1]))
    batches = min(resamples, -(-counts.size // _BATCH_CELLS))
    with threadpool_limits(1):  # on matrices this small, more threads only get in each other's way
        for batch in np.array_split(np.arange(resamples), batches):
            schedule = np.tile(levels[order, None], len(batch))
            draws[batch, order[:, None]] = design.solve(counts[batch], schedule, start)
    return draws


def resample_counts(x: FloatArray, resamples: int, rng: np.random.Generator) -> FloatArray:
    """How often each row of `x` occurs in each resample of full rank, shaped (resamples, n)."""
    observations, terms = x.shape
    orthonormal = np.linalg.qr(x).Q
    products = np.einsum("nj,nk->njk", orthonormal, orthonormal).reshape(observations, -1)
    counts = np.empty((0, observations))
    for _ in range(_MOST_DRAWS_PER_RESAMPLE):
        rows = rng.integers(observations, size=(resamples, observations))
        rows += observations * np.arange(resamples)[:, None]
        drawn = np.bincount(rows.ravel(), minlength=rows.size).reshape(rows.shape).astype(float)
        smallest = np.linalg.eigvalsh((drawn @ products).reshape(-1, terms, terms))[:, 0]
        counts = np.vstack([counts, drawn[smallest > 1e-12]])
        if len(counts) >= resamples:
            return counts[:resamples]
    raise ModelError(
        f"Fewer than 1 in {_MOST_DRAWS_PER_RESAMPLE} resamples of these {observations} "
        f"observations can identify all {terms} coefficients, so there is no bootstrap. "
        "Use fewer terms, above all those that are zero in most quarters, or a longer history."
    )


@dataclass(frozen=True)
class _Design:
    """The regression on orthonormal columns, where tolerances do not depend on units."""

    x: FloatArray
    y: FloatArray
    untied: FloatArray
    """`y` moved in its tenth digit, so that no p + 1 points share a plane and no step cycles."""
    to_units: FloatArray

    @classmethod
    def of(cls, x: FloatArray, y: FloatArray) -> "_Design":
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        if not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise ModelError("A quantile regression was given missing or infinite values.")
        lengths = np.linalg.norm(x, axis=0)
        if not lengths.all() or np.linalg.matrix_rank(x / lengths) < x.shape[1]:
            raise ModelError(
                f"The {x.shape[1]} terms of a quantile regression are linearly dependent over its "
                f"{len(x)} observations. Drop a term or use a longer history."
            )
        orthonormal, triangle = np.linalg.qr(x / lengths)
        typical = np.median(np.abs(y[y != 0])) if y.any() else 1.0
        jitter = np.random.default_rng(0).uniform(-_TIE_BREAK, _TIE_BREAK, len(y))
        untied = y + jitter * (np.abs(y) + typical)
        return cls(orthonormal, y, untied, np.linalg.inv(triangle).T / lengths)

    def basis_at(self, quantile: float) -> IntArray:
        """The observations that the fit on the whole sample passes through."""
        weights, start = np.ones((1, len(self.y))), _spanning_rows(self.x)
        basis = search(self.x, self.untied, weights, np.array([[quantile]]), start).basis[0, 0]
        return basis if np.linalg.cond(self.x[basis]) < 1e8 else start

    def solve(self, weights: FloatArray, quantiles: FloatArray, start: IntArray) -> FloatArray:
        """Coefficients (q, m, p) in the data's units. HiGHS solves any not proved optimal."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # fails the proof
            found = search(self.x, self.untied, weights, quantiles, start)
            coefficients, proved = prove(found, self.x, self.y, weights, quantiles)
        for stage, row in np.argwhere(~proved):
            quantile = quantiles[stage, row]
            coefficients[stage, row] = _solve_by_highs(self.x, self.y, weights[row], quantile)
        return coefficients @ self.to_units


def _levels(quantiles: Sequence[float] | FloatArray) -> FloatArray:
    levels = np.asarray(quantiles, dtype=float)
    if not (levels.size and ((levels > 0) & (levels < 1)).all()):
        raise ModelError(f"Quantiles must lie strictly between 0 and 1, not {levels.tolist()}.")
    return levels


def _spanning_rows(x: FloatArray) -> IntArray:
    """p rows far from linear dependence, by Gram-Schmidt with pivoting."""
    remainder, rows = x.copy(), []
    for _ in range(x.shape[1]):
        squares = np.einsum("nk,nk->n", remainder, remainder)
        row = squares.argmax()
        remainder -= np.outer(remainder @ remainder[row], remainder[row] / squares[row])
        rows.append(row)
    return np.array(rows)


def _solve_by_highs(
    x: FloatArray, y: FloatArray, weights: FloatArray, quantile: float
) -> FloatArray:
    """Solve the dual programme, whose multipliers are the coefficients."""
    from scipy.optimize import linprog

    centre = x.T @ y  # HiGHS has absolute tolerances, so it gets residuals of about 1
    residuals = y - x @ centre
    scale = np.abs(residuals).mean() or 1.0
    result = linprog(
        -residuals / scale,
        A_eq=x.T,
        b_eq=np.zeros(x.shape[1]),
        bounds=np.outer(weights, [quantile - 1, quantile]),
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if not result.success:
        raise ModelError(f"The regression at quantile {quantile:g} failed: {result.message}")
    return centre - scale * result.eqlin.marginals
