"""Challengers whose bands come from simulation, with draws that are joint across segments."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from creditstress.arrays import FloatArray, IntArray
from creditstress.challengers.interface import Challenger, Forecast, Known, MacroPath, Parameters
from creditstress.randomness import generator

_MOST_BLOCKS = 50  # a century


@dataclass(frozen=True)
class Chance:
    """The random numbers that all segments share. Row 0 is the central path, free of chance.

    A draw replays one stretch of past errors, the same quarters in every segment, as it was or
    mirrored. It also moves every segment's coefficients by the same mix of jackknife blocks.
    """

    starts: IntArray
    mirror: FloatArray
    block_weights: FloatArray

    def coefficients(self, fitted: Mapping[str, FloatArray]) -> FloatArray:
        """(1 + draws, terms), from a stored `SignedFit`."""
        shifts = fitted["shifts"][:_MOST_BLOCKS]
        return fitted["coefficients"] + self.block_weights[:, : len(shifts)] @ shifts

    def shocks(self, fitted: Mapping[str, FloatArray], horizon: int) -> FloatArray:
        """(horizon, 1 + draws). Quarters count back from the sample's end, and wrap around."""
        errors = fitted["errors"]
        quarters = np.arange(horizon)[:, None] - self.starts
        return errors.take(quarters, mode="wrap") * self.mirror


@lru_cache(maxsize=8)
def _chance(seed: int, quarters: int, draws: int) -> Chance:
    rng = generator(seed, "challengers")
    pairs = draws // 2
    starts = 1 + rng.permutation(pairs) * quarters // pairs
    weights = rng.standard_normal((pairs, _MOST_BLOCKS))
    return Chance(
        np.concatenate([[0], starts, starts]),
        np.repeat([0.0, 1.0, -1.0], [1, pairs, pairs]),
        np.vstack([np.zeros(_MOST_BLOCKS), weights, -weights]),
    )


def chance(parameters: Parameters, known: Known, path: MacroPath) -> Chance:
    quarters = max(len(fitted.get("errors", ())) for fitted in parameters.values())
    return _chance(known.seed, quarters, path.draws)


class Simulated(Challenger):
    """A challenger that gives a central path and draws around it."""

    @abstractmethod
    def paths(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, FloatArray]:
        """By segment, PDs shaped (horizon, 1 + draws), with the central path first."""

    def project(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, Forecast]:
        forecasts, outside = {}, path.draws // 10
        for segment, pds in self.paths(parameters, known, path).items():
            central, draws = pds[:, 0], pds[:, 1:]
            ranked = np.sort(draws, axis=1)
            lower, upper = ranked[:, outside - 1], ranked[:, -outside]
            forecasts[segment] = Forecast(
                central, np.minimum(lower, central), np.maximum(upper, central), draws.T
            )
        return forecasts
