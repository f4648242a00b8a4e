"""Ridge regression with signs imposed, and its uncertainty from leaving out two years at a time."""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.errors import ModelError

BLOCK = 8
FEWEST_QUARTERS = 20
# Keeps the normal equations solvable when a column is constant, or is so outside one block.
_JITTER = 1e-8


@dataclass(frozen=True)
class SignedFit:
    """`coefficients` begin with the intercept.

    Each row of `shifts` is how far they move when one block of quarters is left out, latest block
    first, so `shifts.T @ shifts` is their jackknife covariance. `errors` are the residuals of each
    block under the fit that left it out.
    """

    coefficients: FloatArray
    shifts: FloatArray
    errors: FloatArray

    def stored(self) -> dict[str, FloatArray]:
        return {"coefficients": self.coefficients, "shifts": self.shifts, "errors": self.errors}


def usable_rows(segment: str, sample: BoolArray, x: FloatArray, y: FloatArray) -> BoolArray:
    """The sample's quarters in which everything is known."""
    rows = sample & np.isfinite(y) & np.isfinite(x).all(axis=1)
    if rows.sum() < FEWEST_QUARTERS:
        raise ModelError(
            f'"{segment}" has {rows.sum()} usable quarters, and the model needs {FEWEST_QUARTERS}.'
        )
    return rows


def solve_signed(gram: FloatArray, moment: FloatArray, signs: FloatArray) -> FloatArray:
    """The b that minimises b'Gb − 2b'm with each bⱼ signsⱼ ≥ 0. A sign of 0 leaves bⱼ free."""
    from scipy.linalg import solve_triangular
    from scipy.optimize import nnls

    # With the free terms first, the Cholesky factor's lower block has them partialled out.
    order = np.argsort(signs != 0, kind="stable")
    free, flip = int((signs == 0).sum()), np.where(signs == 0, 1.0, signs)[order]
    root = np.linalg.cholesky(gram[np.ix_(order, order)] * np.outer(flip, flip)).T
    target = solve_triangular(root, moment[order] * flip, trans="T", check_finite=False)
    solution = np.zeros(len(signs))
    if free < len(signs):
        solution[free:] = nnls(root[free:, free:], target[free:], maxiter=100 * len(signs))[0]
    if free:
        rest = target[:free] - root[:free, free:] @ solution[free:]
        solution[:free] = np.linalg.solve(root[:free, :free], rest)
    return (solution * flip)[np.argsort(order)]


def fit_signed(
    x: FloatArray,
    y: FloatArray,
    signs: FloatArray,
    penalty: FloatArray | float = 0.0,
    prior: FloatArray | float = 0.0,
) -> SignedFit:
    """Minimise Σ (y − a − xb)² + Σ penaltyⱼ (bⱼ − priorⱼ)² with each bⱼ of its sign or zero.

    `x` is (quarters, terms), without an intercept.
    """
    centre = x.mean(axis=0)
    spread = x.std(axis=0)
    spread = np.where(spread > 1e-12 * np.abs(centre), spread, 1.0)
    z = np.column_stack([np.ones(len(y)), (x - centre) / spread])
    weights = np.concatenate([[0.0], penalty / spread**2 + _JITTER])
    gram = z.T @ z + np.diag(weights)
    pull = np.concatenate([[0.0], penalty * prior / spread])
    solution = solve_signed(gram, z.T @ y + pull, np.concatenate([[0.0], signs]))

    active = solution != 0
    active[0] = True
    moves, errors = _jackknife(z[:, active], y - z @ solution, gram[np.ix_(active, active)])
    standardised = np.zeros((1 + len(moves), len(solution)))
    standardised[0], standardised[1:, active] = solution, moves
    slopes = standardised[:, 1:] / spread
    in_units = np.column_stack([standardised[:, 0] - slopes @ centre, slopes])
    return SignedFit(in_units[0], in_units[1:], errors)


def _jackknife(z: FloatArray, residuals: FloatArray, gram: FloatArray) -> tuple[FloatArray, ...]:
    """Exact leave-block-out results without refitting, by the Woodbury identity."""
    padding = -len(z) % BLOCK
    blocks = np.vstack([np.zeros((padding, z.shape[1])), z]).reshape(-1, BLOCK, z.shape[1])
    inside = np.concatenate([np.zeros(padding), residuals]).reshape(-1, BLOCK, 1)
    leverage = np.linalg.inv(gram) @ blocks.transpose(0, 2, 1)
    outside = np.linalg.solve(np.eye(BLOCK) - blocks @ leverage, inside)
    return -(leverage @ outside)[::-1, :, 0], outside.ravel()[padding:]
