"""Quarterly defaults from annual flags (Drehmann, Patton and Sorensen, §4.2)."""

import numpy as np

from creditstress.arrays import FloatArray


def quarter_shares(aggregate_rate: FloatArray) -> FloatArray:
    """p ÷ p̃: the chance that a default of the year fell in each of its quarters (the last axis).

    A year whose aggregate rate is zero throughout says nothing, and its quarters share equally.
    """
    total = aggregate_rate.sum(axis=-1, keepdims=True)
    equal = np.full(aggregate_rate.shape, 1 / 4)
    return np.divide(aggregate_rate, total, out=equal, where=total > 0)


def later_shares(shares: FloatArray) -> FloatArray:
    """The chance that such a default came after each quarter, which the firm thus survived.

    The paper's proxy is the share alone. Keeping a failed firm at risk all year would bias the PD
    of the later quarters downwards.
    """
    return np.cumsum(shares[..., ::-1], axis=-1)[..., ::-1] - shares
