"""Bands for cumulative losses, from draws that are joint across banks, segments and quarters."""

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.losses.paths import normals

PERCENTILES = (10, 90, 99)
_BANKS_AT_ONCE = 200


def cumulative_draws(weights: FloatArray, loss_rates: FloatArray) -> FloatArray:
    """(…, horizon, draws) from `weights` (…, segments) and rates (segments, draws, horizon)."""
    return np.tensordot(weights, loss_rates.cumsum(axis=2).transpose(0, 2, 1), axes=1)


def bank_bands(
    weights: FloatArray, loss_rates: FloatArray, bank_error: float, seed: int
) -> FloatArray:
    """(percentiles, banks, horizon). The first of the draws is the central path.

    A bank's own luck moves its share of the system's loss, and leaves that loss as it is.
    """
    sizes = weights @ loss_rates[:, 0].sum(axis=1)
    luck = np.exp(bank_error * normals(seed, "banks", loss_rates.shape[1] - 1, len(weights))).T
    if sizes.sum() > 0:
        luck = luck / np.average(luck, axis=0, weights=sizes)
    parts = []
    for first in range(0, len(weights), _BANKS_AT_ONCE):
        some = slice(first, first + _BANKS_AT_ONCE)
        parts.append(percentiles(cumulative_draws(weights[some], loss_rates) * luck[some, None]))
    return np.concatenate(parts, axis=1)


def percentiles(draws: FloatArray, levels: tuple[int, ...] = PERCENTILES) -> FloatArray:
    """Along the last axis, without its first entry, which is the central path."""
    ranked = np.sort(draws[..., 1:], axis=-1)
    places = np.round(np.array(levels) / 100 * (ranked.shape[-1] - 1)).astype(int)
    return np.moveaxis(ranked[..., places], -1, 0)
