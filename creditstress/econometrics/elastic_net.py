"""The cross-validated elastic net, with unpenalised terms and a cap on the number of terms.

With y and every column of x standardised, and s the standard deviation of y, it minimises

    ‖y − xb‖² / 2n + (penalty / s) Σ [mixing |bⱼ| + (1 − mixing) bⱼ² / 2]

where the sum runs over the penalised terms. This is the objective of R's glmnet.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.errors import ModelError

_PENALTIES = 100
_PENALTIES_AT_ONCE = 10
_TOLERANCE = 1e-9
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True)
class Choice:
    """The fit on all observations at one penalty, with its cross-validated error."""

    penalty: float
    mse: float
    mse_std_error: float
    coefficients: FloatArray
    """(p,), in the units of the data. Exactly zero for a term that is not selected."""
    intercept: float


@dataclass(frozen=True)
class CrossValidation:
    """The two usual choices of penalty, among those that respect the cap."""

    min_mse: Choice
    one_se: Choice
    """The largest penalty whose error is within one standard error of the least."""


def assign_folds(
    n: int, folds: int, scheme: Literal["random", "blocked"], rng: np.random.Generator
) -> IntArray:
    """The fold, from 0, of each of `n` observations. Blocked folds are runs of neighbours."""
    if not 2 <= folds <= n:
        raise ModelError(
            f"{n} observations cannot be split into {folds} folds. "
            "Use at least 2 folds, and no more than there are observations."
        )
    blocks = np.arange(n) * folds // n
    return rng.permutation(blocks) if scheme == "random" else blocks


def cross_validate(
    x: FloatArray,
    y: FloatArray,
    fold_ids: IntArray,
    *,
    unpenalized: BoolArray,
    mixing: float,
    max_terms: int,
) -> CrossValidation:
    """Choose the penalty by cross-validation. `x` (n, p) has no intercept column.

    The path ends before the first penalty at which the fit on all observations has more than
    `max_terms` nonzero coefficients, unpenalised ones included. A constant column gets zero, as
    does one that the unpenalised terms (those before it, if it is one of them) explain exactly.
    """
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    unpenalized = np.asarray(unpenalized, dtype=bool)
    _check(x, y, unpenalized, mixing, max_terms)
    whole = _Problem.of(x, y, unpenalized, mixing)
    penalties, coefficients = _capped_path(whole, max_terms)

    held_out = [fold_ids == fold for fold in np.unique(fold_ids)]
    errors = np.array([_error(x, y, rows, unpenalized, mixing, penalties) for rows in held_out])
    shares = np.mean(held_out, axis=1)
    mse = shares @ errors
    std_error = np.sqrt(shares @ (errors - mse) ** 2 / (len(held_out) - 1))

    def choice(step: np.intp) -> Choice:
        intercept = whole.intercepts(coefficients[step])
        figures = float(penalties[step]), float(mse[step]), float(std_error[step])
        return Choice(*figures, coefficients[step], float(intercept))

    best = mse.argmin()
    return CrossValidation(choice(best), choice(np.argmax(mse <= mse[best] + std_error[best])))


@dataclass(frozen=True)
class _Problem:
    """One sample, standardised, with the unpenalised terms partialled out of the rest."""

    x: FloatArray
    y: FloatArray
    mixing: float
    penalized: IntArray
    free: IntArray
    on_free: FloatArray
    """Least squares of the penalised columns, then y, on the free (unpenalised) columns."""
    means: FloatArray
    scales: FloatArray
    """Like `means`, for every column and then y."""

    @classmethod
    def of(cls, x: FloatArray, y: FloatArray, unpenalized: BoolArray, mixing: float) -> "_Problem":
        data = np.column_stack([x, y])
        means, scales = data.mean(axis=0), data.std(axis=0)
        varies = scales > 1e-13 * np.abs(means)
        scales = np.where(varies, scales, 1.0)
        data = (data - means) / scales * varies

        rest, free = data, []
        for column in np.flatnonzero(unpenalized):
            if rest[:, column].std() > _NEGLIGIBLE:
                direction = rest[:, column] / np.linalg.norm(rest[:, column])
                rest = rest - np.outer(direction, direction @ rest)
                free.append(column)
        remains = rest.std(axis=0) > _NEGLIGIBLE
        penalized = np.flatnonzero(remains[:-1] & ~unpenalized & remains[-1])
        on_free = np.linalg.lstsq(data[:, free], data[:, [*penalized, -1]])[0]
        return cls(
            np.asfortranarray(rest[:, penalized]),
            rest[:, -1].copy(),
            mixing,
            penalized,
            np.array(free, dtype=np.int64),
            on_free,
            means,
            scales,
        )

    def penalties(self) -> FloatArray:
        """glmnet's grid, down from the least penalty that selects nothing."""
        if not self.penalized.size:
            return np.zeros(1)
        largest = np.abs(self.y @ self.x).max() / len(self.y) / self.mixing * self.scales[-1]
        wide = len(self.y) < len(self.means) - 1
        return largest * np.geomspace(1, 1e-2 if wide else 1e-4, _PENALTIES)

    def solve(self, penalties: FloatArray, start: FloatArray | None = None) -> FloatArray:
        """Standardised coefficients of the penalised terms, shaped (penalties, terms)."""
        from sklearn import config_context
        from sklearn.linear_model import enet_path

        if not (self.penalized.size and penalties.all()):
            return np.zeros((len(penalties), self.penalized.size))
        with config_context(skip_parameter_validation=True):
            path = enet_path(
                self.x,
                self.y,
                l1_ratio=self.mixing,
                alphas=penalties / self.scales[-1],
                precompute=self.x.T @ self.x,
                Xy=self.y @ self.x,
                coef_init=None if start is None else start.copy(),
                check_input=False,
                tol=_TOLERANCE,
                max_iter=1_000_000,
            )[1].T
        return np.where(np.abs(path) > _NEGLIGIBLE * self.y.std(), path, 0.0)

    def in_units(self, path: FloatArray) -> FloatArray:
        """The coefficients of all terms in the units of the data, shaped (penalties, p)."""
        coefficients = np.zeros((len(path), len(self.means) - 1))
        coefficients[:, self.penalized] = path
        coefficients[:, self.free] = self.on_free[:, -1] - path @ self.on_free[:, :-1].T
        return coefficients * (self.scales[-1] / self.scales[:-1])

    def intercepts(self, coefficients: FloatArray) -> FloatArray:
        return self.means[-1] - coefficients @ self.means[:-1]


