"""Sales of securities that move prices, which every holder marks to market (§4.2.2)."""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.errors import ModelError

PRICE_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Market:
    """Holdings and prices in each draw. Banks sell the classes in the order of the last axis.

    `units` is (draws, banks, classes), `prices` (draws, classes), and `impact` (classes) the fall
    in the log price for each unit sold.
    """

    units: FloatArray
    prices: FloatArray
    impact: FloatArray

    def repriced(self, factors: FloatArray) -> "Market":
        return Market(self.units, self.prices * factors, self.impact)

    def each_bank_alone(self) -> "Market":
        """A draw for every draw and bank, in which that bank is the only seller."""
        draws, banks, classes = self.units.shape
        units = self.units.reshape(draws * banks, 1, classes)
        return Market(units, np.repeat(self.prices, banks, axis=0), self.impact)


@dataclass(frozen=True)
class Sale:
    """The market afterwards and, by draw and bank, the loss on all holdings and the cash raised."""

    market: Market
    loss: FloatArray
    proceeds: FloatArray


def _orders(
    units: FloatArray, before: FloatArray, after: FloatArray, need: FloatArray, feedback: float
) -> tuple[FloatArray, FloatArray]:
    """The value of each class sold at the prices `after`, and the loss from the prices `before`."""
    loss = np.einsum("dbk,dk->db", units, before - after)
    value = units * after[:, None, :]
    sold_earlier = np.cumsum(value, axis=2) - value
    return np.clip((need + feedback * loss)[..., None] - sold_earlier, 0, value), loss


def sell(market: Market, need: FloatArray, max_iterations: int, feedback: float = 0.0) -> Sale:
    """Banks raise `need` + `feedback` × their loss, or sell all they have.

    Prices fall from where they are to the highest fixed point, and every sale is made there.
    """
    prices = market.prices.copy()
    moving = np.flatnonzero((need > 0).any(axis=1))
    for _ in range(max_iterations):
        before, current = market.prices[moving], prices[moving]
        sold, _ = _orders(market.units[moving], before, current, need[moving], feedback)
        prices[moving] = before * np.exp(-market.impact * sold.sum(axis=1) / current)
        moving = moving[(np.abs(prices[moving] - current) > PRICE_TOLERANCE).any(axis=1)]
        if not len(moving):
            break
    else:
        raise ModelError(
            f"Fire sales did not converge: prices were still falling after {max_iterations:,} "
            "rounds. Raise banks.second_round.max_iterations, or check each price_impact."
        )
    sold, loss = _orders(market.units, market.prices, prices, need, feedback)
    left = np.maximum(market.units - sold / prices[:, None, :], 0)
    return Sale(Market(left, prices, market.impact), loss, sold.sum(axis=2))


def restore_leverage(
    market: Market, tier1: FloatArray, exposure: FloatArray, minimum: float, max_iterations: int
) -> Sale:
    """Banks below `minimum` sell, and repay debt, until they are back at it.

    (tier1 − loss) ÷ (exposure − loss − proceeds) = minimum gives the proceeds they need.
    """
    if minimum == 0:
        return sell(market, np.zeros_like(tier1), max_iterations)
    return sell(market, exposure - tier1 / minimum, max_iterations, feedback=1 / minimum - 1)
