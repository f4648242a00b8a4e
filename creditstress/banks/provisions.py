"""Allowances on performing loans under IFRS 9 or CECL, as shares of exposure.

At each quarter's end a bank foresees the scenario's next few quarters. After those, or after the
scenario's last, it expects default and loss rates to return in a straight line to their normal
levels. At the opening it has not seen the scenario: it expects today's rates in its place, so
every scenario starts from the same allowance.
"""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.settings.banks import ProvisionSettings

# Years to the mean repayment. That of business loans is Basel's standard maturity.
LIFE_YEARS = {"business_loans": 2.5, "mortgages": 5.0, "consumer_loans": 2.0}
YEAR = 4


@dataclass(frozen=True)
class Outlook:
    """A rate along the scenario, (quarters, books), and its `opening` and `normal`, (books,)."""

    path: FloatArray
    opening: FloatArray
    normal: FloatArray

    def expected(self, foresight: int, reversion: int, length: int) -> FloatArray:
        """(opening and each quarter, the `length` quarters that follow it, books)."""
        now, ahead = np.arange(len(self.path) + 1)[:, None], np.arange(1, length + 1)
        foreseen = np.where(now > 0, np.minimum(foresight, len(self.path) - now), foresight)
        seen = np.where(now > 0, now + np.minimum(ahead, foreseen), 0)
        rates = np.vstack([self.opening, self.path])[seen]
        returned = np.clip((ahead - foreseen) / reversion, 0, 1)[..., None]
        return (1 - returned) * rates + returned * self.normal


@dataclass(frozen=True)
class Coverage:
    """Shares of performing exposure, as (opening and each quarter, books).

    `allowance` lies between the two expected losses. Under CECL it is the lifetime one.
    """

    twelve_month_loss: FloatArray
    lifetime_loss: FloatArray
    stage_2_share: FloatArray
    allowance: FloatArray


def multiple_of(rates: FloatArray, usual: FloatArray) -> FloatArray:
    """`rates` ÷ `usual`. Where none is usual, any default is an infinite rise."""
    return np.divide(rates, usual, np.where(rates > 0, np.inf, 1.0), where=usual > 0)


def stage_2(rise: FloatArray, settings: ProvisionSettings) -> tuple[FloatArray, FloatArray]:
    """Stage 2's share of loans and of expected losses, when PDs are `rise` times normal.

    Each borrower's own rise is lognormal with that mean, and moves the loan to stage 2 above the
    threshold. Those borrowers are the riskier ones, so the second share is the larger.
    """
    from scipy.special import ndtr

    spread = settings.dispersion
    with np.errstate(divide="ignore"):
        distance = np.log(rise / settings.stage_2_threshold) / spread
    return ndtr(distance - spread / 2), ndtr(distance + spread / 2)


def coverage(
    default_rate: Outlook,
    loss_rate: Outlook,
    life_years: FloatArray,
    foresight: int,
    settings: ProvisionSettings,
) -> Coverage:
    """Default rates are quarterly. Loans are repaid evenly over twice `life_years`, (books,).

    Losses are not discounted. A quarter's provision is its write-offs plus the change in
    `allowance` × exposure.
    """
    term = 2 * YEAR * life_years
    length = max(int(np.ceil(term.max())), YEAR)
    pds, lgds = (
        rate.expected(foresight, settings.reversion, length) for rate in (default_rate, loss_rate)
    )
    unpaid = np.maximum(1 - np.arange(length)[:, None] / term, 0)
    surviving = np.ones_like(pds)
    surviving[:, 1:] = np.cumprod(1 - pds[:, :-1], axis=1)
    losses = np.minimum(np.cumsum(unpaid * surviving * pds * lgds, axis=1), 1)
    twelve_month, lifetime = losses[:, YEAR - 1], losses[:, -1]
    if settings.standard == "cecl":
        return Coverage(twelve_month, lifetime, np.zeros_like(lifetime), lifetime)
    rise = multiple_of(pds[:, :YEAR].mean(axis=1), default_rate.normal)
    loans, weight = stage_2(rise, settings)
    allowance = twelve_month + weight * (lifetime - twelve_month)
    return Coverage(twelve_month, lifetime, loans, allowance)
