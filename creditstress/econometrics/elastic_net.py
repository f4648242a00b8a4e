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
_PENALTIES_AT_ONCE = 20
_SIGN_GUESSES = 8
_ROUGH, _TIGHT = 1e-4, 1e-10  # scikit-learn's tolerance, before and in place of `_solve_by_signs`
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
    folds = [_Problem.of(x[~rows], y[~rows], unpenalized, mixing) for rows in held_out]
    paths = zip(folds, _fold_paths(folds, penalties), held_out, strict=True)
    errors = np.array([fold.error(path, x[rows], y[rows]) for fold, path, rows in paths])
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
    """Zero in the columns that the penalty has no say in."""
    y: FloatArray
    gram: FloatArray
    moments: FloatArray
    """x'y / n, as `gram` is x'x / n."""
    mixing: float
    free: IntArray
    on_free: FloatArray
    """Least squares of every column, then y, on the free (unpenalised) columns."""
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
        rest = rest * (rest.std(axis=0) > _NEGLIGIBLE)
        on_free = np.linalg.lstsq(data[:, free], data)[0]
        columns, response = np.asfortranarray(rest[:, :-1]), rest[:, -1].copy()
        products = columns.T @ columns / len(y), response @ columns / len(y)
        indices = np.array(free, dtype=np.int64)
        return cls(columns, response, *products, mixing, indices, on_free, means, scales)

    def penalties(self) -> FloatArray:
        """glmnet's grid, down from the least penalty that selects nothing."""
        largest = np.abs(self.moments).max(initial=0) / self.mixing
        if not largest:
            return np.zeros(1)
        wide = len(self.y) < self.x.shape[1]
        return largest * self.scales[-1] * np.geomspace(1, 1e-2 if wide else 1e-4, _PENALTIES)

    def descend(self, penalties: FloatArray, start: FloatArray, tolerance: float) -> FloatArray:
        """Standardised penalised coefficients by coordinate descent, shaped (penalties, p)."""
        from sklearn import config_context
        from sklearn.linear_model import enet_path

        with config_context(skip_parameter_validation=True):
            path = enet_path(
                self.x,
                self.y,
                l1_ratio=self.mixing,
                alphas=penalties / self.scales[-1],
                precompute=self.gram * len(self.y),
                Xy=self.moments * len(self.y),
                coef_init=start.copy(),
                check_input=False,
                tol=tolerance,
                max_iter=1_000_000,
            )[1].T
        return np.where(np.abs(path) > _NEGLIGIBLE * self.y.std(), path, 0.0)

    def in_units(self, path: FloatArray) -> FloatArray:
        """The coefficients of all terms in the units of the data, shaped (penalties, p)."""
        coefficients = path.copy()
        coefficients[:, self.free] = self.on_free[:, -1] - path @ self.on_free[:, :-1].T
        return coefficients * (self.scales[-1] / self.scales[:-1])

    def intercepts(self, coefficients: FloatArray) -> FloatArray:
        return self.means[-1] - coefficients @ self.means[:-1]

    def error(self, path: FloatArray, x: FloatArray, y: FloatArray) -> FloatArray:
        """The mean squared error of each fit in `path` on other observations."""
        coefficients = self.in_units(path)
        predicted = x @ coefficients.T + self.intercepts(coefficients)
        return np.mean((y[:, None] - predicted) ** 2, axis=0)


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
    path = np.zeros((1, problem.x.shape[1]))
    while len(path) < len(penalties):
        stretch = penalties[len(path) :][:_PENALTIES_AT_ONCE]
        rough = problem.descend(stretch, path[-1], _ROUGH)
        further = _finish([problem] * len(stretch), stretch, rough)
        too_many = np.count_nonzero(further, axis=1) + problem.free.size > max_terms
        if too_many.any():
            path = np.vstack([path, further[: too_many.argmax()]])
            break
        path = np.vstack([path, further])
    return penalties[: len(path)], problem.in_units(path)


def _fold_paths(folds: list[_Problem], penalties: FloatArray) -> FloatArray:
    """Every fold's standardised coefficients (folds, penalties, p), each from the two before."""
    paths = np.zeros((len(folds), len(penalties), len(folds[0].moments)))
    last = before = np.zeros_like(paths[:, 0])
    for step in np.flatnonzero(penalties):
        guess = 2 * last - before
        guess[guess * last <= 0] = 0
        paths[:, step] = _finish(folds, np.full(len(folds), penalties[step]), guess)
        before, last = last, paths[:, step]
    return paths


def _finish(problems: list[_Problem], penalties: FloatArray, starts: FloatArray) -> FloatArray:
    """The optimum of each problem at its penalty, from a point near it.

    Coordinate descent finds the signs quickly but the last digits slowly. Given the signs, the
    optimum solves a linear system. Descent takes over where that short cut does not settle.
    """
    relative = (penalties / [problem.scales[-1] for problem in problems])[:, None]
    lasso = relative * problems[0].mixing
    gram = np.array([problem.gram for problem in problems])
    moments = np.array([problem.moments for problem in problems])
    solutions, settled = _solve_by_signs(gram, moments, lasso, relative - lasso, starts)
    for row in np.flatnonzero(~settled):
        solutions[row] = problems[row].descend(penalties[[row]], starts[row], _TIGHT)[0]
    return solutions


def _solve_by_signs(
    gram: FloatArray, moments: FloatArray, lasso: FloatArray, ridge: FloatArray, start: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """Solve for guessed signs and correct the guess. Also says where the optimum was reached."""
    solution, slopes = start.copy(), moments - np.matvec(gram, start)
    signs = np.where(start != 0, np.sign(start), np.sign(slopes) * (np.abs(slopes) > lasso))
    settled = np.zeros(len(gram), dtype=bool)
    for _ in range(_SIGN_GUESSES):
        rows = np.flatnonzero(~settled)
        targets = moments[rows] - lasso[rows] * signs[rows]
        solution[rows] = _solve_active(gram[rows], ridge[rows], targets, np.abs(signs[rows]))
        slopes = moments - np.matvec(gram, solution)
        joining = (signs == 0) & (np.abs(slopes) > lasso * (1 + _NEGLIGIBLE))
        leaving = signs * solution < 0
        settled = ~(joining | leaving).any(axis=1)
        if settled.all():
            break
        signs = np.where(joining, np.sign(slopes), signs * ~leaving)
    return solution, settled


def _solve_active(
    gram: FloatArray, ridge: FloatArray, targets: FloatArray, active: FloatArray
) -> FloatArray:
    """(gram + ridge) b = targets among the terms where `active` is 1, and zero elsewhere."""
    solution, terms = np.zeros_like(targets), np.flatnonzero(active.any(axis=0))
    if 4 * len(terms) < 3 * targets.shape[1]:
        gram, active = gram[:, terms[:, None], terms], active[:, terms]
    else:
        terms = np.arange(targets.shape[1])
    system = np.einsum("mjk,mj,mk->mjk", gram, active, active)
    np.einsum("mjj->mj", system)[:] += np.maximum(ridge, 1e-13) + (1 - active)
    solution[:, terms] = np.linalg.solve(system, (targets[:, terms] * active)[..., None])[..., 0]
    return solution
