"""The smallest shocks that take the mean simulated path through a set of conditions.

Shocks are measured in standard deviations, so in a linear VAR this is the conditional forecast of
Waggoner and Zha (1999). Regimes make it a nonlinear problem. The shocks' direction comes from the
model linearised along its own paths, and Broyden's method finds their size on the full simulation.
"""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.scenarios.bridge import Bridge
from creditstress.scenarios.simulation import Paths, Simulator, Surprises

_LINEARISATIONS = 8
_ITERATIONS = 40
# These four are in standard deviations per condition. One path that changes regime moves the mean
# by a small step, so the search cannot be exact; what it leaves is closed along the linear model.
_LONGEST_STEP = 3.0
_SETTLED = 0.5
_CLOSE = 0.005
_CLOSE_ENOUGH = 0.05
_REDUNDANT = 1e-3
_ROUNDING = 0.05


@dataclass(frozen=True)
class Solution:
    """`scaled` is quarters × series, and `high` is months × blocks, as shares of the paths.

    `distance` is the length of the shocks ÷ √conditions. `misses` is quarters × series, in standard
    deviations, and is zero unless the conditions could not be met.
    """

    scaled: FloatArray
    high: FloatArray
    distance: float
    misses: FloatArray


@dataclass(frozen=True)
class _Trial:
    """`shocks` holds the VAR's shifts and then the satellites' residuals."""

    shocks: FloatArray
    paths: Paths
    monthly: FloatArray
    gaps: FloatArray


@dataclass(frozen=True)
class _Linearised:
    """A unit move along each of `directions` closes one unit of the gaps times `whitening`."""

    effects: FloatArray
    directions: FloatArray
    whitening: FloatArray
    spreads: FloatArray

    def size(self, vector: FloatArray) -> float:
        return float(np.linalg.norm(vector) / np.sqrt(max(len(self.directions), 1)))


class Problem:
    """`wanted` is quarters × series on their scales, and NaN where the model is left free."""

    def __init__(
        self, simulator: Simulator, bridge: Bridge, wanted: FloatArray, surprises: Surprises
    ) -> None:
        self.simulator, self.bridge, self.surprises = simulator, bridge, surprises
        self.wanted = wanted
        self.fixed: BoolArray = ~np.isnan(wanted)
        self.shifts = simulator.months * simulator.variables
        self.residual_shape = (len(wanted), len(bridge.equations))

    def solve(self, max_distance: float) -> Solution:
        """The search gives up once the shocks are well beyond `max_distance`."""
        trial = self._try(np.zeros(self.shifts + int(np.prod(self.residual_shape))))
        no_misses = np.zeros(self.wanted.shape)
        if not self.fixed.any():
            return Solution(self._read(trial.monthly, trial.shocks), _high(trial), 0.0, no_misses)
        for turn in range(_LINEARISATIONS):
            linear = self._linearise(trial.paths)
            along = linear.directions @ trial.shocks + trial.gaps @ linear.whitening
            if linear.size(along) > 3 * max_distance:
                return Solution(self.wanted, _high(trial), linear.size(along), no_misses)
            step = along @ linear.directions - trial.shocks
            # Short steps let the regimes show themselves, and shrinking ones end any swinging.
            share = min(1.0, 4 / (turn + 1), _LONGEST_STEP / max(linear.size(step), 1e-12))
            trial = self._try(trial.shocks + share * step)
            if linear.size(step) < _SETTLED:
                break
        trial = self._search(trial, linear)
        monthly, shocks = trial.monthly, trial.shocks
        if linear.size(trial.gaps @ linear.whitening) < _CLOSE_ENOUGH:
            monthly, shocks = self._close(trial, linear)
        scaled, misses = self._read(monthly, shocks), no_misses
        misses[self.fixed] = np.abs(self.wanted - scaled)[self.fixed] / linear.spreads
        misses[misses < _ROUNDING] = 0
        return Solution(scaled, _high(trial), linear.size(shocks), misses)

    def _read(self, monthly: FloatArray, shocks: FloatArray) -> FloatArray:
        residuals = shocks[self.shifts :].reshape(1, *self.residual_shape)
        return self.bridge.quarterly(monthly[None], residuals, ~self.fixed)[0]

    def _gaps(self, monthly: FloatArray, shocks: FloatArray) -> FloatArray:
        return (self.wanted - self._read(monthly, shocks))[self.fixed]

    def _try(self, shocks: FloatArray) -> _Trial:
        shift = shocks[: self.shifts].reshape(self.simulator.months, -1)
        paths = self.simulator.run(shift, self.surprises)
        monthly = paths.values.mean(axis=(0, 1))
        return _Trial(shocks, paths, monthly, self._gaps(monthly, shocks))

    def _linearise(self, paths: Paths) -> _Linearised:
        effects, count = self.simulator.sensitivity(paths), int(np.prod(self.residual_shape))
        # A path for each unit shock, and a last one without any.
        monthly = np.concatenate([effects, np.zeros((count + 1, *effects.shape[1:]))])
        residuals = np.eye(len(monthly), count, -self.shifts)
        units = residuals.reshape(len(monthly), *self.residual_shape)
        moved = self.bridge.quarterly(monthly, units, bounded=False)[:, self.fixed]
        jacobian = moved[:-1] - moved[-1]
        spreads = np.linalg.norm(jacobian, axis=0).clip(1e-9)
        directions, sizes, combinations = np.linalg.svd(jacobian / spreads, full_matrices=False)
        kept = sizes > _REDUNDANT  # conditions that an identity ties together count once
        whitening = combinations[kept].T / sizes[kept] / spreads[:, None]
        return _Linearised(effects, directions.T[kept], whitening, spreads)

    def _search(self, trial: _Trial, linear: _Linearised) -> _Trial:
        slopes, reach = np.eye(len(linear.directions)), 1.0
        for _ in range(_ITERATIONS):
            left = trial.gaps @ linear.whitening
            if linear.size(left) < _CLOSE or reach < 1e-3:
                break
            step = reach * np.linalg.lstsq(slopes, left)[0]
            step *= min(1.0, _LONGEST_STEP / max(linear.size(step), 1e-12))
            new = self._try(trial.shocks + step @ linear.directions)
            still = new.gaps @ linear.whitening
            if linear.size(step) > _CLOSE:  # a smaller step would measure only the jumps
                slopes += np.outer(left - still - slopes @ step, step) / (step @ step)
            if linear.size(still) < linear.size(left):
                trial, reach = new, min(2 * reach, 1.0)
            else:
                reach /= 2
        return trial

    def _close(self, trial: _Trial, linear: _Linearised) -> tuple[FloatArray, FloatArray]:
        """One step is exact, unless a floor binds on the way to a condition."""
        monthly, shocks = trial.monthly, trial.shocks
        for _ in range(_ITERATIONS):
            step = self._gaps(monthly, shocks) @ linear.whitening @ linear.directions
            if linear.size(step) < 1e-10:
                break
            monthly = monthly + np.tensordot(step[: self.shifts], linear.effects, 1)
            shocks = shocks + step
        return monthly, shocks


def _high(trial: _Trial) -> FloatArray:
    return trial.paths.high.mean(axis=(0, 1))
