"""A quasi-likelihood probit on a panel whose regressors vary by firm or by quarter, never by both.

The design matrix, a row per firm and quarter, is never built: its products are sums over firms
and over quarters.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.errors import ModelError

_ITERATIONS = 60
_TOLERANCE = 1e-4  # on the index. The step that meets it is taken, and leaves about its square.
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Block:
    """n firms, all observed in the same q quarters with the same outcome.

    `firm` is (n, p), `weights` (n,) and `macro` (q, m). In each quarter a firm counts `defaults`
    times as a default and `survivals` times as a survivor. The quarters lie in one `year`.
    """

    firm: FloatArray
    weights: FloatArray
    macro: FloatArray
    year: int
    defaults: FloatArray
    survivals: FloatArray

    def index(self, coefficients: FloatArray) -> FloatArray:
        split = self.firm.shape[1]
        return (self.firm @ coefficients[:split])[:, None] + self.macro @ coefficients[split:]

    def cross_products(self, weights: FloatArray) -> FloatArray:
        """Xᵀ diag(weights) X, for (n, q) weights."""
        between = self.firm.T @ weights @ self.macro
        firms = (self.firm.T * weights.sum(axis=1)) @ self.firm
        macro = (self.macro.T * weights.sum(axis=0)) @ self.macro
        return np.vstack([np.hstack([firms, between]), np.hstack([between.T, macro])])


@dataclass(frozen=True)
class ProbitFit:
    """The firm terms come first, then the macro terms."""

    coefficients: FloatArray
    covariance: FloatArray


@dataclass(frozen=True)
class _Point:
    """The log likelihood, with each year's part of its gradient and of its negative Hessian."""

    likelihood: float
    scores: FloatArray
    curvatures: FloatArray

    @property
    def information(self) -> FloatArray:
        return self.curvatures.sum(axis=0)


def fit_probit(
    blocks: Sequence[Block], names: Sequence[str], lags: int, start: FloatArray | None = None
) -> ProbitFit:
    """Maximise Σ defaults · log Φ(z) + survivals · log Φ(−z) by Newton's method.

    The first firm term must be the intercept. Errors may be correlated within a year, and up to
    `lags` years apart.
    """
    from scipy.special import ndtri

    if start is None:
        defaults = sum(block.weights.sum() * block.defaults.sum() for block in blocks)
        survivals = sum(block.weights.sum() * block.survivals.sum() for block in blocks)
        start = np.zeros(len(names))
        start[0] = ndtri(defaults / (defaults + survivals))
    coefficients, point = start, _evaluate(blocks, start)
    _require_full_rank(point.information, names)
    for _ in range(_ITERATIONS):
        step = _inverse(point.information) @ point.scores.sum(axis=0)
        moved = max(np.abs(block.index(step)).max() for block in blocks)
        if moved < _TOLERANCE:
            return ProbitFit(coefficients + step, _jackknife(point, lags))
        for length in 0.5 ** np.arange(30):
            reached = _evaluate(blocks, coefficients + length * step)
            if reached.likelihood >= point.likelihood - 1e-10 * abs(point.likelihood):
                break
        coefficients, point = coefficients + length * step, reached
        if _weakest_direction(point.information)[0] < 1e-14:
            break
    spread = np.sqrt(np.diag(_evaluate(blocks, start).information))
    drifting = int(np.argmax((np.abs(coefficients - start) * spread)[1:])) + 1
    raise ModelError(
        f'the likelihood has no maximum, as "{names[drifting]}", alone or with other terms, '
        "separates the defaults from the survivors"
    )


def _evaluate(blocks: Sequence[Block], coefficients: FloatArray) -> _Point:
    from scipy.special import log_ndtr

    first, last = min(block.year for block in blocks), max(block.year for block in blocks)
    scores = np.zeros((last - first + 1, len(coefficients)))
    likelihood, curvatures = 0.0, np.zeros((*scores.shape, len(coefficients)))
    for block in blocks:
        index = block.index(coefficients)
        log_density = -(index**2) / 2 - _LOG_ROOT_TWO_PI
        slope, curvature = np.zeros_like(index), np.zeros_like(index)
        for sign, counts in ((1, block.defaults), (-1, block.survivals)):
            if counts.any():
                weights = block.weights[:, None] * counts
                log_chance = log_ndtr(sign * index)
                mills = np.exp(log_density - log_chance)
                likelihood += float((weights * log_chance).sum())
                slope += sign * weights * mills
                curvature += weights * mills * (mills + sign * index)
        score = slope.sum(axis=1) @ block.firm, slope.sum(axis=0) @ block.macro
        scores[block.year - first] += np.concatenate(score)
        curvatures[block.year - first] += block.cross_products(curvature)
    return _Point(likelihood, scores, curvatures)


def _jackknife(point: _Point, lags: int) -> FloatArray:
    """The covariance from how far one Newton step moves the estimates when each year is left out.

    Products of different years' moves get Bartlett weights. The plain sandwich is too small here,
    as a few extreme years decide the cubic terms and so fit themselves.
    """
    _, scales = unit_diagonal(point.information)
    without = (point.information - point.curvatures) / np.outer(scales, scales)
    inverses = np.linalg.pinv(without, rtol=1e-14, hermitian=True)
    moves = np.einsum("yij,yj->yi", inverses, point.scores / scales) / scales
    apart = np.abs(np.subtract.outer(np.arange(len(moves)), np.arange(len(moves))))
    return moves.T @ np.maximum(1 - apart / (lags + 1), 0) @ moves


def unit_diagonal(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """`matrix` rescaled like a correlation matrix, and the scales. Cubes need it for accuracy."""
    scales = np.sqrt(np.maximum(np.diag(matrix), 0))
    scales = np.where(scales > 0, scales, 1.0)
    return matrix / np.outer(scales, scales), scales


def _inverse(information: FloatArray) -> FloatArray:
    scaled, scales = unit_diagonal(information)
    return np.linalg.inv(scaled) / np.outer(scales, scales)


def _weakest_direction(information: FloatArray) -> tuple[float, FloatArray]:
    values, vectors = np.linalg.eigh(unit_diagonal(information)[0])
    return float(values[0]), np.abs(vectors[:, 0])


def _require_full_rank(information: FloatArray, names: Sequence[str]) -> None:
    strength, direction = _weakest_direction(information)
    if strength < 1e-12:
        tied = [name for name, share in zip(names, direction, strict=True) if share > 0.01]
        raise ModelError(f"these terms are constant or collinear: {', '.join(tied)}")
