"""A simplex method that solves many weighted quantile regressions on one design at once.

Each problem minimises Σ wᵢ ρ_τ(yᵢ − xᵢ'b). An optimum passes through p observations, the basis.
Give every observation a share cᵢ: 0 above the plane and 1 below it. The plane is optimal when the
shares of the basis that solve Σ wᵢ (τ − cᵢ) xᵢ = 0 all lie in [0, 1]. Otherwise one observation
with a share out of bounds leaves, and the plane turns about the others for as long as the loss
falls (Barrodale and Roberts, 1973). Every NumPy call below takes that step for the whole batch.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from creditstress.arrays import BoolArray, FloatArray, IntArray

SHARE_TOLERANCE = 1e-10
_FEWEST_CROSSINGS = 12


@dataclass
class Planes:
    """The current plane of each of m problems, for n observations and p terms."""

    weights: FloatArray
    """(m, n)."""
    basis: IntArray
    """(m, p): the observations on the plane."""
    edges: FloatArray
    """(m, p, p): row j moves the plane by 1 at basis[j] and by 0 at the rest of the basis."""
    residuals: FloatArray
    """(m, n). Infinite in the basis and at weight 0, so that no step ever crosses those."""

    @classmethod
    def through(cls, basis: IntArray, x: FloatArray, y: FloatArray, weights: FloatArray) -> Self:
        """Start every problem from the plane through the observations `basis` (p,)."""
        inverse = np.linalg.inv(x[basis])
        residuals = np.where(weights > 0, y - x @ (inverse @ y[basis]), np.inf)
        residuals[:, basis] = np.inf
        count = len(weights)
        return cls(
            weights, np.tile(basis, (count, 1)), np.tile(inverse.T, (count, 1, 1)), residuals
        )

    def take(self, rows: IntArray | BoolArray) -> "Planes":
        return Planes(self.weights[rows], self.basis[rows], self.edges[rows], self.residuals[rows])

    def coefficients(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """(m, p), refined once to remove the rounding that the steps leave in `edges`."""
        rough = np.einsum("mj,mjk->mk", y[self.basis], self.edges)
        missed = np.take_along_axis(y - rough @ x.T, self.basis, axis=1)
        return rough + np.einsum("mj,mjk->mk", missed, self.edges)

    def weight_below(self, x: FloatArray, totals: FloatArray) -> tuple[FloatArray, FloatArray]:
        """wᵢcᵢ outside the basis (m, n) and in it (m, p), where `totals` is τ Σ wᵢxᵢ."""
        outside = self.weights * (self.residuals < 0)
        return outside, np.einsum("mjk,mk->mj", self.edges, totals - outside @ x)


def descend(planes: Planes, x: FloatArray, quantiles: FloatArray) -> None:
    """Move each plane, in place, to the optimum for its quantile (m,).

    `x` has orthonormal columns and no residual outside a basis is zero. The number of steps is
    bounded, so callers check the result with `is_optimal`.
    """
    moving, index = planes, np.arange(len(quantiles))
    totals = quantiles[:, None] * (planes.weights @ x)
    for _ in range(100 + 50 * x.shape[1]):
        below = moving.weight_below(x, totals)[1]
        capacity = moving.weights[np.arange(len(index))[:, None], moving.basis]
        excess = np.maximum(-below, below - capacity)
        unsettled = excess.max(axis=1) > SHARE_TOLERANCE
        if not unsettled.all():
            settled = np.flatnonzero(~unsettled)
            planes.basis[index[settled]] = moving.basis[settled]
            planes.edges[index[settled]] = moving.edges[settled]
            planes.residuals[index[settled]] = moving.residuals[settled]
            if len(settled) == len(index):
                return
            moving, index, totals = moving.take(unsettled), index[unsettled], totals[unsettled]
            below, excess = below[unsettled], excess[unsettled]
        _pivot(moving, x, excess, np.sign(below))


def _pivot(planes: Planes, x: FloatArray, excess: FloatArray, sides: FloatArray) -> None:
    """Follow the steepest edge of each plane, and swap the observation it stops at in."""
    rows = np.arange(len(excess))
    lengths = np.sqrt(np.einsum("mjk,mjk->mj", planes.edges, planes.edges))
    leaving = ((excess - SHARE_TOLERANCE) / lengths).argmax(axis=1)
    side = sides[rows, leaving]
    edge = planes.edges[rows, leaving] * side[:, None]
    rise = edge @ x.T
    entering = _stopping_point(planes, rise, excess[rows, leaving])

    pivot = rise[rows, entering]
    step = planes.residuals[rows, entering] / pivot
    rise *= step[:, None]
    planes.residuals -= rise
    left = planes.basis[rows, leaving]
    planes.residuals[rows, left] = np.where(planes.weights[rows, left] > 0, -side * step, np.inf)
    planes.residuals[rows, entering] = np.inf
    planes.basis[rows, leaving] = entering

    edge /= pivot[:, None]
    planes.edges -= np.einsum(
        "mj,mk->mjk", np.einsum("mjk,mk->mj", planes.edges, x[entering]), edge
    )
    planes.edges[rows, leaving] = edge


def _stopping_point(planes: Planes, rise: FloatArray, descent: FloatArray) -> IntArray:
    """The observation at which the loss stops falling: a weighted median of the crossings.

    Only the nearest crossings are examined. Stopping at the last of them is a valid, shorter step.
    """
    count, observations = rise.shape
    nearest = max(_FEWEST_CROSSINGS, observations // 10)
    order = (rise / planes.residuals).argsort(axis=1)[:, : -nearest - 1 : -1]
    crossed = order + observations * np.arange(count)[:, None]
    slope_gained = np.abs(rise.take(crossed)) * planes.weights.take(crossed)
    falling = slope_gained.cumsum(axis=1)[:, :-1] < descent[:, None] - SHARE_TOLERANCE / 2
    return order[np.arange(count), falling.sum(axis=1)]


def is_optimal(
    planes: Planes, coefficients: FloatArray, x: FloatArray, y: FloatArray, quantiles: FloatArray
) -> BoolArray:
    """Whether duality proves each row of `coefficients` optimal for `y`.

    The planes only propose the shares. The proof, that they are feasible and leave no duality gap,
    is recomputed from the data.
    """
    rows = np.arange(len(quantiles))[:, None]
    totals = quantiles[:, None] * (planes.weights @ x)
    below, in_basis = planes.weight_below(x, totals)
    below[rows, planes.basis] = np.clip(in_basis, 0, planes.weights[rows, planes.basis])
    feasible = np.abs(totals - below @ x).max(axis=1) <= 10 * SHARE_TOLERANCE

    fitted = coefficients @ x.T
    residuals = y - fitted
    gap = np.einsum("mn,mn->m", residuals, below - planes.weights * (residuals < 0))
    rounding = 1e-14 * np.einsum("mn,mn->m", planes.weights, np.abs(fitted))
    return feasible & (gap <= rounding)
