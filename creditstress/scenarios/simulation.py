"""Simulate the threshold VAR forward. Each path's own stress decides its regimes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.randomness import generator
from creditstress.scenarios.system import Block, System

Surprises = Mapping[tuple[int, int], float]
"""By month (from 0) and variable, an innovation in the variable's own unit."""

_BANDWIDTH = 0.3  # of the kernel around the threshold, in standard deviations of the paths


@dataclass(frozen=True)
class Paths:
    """`values` is draws × paths × months × variables; `high` ends in blocks instead.

    `switching` is months × delays × variables: how much a variable's mean moves, through changes
    of regime, per unit of its block's earlier stress. Only a run with a shift measures it.
    """

    values: FloatArray
    high: BoolArray
    switching: FloatArray


def standard_noise(
    seed: int, purpose: str, draws: int, paths: int, months: int, variables: int
) -> FloatArray:
    """Months × draws × paths per draw × variables, in pairs of opposite sign.

    The pairs make the mean path of a linear model exact. A longer horizon only adds months.
    """
    shape = (months, draws, math.ceil(paths / (2 * draws)), variables)
    half = generator(seed, "ramm", purpose).standard_normal(shape)
    return np.concatenate([half, -half], axis=2)


def square_roots(covariances: FloatArray) -> FloatArray:
    """R with R'R = Σ, from the correlations' symmetric root: order and units play no part."""
    deviations = np.sqrt(np.diagonal(covariances, axis1=-2, axis2=-1))[..., None, :]
    roots, vectors = np.linalg.eigh(covariances / (deviations * deviations.mT))
    return (vectors * np.sqrt(roots.clip(0))[..., None, :]) @ vectors.mT * deviations


class Simulator:
    """Paths from one start under one set of random numbers, so that runs differ only by design.

    `start` is the last `system.memory` months × variables, or one such for each draw and path.
    Bounds cut the paths afterwards, except in the months × variables that `unbounded` marks. They
    do not feed back, since a stable VAR can explode once one of its variables is pinned.
    """

    def __init__(
        self,
        system: System,
        start: FloatArray,
        noise: FloatArray,
        unbounded: BoolArray | None = None,
    ) -> None:
        self.system, self.start, self.noise = system, start, noise
        self.months, self.variables = len(noise), len(system.names)
        free = np.zeros((self.months, self.variables), bool) if unbounded is None else unbounded
        self.floors = np.where(free, -np.inf, system.floors)
        self.ceilings = np.where(free, np.inf, system.ceilings)
        self.roots = [square_roots(draws.covariances) for draws in system.draws]

    def run(self, shift: FloatArray | None = None, surprises: Surprises | None = None) -> Paths:
        """`shift`, months × variables, moves the mean of the standardised shocks."""
        system, memory = self.system, self.system.memory
        _, count, paths, _ = self.noise.shape
        values = np.empty((memory + self.months, self.variables, count, paths))
        starts = np.broadcast_to(self.start, (count, paths, memory, self.variables))
        values[:memory] = starts.transpose(2, 3, 0, 1)
        high = np.zeros((count, paths, self.months, len(system.blocks)), dtype=bool)
        switching = np.zeros((self.months, memory, self.variables))
        for month in range(self.months):
            now = memory + month
            noise = self.noise[month] if shift is None else self.noise[month] + shift[month]
            for number, (block, draws) in enumerate(zip(system.blocks, system.draws, strict=True)):
                regressors = values[now - block.lags, block.sources].transpose(1, 2, 0)
                by_regime = (
                    np.ascontiguousarray(regressors)[:, None] @ draws.coefficients[:, :, 1:]
                    + noise[:, None, :, block.columns] @ self.roots[number]
                    + draws.coefficients[:, :, :1]
                    + _surprise(block, draws.covariances, month, surprises or {})
                )
                stress = values[now - draws.delays, block.stress, np.arange(count)]
                excess = stress - draws.thresholds[:, None]
                above = high[:, :, month, number] = excess > 0
                chosen = np.where(above[:, :, None], by_regime[:, -1], by_regime[:, 0])
                values[now, block.columns] = chosen.transpose(2, 0, 1)
                if shift is not None and block.regimes == 2:
                    jumps = _jumps(excess, by_regime)
                    np.add.at(switching[month, :, block.columns], draws.delays - 1, jumps)
        shown = values[memory:].transpose(2, 3, 0, 1)
        return Paths(shown.clip(self.floors, self.ceilings, out=shown), high, switching)

    def sensitivity(self, paths: Paths) -> FloatArray:
        """Shocks × months × variables: roughly what each unit shift does to the mean of `paths`.

        It is that of a linear VAR with the paths' mean coefficients in each month, plus what
        stress does by carrying paths over the threshold.
        """
        system, memory, shocks = self.system, self.system.memory, self.months * self.variables
        units = np.eye(shocks).reshape(shocks, self.months, self.variables)
        effects = np.zeros((shocks, memory + self.months, self.variables))
        for month in range(self.months):
            now = memory + month
            delayed = now - 1 - np.arange(memory)
            for number, (block, draws) in enumerate(zip(system.blocks, system.draws, strict=True)):
                above = paths.high[:, :, month, number].mean(axis=1)
                weights = np.column_stack([1 - above, above])[:, : draws.regimes] / len(draws)
                slopes = np.tensordot(weights, draws.coefficients[:, :, 1:])
                root = np.tensordot(weights, self.roots[number])
                effects[:, now, block.columns] = (
                    effects[:, now - block.lags, block.sources] @ slopes
                    + effects[:, delayed, block.stress] @ paths.switching[month, :, block.columns]
                    + units[:, month, block.columns] @ root
                )
        return effects[:, memory:]


def _jumps(excess: FloatArray, by_regime: FloatArray) -> FloatArray:
    """Draws × variables: the density of paths at the threshold, times the gap between regimes."""
    width = max(_BANDWIDTH * excess.std(), 1e-12)
    density = np.exp(-0.5 * (excess / width) ** 2) / (width * np.sqrt(2 * np.pi) * excess.size)
    return (density[:, None] @ (by_regime[:, 1] - by_regime[:, 0]))[:, 0]


def _surprise(
    block: Block, covariances: FloatArray, month: int, surprises: Surprises
) -> FloatArray | float:
    """The block's expected innovations given this month's surprises, by draw and regime."""
    columns = range(block.columns.start, block.columns.stop)
    struck = [own for own, column in enumerate(columns) if (month, column) in surprises]
    if not struck:
        return 0.0
    sizes = np.array([[surprises[month, columns[own]] for own in struck]])
    rows = covariances[:, :, struck]
    return sizes @ np.linalg.solve(rows[..., struck], rows)
