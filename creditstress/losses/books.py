"""One segment's loans at every bank, and its history on a like-for-like basis.

Everything here about a quarter rests on that quarter and earlier ones alone, so a backtest can
start from any of them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.losses.borrowed import Borrowed, Kind
from creditstress.losses.drivers import State
from creditstress.losses.economy import PRICES, Economy, five_year_rise, lagged

# The weights of house prices and of commercial ones. Elsewhere houses stand for all collateral.
_PRICE_WEIGHTS = {"commercial_property": (0.0, 1.0), "construction": (0.5, 0.5)}
_LEAST_RATIO, _LEAST_OF_MEAN = 1e-5, 0.1  # so that a clean book has finite odds
# Loans stay impaired through a year without write-offs, so the record as a whole counts too.
_WEIGHT_OF_RECORD = 0.25


def log_odds(ratio: FloatArray) -> FloatArray:
    return np.log(ratio / (1 - ratio))


def logistic(odds: FloatArray) -> FloatArray:
    return 1 / (1 + np.exp(-odds.clip(-30, 30)))


def pooled(top: FloatArray, bottom: FloatArray, among: BoolArray | bool = True) -> FloatArray:
    """Σ top ÷ Σ bottom along the first axis, where both are known. NaN if that is nowhere."""
    known = among & np.isfinite(top) & np.isfinite(bottom)
    above, below = (np.where(known, values, 0).sum(axis=0) for values in (top, bottom))
    return above / np.where(below > 0, below, np.nan)


def trailing_mean(values: FloatArray, length: int | None = None) -> FloatArray:
    """The mean of the known values among the last `length`, or all so far, along the last axis."""
    known = np.isfinite(values)
    sums, counts = np.where(known, values, 0).cumsum(axis=-1), known.cumsum(axis=-1, dtype=float)
    if length:
        sums, counts = (total - np.nan_to_num(lagged(total, length)) for total in (sums, counts))
    return sums / np.where(counts > 0, counts, np.nan)


def of_property(kind: str, by_price: Mapping[str, FloatArray]) -> FloatArray:
    """The mix of prices behind a kind of loan. Either stands in for the other."""
    houses, commercial = (by_price[name] for name in PRICES)
    weights = _PRICE_WEIGHTS.get(kind, (1.0, 0.0))
    mixed = weights[0] * np.nan_to_num(houses) + weights[1] * np.nan_to_num(commercial)
    return np.where(np.isnan(houses), commercial, np.where(np.isnan(commercial), houses, mixed))


@dataclass(frozen=True)
class Book:
    """Arrays are (banks, quarters) or (quarters), over the economy's quarters, NaN where unknown.

    `steady` is false where a bank's loans cannot be compared with the quarter before.
    """

    kind: str
    borrowed: Borrowed
    economy: Economy
    banks: tuple[str, ...]
    loans: FloatArray
    impaired: FloatArray
    write_offs: FloatArray
    steady: BoolArray

    @classmethod
    def of(cls, rows: pd.DataFrame, borrowed: Borrowed, economy: Economy) -> "Book":
        """From one segment's rows of `loss_books`."""
        at_bank, banks = rows["bank"].factorize(sort=True)
        at_quarter = pd.Index(economy.quarters).get_indexer(rows["quarter"])

        def spread(column: str) -> FloatArray:
            values = np.full((len(banks), len(economy.quarters)), np.nan)
            values[at_bank, at_quarter] = rows[column].to_numpy(dtype=float)
            return values

        amounts = spread("total_loans"), spread("impaired_loans"), spread("net_write_offs")
        kind = rows["loan_kind"].iloc[0]
        return cls(kind, borrowed, economy, tuple(banks), *amounts, spread("steady") == 1)

    @property
    def habits(self) -> Kind:
        return self.borrowed.kinds[self.kind]

    @cached_property
    def has_stock(self) -> bool:
        """A return that never shows an impaired loan says less than write-offs do."""
        return bool((self.impaired > 0).any() or not self.has_write_offs)

    @cached_property
    def has_write_offs(self) -> bool:
        return bool(np.isfinite(self.write_offs).any())

    @cached_property
    def below_peak(self) -> FloatArray:
        gaps = {price: self.economy.below_peak(price) for price in PRICES}
        return np.nan_to_num(of_property(self.kind, gaps))

    @cached_property
    def severity(self) -> FloatArray:
        return self.severity_at(self.below_peak)

    def severity_at(self, below_peak: FloatArray) -> FloatArray:
        """Write-offs per impaired dollar, as a multiple of those with prices at their peak.

        A lender's shortfall grows with the value that the collateral has lost, and so is linear in
        the price. A power of the price would run away in a slump deeper than any on record.
        """
        return 1 - self.habits.collateral * np.expm1(-np.maximum(below_peak, 0))

    @cached_property
    def own_write_offs(self) -> FloatArray:
        """Without the quarter of a merger, which often books the other bank's year so far."""
        return np.where(self.steady | np.isnan(lagged(self.loans, 1)), self.write_offs, np.nan)

    @cached_property
    def stock(self) -> FloatArray:
        """Impaired loans as filed, or else those that the write-offs imply."""
        if self.has_stock:
            return self.impaired
        rates = self.own_write_offs / np.where(self.loans > 0, self.loans, np.nan)
        record, lately = trailing_mean(rates), trailing_mean(rates, 4)
        rate = np.where(np.isnan(lately), record, lately + _WEIGHT_OF_RECORD * (record - lately))
        return self.loans * rate / (self.habits.write_off_rate * self.severity)

    @cached_property
    def _least_ratio(self) -> FloatArray:
        mean = trailing_mean(pooled(self.stock, self.loans))
        return np.fmax(_LEAST_OF_MEAN * mean, _LEAST_RATIO)

    def _ratio(self, stock: FloatArray, loans: FloatArray, among: BoolArray | bool) -> FloatArray:
        return pooled(stock, loans, among).clip(self._least_ratio, 1 - _LEAST_RATIO)

    @cached_property
    def ratio(self) -> FloatArray:
        return self._ratio(self.stock, self.loans, True)

    @cached_property
    def linked(self) -> FloatArray:
        """The log-odds but for a constant, moved only by the banks that are steady each quarter."""
        stock, loans = lagged(self.stock, 1), lagged(self.loans, 1)
        both = self.steady & np.isfinite(stock) & np.isfinite(self.stock)
        before = pooled(stock, loans, both).clip(lagged(self._least_ratio, 1), 1 - _LEAST_RATIO)
        change = log_odds(self._ratio(self.stock, self.loans, both)) - log_odds(before)
        return np.where(np.isnan(self.ratio), np.nan, np.nancumsum(change))

    def ratio_on_loans_of(self, origins: IntArray, then: IntArray) -> FloatArray:
        """The ratio in the quarters `then`, had the banks always been those of the origins."""
        linked = np.append(self.linked, np.nan)
        moved = linked[np.where((then >= 0) & (then < len(self.linked)), then, -1)]
        return logistic(log_odds(self.ratio)[origins, None] + moved - linked[origins, None])

    @cached_property
    def loss_rate(self) -> FloatArray:
        """Write-offs ÷ loans. Banks that file none count in proportion to their impaired loans."""
        rate = pooled(self.own_write_offs, self.loans)
        if not self.has_stock:
            return rate
        filing = self._ratio(self.impaired, self.loans, np.isfinite(self.own_write_offs))
        return np.where(np.isnan(filing), rate, rate * self.ratio / filing)

    @cached_property
    def growth(self) -> FloatArray:
        """Each bank's quarterly log growth of loans, where it is steady."""
        return np.where(
            self.steady, np.diff(np.log(self.loans.clip(1e-300)), prepend=np.nan), np.nan
        )

    @cached_property
    def total_growth(self) -> FloatArray:
        return np.log(pooled(self.loans, lagged(self.loans, 1), self.steady).clip(1e-300))

    @cached_property
    def _history(self) -> tuple[FloatArray, ...]:
        economy = self.economy
        houses = np.diff(economy.levels["house_prices"], prepend=np.nan)
        booms = np.array(
            [five_year_rise(economy.real_change(c)) for c in (houses, self.total_growth)]
        )
        return (
            log_odds(self.ratio),
            self.linked - lagged(self.linked, 4),
            self.linked - trailing_mean(self.linked),
            pooled(booms, np.ones_like(booms)),
        )

    def state(self, origins: IntArray) -> State:
        return State(*(values[origins] for values in self._history))
