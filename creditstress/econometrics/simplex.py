"""A simplex method that solves many weighted quantile regressions on one design at once.

Each problem minimises Σ wᵢ ρ_τ(yᵢ − xᵢ'b). An optimum passes through p observations, the basis.
Give every observation a share cᵢ: 0 above the plane and 1 below it. The plane is optimal when the
shares of the basis that solve Σ wᵢ (τ − cᵢ) xᵢ = 0 all lie in [0, 1]. Otherwise one observation
with a share out of bounds leaves, and the plane turns about the others for as long as the loss
falls (Barrodale and Roberts, 1973). Every NumPy call below takes that step for the whole batch.

Shapes: m problems, q quantiles for each, n observations, p terms.
"""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import BoolArray, FloatArray, IntArray

_TOLERANCE = 1e-10
_FEWEST_CROSSINGS = 12


@dataclass(frozen=True)
class Vertices:
    """Where the search ended, for each quantile of each problem."""

    basis: IntArray
    """(q, m, p): the observations on the plane."""
    edges: FloatArray
    """(q, m, p, p): row j moves the plane by 1 at basis[j] and by 0 at the rest of the basis."""
    below: BoolArray
    """(q, m, n): the observations under the plane."""


@dataclass(frozen=True)
class _Planes:
    """The problems still being solved. The arrays change in place."""

    problem: IntArray
    stage: IntArray
    """(m,): how many of its quantiles each has finished."""
    weights: FloatArray
    totals: FloatArray
    """(m, p): Σ wᵢxᵢ."""
    basis: IntArray
    edges: FloatArray
    residuals: FloatArray
    """(m, n). Infinite in the basis and at weight 0, so that no step ever crosses those."""

    def take(self, rows: IntArray) -> "_Planes":
        return _Planes(*(array.take(rows, axis=0) for array in vars(self).values()))


def search(
    x: FloatArray, y: FloatArray, weights: FloatArray, quantiles: FloatArray, start: IntArray
) -> Vertices:
    """Solve each row of `weights` (m, n) at its `quantiles` (q, m) in turn, each from the last.

    `x` has orthonormal columns, and no p + 1 points share a plane. Every problem begins at the
    basis `start` (p,). The number of steps is bounded, so callers check the result with `prove`.
    """
    (stages, count), (observations, terms) = quantiles.shape, x.shape
    found = Vertices(
        np.zeros((stages, count, terms), dtype=np.int64),
        np.zeros((stages, count, terms, terms)),
        np.zeros((stages, count, observations), dtype=bool),
    )
    planes = _starting_planes(x, y, weights, start)
    for _ in range(stages * (100 + 50 * terms)):
        excess, sides = _advance(planes, x, quantiles, found)
        unfinished = np.flatnonzero(planes.stage < stages)
        if not unfinished.size:
            break
        if unfinished.size < len(planes.stage):
            planes, excess, sides = planes.take(unfinished), excess[unfinished], sides[unfinished]
        _pivot(planes, x, excess, sides)
    return found


