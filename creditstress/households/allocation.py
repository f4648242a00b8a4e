"""Two ways to share an aggregate among weighted households."""

import numpy as np

from creditstress.arrays import BoolArray, FloatArray


def draw_until(eligible: BoolArray, order: FloatArray, size: FloatArray, total: float) -> BoolArray:
    """Eligible households, lowest `order` first, until their `size` is nearest to `total`.

    With `order` an exponential draw over a relative risk, this samples without replacement in
    proportion to that risk.
    """
    chosen = np.zeros(len(eligible), dtype=bool)
    if total > 0:
        queue = np.flatnonzero(eligible)
        queue = queue[np.argsort(order[queue])]
        sizes = size[queue]
        chosen[queue[np.cumsum(sizes) - sizes / 2 < total]] = True
    return chosen


def spread(total: float, basis: FloatArray, cap: FloatArray, weight: FloatArray) -> FloatArray:
    """min(k × `basis`, `cap`), with k such that the weighted sum is `total`.

    When the caps add up to less, every household with a positive basis gets its cap.
    """
    amounts = np.zeros(len(basis))
    uncapped = np.flatnonzero((basis > 0) & (cap > 0))
    while len(uncapped):
        shares = basis[uncapped] * (total / (weight[uncapped] * basis[uncapped]).sum())
        over = shares > cap[uncapped]
        if not over.any():
            amounts[uncapped] = shares
            break
        capped, uncapped = uncapped[over], uncapped[~over]
        amounts[capped] = cap[capped]
        total -= (weight[capped] * cap[capped]).sum()
    return amounts
