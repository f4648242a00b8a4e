"""Draws of credit losses around the solvency tool's, with exactly its mean."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.randomness import generator
from creditstress.settings.banks import SecondRoundSettings

MAX_VOLATILITY = 2.0
_UPPER_80 = NormalDist().inv_cdf(0.9)


def band_volatility(central: float, upper_80: float) -> float:
    """The standard deviation of a lognormal with this median and 90th percentile."""
    return float(np.clip(np.log(max(upper_80, central) / central) / _UPPER_80, 0, MAX_VOLATILITY))


def surprises(portfolios: Sequence[str], settings: SecondRoundSettings, seed: int) -> FloatArray:
    """Standard normals, (periods, portfolios, draws), from one common factor and an own one each.

    Every bank and scenario meets the same surprises, and a portfolio's do not depend on the others.
    """

    def two_periods(*purpose: str) -> FloatArray:
        first, fresh = generator(seed, "banks", *purpose).standard_normal((2, settings.draws))
        carried = settings.persistence
        return np.stack([first, carried * first + np.sqrt(1 - carried**2) * fresh])

    common = two_periods("common")[:, None, :]
    own = np.stack([two_periods("portfolio", name) for name in portfolios], axis=1)
    return np.sqrt(settings.correlation) * common + np.sqrt(1 - settings.correlation) * own


def aligned_multiples(normals: FloatArray, volatility: float, ceiling: float) -> FloatArray:
    """Lognormal multiples with a mean of exactly 1 and none above `ceiling`, which is 1 or more."""
    raw = np.exp(volatility * normals)
    capped = np.zeros(len(raw), bool)
    while not capped.all():
        room = len(raw) - (ceiling * capped.sum() if capped.any() else 0)
        multiples = np.where(capped, ceiling, raw * room / raw[~capped].sum())
        if not (multiples > ceiling).any():
            return multiples
        capped |= multiples > ceiling
    return np.ones(len(raw))