def prove(
    found: Vertices, x: FloatArray, y: FloatArray, weights: FloatArray, quantiles: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """The coefficients of each vertex for `y` (q, m, p), and whether duality proves them optimal.

    The vertices only propose the shares. The proof, that they are feasible and leave no duality
    gap, is recomputed from the data.
    """
    coefficients, proved = np.empty(found.basis.shape), np.empty(quantiles.shape, dtype=bool)
    rows = np.arange(len(weights))[:, None]
    totals, rounding = weights @ x, 1e-14 * (weights @ np.abs(y))
    for stage, (basis, edges) in enumerate(zip(found.basis, found.edges, strict=True)):
        rough = np.vecmat(y[basis], edges)
        missed = y[basis] - (rough @ x.T)[rows, basis]  # the rounding that steps leave in `edges`
        coefficients[stage] = rough + np.vecmat(missed, edges)

        wanted = quantiles[stage, :, None] * totals
        below = weights * found.below[stage]
        below[rows, basis] = np.matvec(edges, wanted - below @ x).clip(0, weights[rows, basis])
        feasible = np.abs(wanted - below @ x).max(axis=1) <= 10 * _TOLERANCE

        depth = coefficients[stage] @ x.T
        depth -= y
        gap = -np.vecdot(below, depth)
        gap += np.vecdot(weights, np.maximum(depth, 0, out=depth))
        proved[stage] = feasible & (gap <= rounding)
    return coefficients, proved


def _starting_planes(x: FloatArray, y: FloatArray, weights: FloatArray, basis: IntArray) -> _Planes:
    count, inverse = len(weights), np.linalg.inv(x[basis])
    residuals = np.where(weights > 0, y - x @ (inverse @ y[basis]), np.inf)
    residuals[:, basis] = np.inf
    return _Planes(
        problem=np.arange(count),
        stage=np.zeros(count, dtype=np.int64),
        weights=weights,
        totals=weights @ x,
        basis=np.tile(basis, (count, 1)),
        edges=np.tile(inverse.T, (count, 1, 1)),
        residuals=residuals,
    )


def _advance(
    planes: _Planes, x: FloatArray, quantiles: FloatArray, found: Vertices
) -> tuple[FloatArray, FloatArray]:
    """Record each optimal plane and move it on to the first quantile at which it is not.

    Returns how far each weighted share of the basis lies out of bounds, and the share itself.
    """
    rows = np.arange(len(planes.stage))
    below = planes.residuals < 0
    outside = (planes.weights * below) @ x
    capacity = planes.weights.take(planes.basis + len(x) * rows[:, None])
    wanted = quantiles[planes.stage, planes.problem, None] * planes.totals
    shares = np.matvec(planes.edges, wanted - outside)
    excess = np.maximum(-shares, shares - capacity)
    while (rows := rows[excess.take(rows, axis=0).max(axis=1) <= _TOLERANCE]).size:
        place = planes.stage[rows], planes.problem[rows]
        found.basis[place] = planes.basis[rows]
        found.edges[place] = planes.edges[rows]
        found.below[place] = below[rows]
        planes.stage[rows] += 1
        rows = rows[planes.stage[rows] < len(quantiles)]
        wanted = quantiles[planes.stage[rows], planes.problem[rows], None] * planes.totals[rows]
        shares[rows] = later = np.matvec(planes.edges[rows], wanted - outside[rows])
        excess[rows] = np.maximum(-later, later - capacity[rows])
    return excess, shares


def _pivot(planes: _Planes, x: FloatArray, excess: FloatArray, shares: FloatArray) -> None:
    """Follow the steepest edge of each plane, and swap in the observation that it stops at."""
    rows, edges, residuals = np.arange(len(excess)), planes.edges, planes.residuals
    lengths = np.sqrt(np.einsum("mjk,mjk->mj", edges, edges))
    leaving = ((excess - _TOLERANCE) / lengths).argmax(axis=1)
    side = np.sign(shares[rows, leaving])
    edge = edges[rows, leaving] * side[:, None]
    rise = edge @ x.T
    entering = _stopping_point(planes, rise, excess[rows, leaving])

    pivot = rise[rows, entering]
    step = residuals[rows, entering] / pivot
    residuals -= np.matmul(edge * step[:, None], x.T, out=rise)
    left = planes.basis[rows, leaving]
    residuals[rows, left] = np.where(planes.weights[rows, left] > 0, -side * step, np.inf)
    residuals[rows, entering] = np.inf
    planes.basis[rows, leaving] = entering

    edge /= pivot[:, None]
    edges -= np.einsum("mj,mk->mjk", np.matvec(edges, x.take(entering, axis=0)), edge)
    edges[rows, leaving] = edge


def _stopping_point(planes: _Planes, rise: FloatArray, descent: FloatArray) -> IntArray:
    """The observation at which the loss stops falling: a weighted median of the crossings.

    Only the nearest crossings are examined. Stopping at the last of them is a valid, shorter step.
    """
    count, observations = rise.shape
    order = _largest(rise / planes.residuals, max(_FEWEST_CROSSINGS, observations // 10))
    crossed = order + observations * np.arange(count)[:, None]
    slope_gained = np.abs(rise.take(crossed)) * planes.weights.take(crossed)
    stopped = slope_gained.cumsum(axis=1) >= descent[:, None] - _TOLERANCE / 2
    stopped[:, -1] = True
    return order[np.arange(count), stopped.argmax(axis=1)]


def _largest(values: FloatArray, count: int) -> IntArray:
    """The columns of each row's largest positive values, largest first. Overwrites `values`.

    Positive floats sort as their bits do. Writing the column into the last bits and sorting those
    is several times quicker than `argsort`.
    """
    columns = values.shape[1]
    mask = (1 << columns.bit_length()) - 1
    keys = values.view(np.int64)
    keys &= ~mask
    keys |= np.arange(columns)
    keys.sort(axis=1)
    return keys[:, : -count - 1 : -1] & mask
