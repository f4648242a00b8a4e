"""Draws of credit losses around the solvency tool's, with exactly its mean."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.randomness import generator
from creditstress.settings.banks import SecondRoundSettings

MAX_VOLATILITY = 2.0
_UPPER_80 = NormalDist().inv_cdf(0.9)


def band_volatility(central: float, upper_80: float) -> float:
    """The standard deviation of a lognormal with this median and 90th percentile."""
    return float(np.clip(np.log(max(upper_80, central) / central) / _UPPER_80, 0, MAX_VOLATILITY))


def surprises(
    portfolios: Sequence[str], years: int, settings: SecondRoundSettings, seed: int
) -> FloatArray:
    """Standard normals, (years, portfolios, draws), from one common factor and an own one each.

    Every bank and scenario meets the same surprises. A portfolio's depend neither on the others
    nor on how many years follow.
    """

    def persistent(*purpose: str) -> FloatArray:
        normals = generator(seed, "banks", *purpose).standard_normal((years, settings.draws))
        carried = settings.persistence
        for year in range(1, years):
            normals[year] = carried * normals[year - 1] + np.sqrt(1 - carried**2) * normals[year]
        return normals

    common = persistent("common")[:, None, :]
    own = np.stack([persistent("portfolio", name) for name in portfolios], axis=1)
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


def _volatility(rates: pd.DataFrame, settings: SecondRoundSettings) -> float:
    central, upper = rates["pd"].sum(), rates["upper_80"].sum(skipna=False)
    if central > 0 and np.isfinite(upper):
        return max(band_volatility(central, upper), settings.volatility)
    return settings.volatility


@dataclass(frozen=True)
class LossDraws:
    """`expected` is (quarters, portfolios, banks), and `multiples` (years, draws, portfolios)."""

    expected: FloatArray
    multiples: FloatArray

    def excess(self, draws: slice) -> FloatArray:
        """Credit losses less the solvency tool's, (quarters, draws, banks)."""
        years = np.arange(len(self.expected)) // 4
        return (self.multiples[years, draws] - 1) @ self.expected


def draw_losses(
    span: list[str],
    banks: list[str],
    losses: pd.DataFrame,
    default_rates: pd.DataFrame,
    settings: SecondRoundSettings,
    seed: int,
) -> LossDraws:
    """In no draw do more of a portfolio's loans default than there are."""
    names = sorted(losses["portfolio"].unique())
    expected = losses.groupby(["quarter", "portfolio", "bank"])["loss"].sum()
    expected = expected.reindex(pd.MultiIndex.from_product([span, names, banks]), fill_value=0)
    cumulative = losses.groupby(["portfolio", "bank", "region"])["pd"].sum()
    highest = cumulative.groupby("portfolio").max()
    years = pd.Index(span).get_indexer(default_rates["quarter"]) // 4
    normals = surprises(names, years.max() + 1, settings, seed)
    multiples = np.ones((len(normals), settings.draws, len(names)))
    for (year, name), rates in default_rates.groupby([years, "portfolio"]):
        ceiling = max(1 / highest[name], 1) if highest[name] > 0 else np.inf
        place, volatility = names.index(name), _volatility(rates, settings)
        multiples[year, :, place] = aligned_multiples(normals[year, place], volatility, ceiling)
    return LossDraws(expected.to_numpy().reshape(len(span), len(names), len(banks)), multiples)
