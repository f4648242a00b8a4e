"""Seemingly unrelated regressions (Zellner, 1962), by two-step generalised least squares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.econometrics.newey_west import long_run_products, orthonormalise

_LEAST_EIGENVALUE = 1e-8


@dataclass(frozen=True)
class System:
    coefficients: list[FloatArray]
    std_errors: list[FloatArray]
    residuals: FloatArray
    """(n, equations)."""


def fit_sur(designs: Sequence[FloatArray], y: FloatArray, bandwidth: int = 0) -> System:
    """Equation i regresses `y[:, i]` on `designs[i]` (n, pᵢ).

    The equations are weighted by the covariance of their least-squares residuals. With a
    `bandwidth` that is the long-run covariance, as in Mark, Ogaki and Sul's (2005) dynamic SUR.
    """
    bases, to_units = zip(*map(orthonormalise, designs), strict=True)
    first = np.column_stack([v - q @ (v @ q) for q, v in zip(bases, y.T, strict=True)])
    sizes = np.array([design.shape[1] for design in designs])
    precision = _precision(first, len(y) - sizes, bandwidth)

    stacked, equation = np.hstack(bases), np.repeat(np.arange(len(sizes)), sizes)
    covariance = np.linalg.inv(stacked.T @ stacked * precision[np.ix_(equation, equation)])
    weights = covariance @ np.sum(stacked * (y @ precision)[:, equation], axis=0)
    coefficients, std_errors = [], []
    for index, back in enumerate(to_units):
        own = equation == index
        coefficients.append(back @ weights[own])
        std_errors.append(np.sqrt(np.vecdot(back @ covariance[np.ix_(own, own)], back)))
    fitted = np.column_stack([x @ b for x, b in zip(designs, coefficients, strict=True)])
    return System(coefficients, std_errors, y - fitted)


def _precision(residuals: FloatArray, freedom: FloatArray, bandwidth: int) -> FloatArray:
    """The inverse of the errors' covariance, or of its diagonal when the data cannot give more.

    The diagonal amounts to least squares on each equation.
    """
    covariance = long_run_products(residuals, bandwidth) / np.sqrt(np.outer(freedom, freedom))
    spread = np.sqrt(np.diag(covariance)).clip(1e-100)
    correlation = covariance / np.outer(spread, spread)
    if freedom.min() <= len(freedom) or np.linalg.eigvalsh(correlation)[0] < _LEAST_EIGENVALUE:
        correlation = np.eye(len(freedom))
    return np.linalg.inv(correlation) / np.outer(spread, spread)
