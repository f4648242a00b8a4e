"""Eisenberg and Noe's (2001) clearing payments, with liquidation costs.

Interbank debt is junior to all other debt and is repaid pro rata. Repeating the payment map can
take any number of rounds when banks owe each other in a circle, so the payments are solved for
exactly, as the set of banks that fall short grows. That takes at most two rounds a bank.
"""

import numpy as np

from creditstress.arrays import BoolArray, FloatArray

_ROUNDING = 1e-10


def _payments(
    outside: FloatArray, short: BoolArray, owed: FloatArray, shares: FloatArray
) -> FloatArray:
    """Banks that are `short` pay all they have, which may be nothing; the others pay in full."""
    payments = np.where(short, 0.0, owed)
    paying = np.zeros_like(short)
    while True:
        joining = short & ~paying & (outside + payments @ shares > 0)
        draws = np.flatnonzero(joining.any(axis=1))
        if not len(draws):
            return payments
        paying |= joining
        system = np.eye(len(owed)) - paying[draws, :, None] * shares.T
        known = np.where(paying[draws], outside[draws], payments[draws])
        payments[draws] = np.linalg.solve(system, known[..., None])[..., 0]


def recovery_rates(
    liabilities: FloatArray,
    equity: FloatArray,
    failure_point: FloatArray | float = 0.0,
    liquidation_cost: FloatArray | float = 0.0,
) -> FloatArray:
    """The share of its interbank debt that each bank pays, in the greatest clearing vector.

    `liabilities[i, j]` is what bank i owes bank j. `equity`, (draws, banks), counts claims and
    debts at face value. A bank whose equity falls below `failure_point` loses `liquidation_cost`.
    """
    owed = liabilities.sum(axis=1)
    divisor = np.where(owed > 0, owed, 1)
    shares = liabilities / divisor[:, None]
    outside = equity + owed - liabilities.sum(axis=0)
    payments = np.tile(owed, (len(equity), 1))
    failed, short = np.zeros(equity.shape, bool), np.zeros(equity.shape, bool)
    while True:
        unpaid = (owed - payments) @ shares
        now_failed = failed | (equity - unpaid < failure_point)
        cost = now_failed * liquidation_cost
        now_short = short | ((equity - unpaid - cost < -_ROUNDING * owed) & (owed > 0))
        draws = np.flatnonzero(((now_failed != failed) | (now_short != short)).any(axis=1))
        if not len(draws):
            return np.where(short, np.clip(payments / divisor, 0, 1), 1)
        failed, short = now_failed, now_short
        payments[draws] = _payments((outside - cost)[draws], short[draws], owed, shares)