def _check(
    x: FloatArray, y: FloatArray, unpenalized: BoolArray, mixing: float, max_terms: int
) -> None:
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ModelError("The elastic net was given missing or infinite values.")
    if not 0 < mixing <= 1:
        raise ModelError(f"The mixing weight must be above 0 and at most 1, not {mixing:g}.")
    if unpenalized.sum() > max_terms:
        raise ModelError(
            f"The {unpenalized.sum()} unpenalised terms exceed the cap of {max_terms} terms. "
            "Raise the cap or penalise some of them."
        )


def _capped_path(problem: _Problem, max_terms: int) -> tuple[FloatArray, FloatArray]:
    """The penalties that respect the cap and their coefficients, solving little beyond them."""
    penalties = problem.penalties()
    path = np.zeros((1, problem.penalized.size))
    while len(path) < len(penalties):
        further = problem.solve(penalties[len(path) :][:_PENALTIES_AT_ONCE], path[-1])
        too_many = np.count_nonzero(further, axis=1) + problem.free.size > max_terms
        if too_many.any():
            path = np.vstack([path, further[: too_many.argmax()]])
            break
        path = np.vstack([path, further])
    return penalties[: len(path)], problem.in_units(path)


def _error(
    x: FloatArray,
    y: FloatArray,
    held_out: BoolArray,
    unpenalized: BoolArray,
    mixing: float,
    penalties: FloatArray,
) -> FloatArray:
    """The mean squared error on one fold, at each penalty, of the fit on the other folds."""
    problem = _Problem.of(x[~held_out], y[~held_out], unpenalized, mixing)
    coefficients = problem.in_units(problem.solve(penalties))
    predicted = x[held_out] @ coefficients.T + problem.intercepts(coefficients)
    return np.mean((y[held_out, None] - predicted) ** 2, axis=0)
