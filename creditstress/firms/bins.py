"""Statements gathered into bins that each have a default rate (Bank of Japan 2019, Box 2)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray, IntArray

_INTERVALS = 40
_BINS_PER_BAND = 6
_MOST_BANDS = 3
_CELL_WIDTHS = (0.05, 0.25)  # of f(KICR) and of the log current ratio


def neglog(kicr: FloatArray) -> FloatArray:
    """f: log(1 + x) above zero, mirrored below."""
    return np.sign(kicr) * np.log1p(np.abs(kicr))


@dataclass(frozen=True)
class Bins:
    """The first four fields have a value per bin, and the others one per cell.

    A cell holds statements of one bin that are almost alike. A mean over a bin's cells stands for
    the mean over its statements, at a cost that does not grow with the sample.
    """

    statements: IntArray
    defaults: IntArray
    kicr: FloatArray
    log_liquidity: FloatArray
    cell_bin: IntArray
    cell_share: FloatArray
    cell_f: FloatArray
    cell_log_liquidity: FloatArray

    @property
    def default_rate(self) -> FloatArray:
        return self.defaults / self.statements

    def mean(self, cell_values: FloatArray) -> FloatArray:
        return np.bincount(self.cell_bin, weights=self.cell_share * cell_values).astype(float)


def gather(
    kicr: FloatArray, log_liquidity: FloatArray, defaulted: BoolArray, bin_defaults: int
) -> Bins:
    members = adaptive_bins(kicr, log_liquidity, defaulted, bin_defaults)
    f = neglog(kicr)
    place = members
    for values, width in zip((f, log_liquidity), _CELL_WIDTHS, strict=True):
        steps = np.floor(values / width).astype(np.int64)
        place = place * (np.ptp(steps) + 1) + steps - steps.min()
    cells = pd.factorize(place, sort=True)[0]
    sizes, cell_sizes = np.bincount(members), np.bincount(cells)
    cell_bin = np.empty(len(cell_sizes), dtype=np.int64)
    cell_bin[cells] = members
    return Bins(
        statements=sizes,
        defaults=np.bincount(members[defaulted], minlength=len(sizes)),
        kicr=np.bincount(members, weights=kicr) / sizes,
        log_liquidity=np.bincount(members, weights=log_liquidity) / sizes,
        cell_bin=cell_bin,
        cell_share=cell_sizes / sizes[cell_bin],
        cell_f=np.bincount(cells, weights=f) / cell_sizes,
        cell_log_liquidity=np.bincount(cells, weights=log_liquidity) / cell_sizes,
    )


def adaptive_bins(
    kicr: FloatArray, log_liquidity: FloatArray, defaulted: BoolArray, bin_defaults: int
) -> IntArray:
    """Each statement's bin: a band of liquidity, and within it an interval of KICR.

    Intervals start equally full, and each is widened until it holds `bin_defaults` defaults.
    """
    bands = np.clip(defaulted.sum() // (bin_defaults * _BINS_PER_BAND), 1, _MOST_BANDS)
    band = equal_parts(log_liquidity, bands)
    bins = np.empty(len(kicr), dtype=np.int64)
    first = 0
    for number in np.flatnonzero(np.bincount(band)):
        rows = np.flatnonzero(band == number)
        interval = _cut(kicr[rows], _interval_shares(len(rows)))
        merged = _widen(np.bincount(interval, weights=defaulted[rows]), bin_defaults)
        bins[rows] = first + merged[interval]
        first += merged[-1] + 1
    return bins


def equal_parts(values: FloatArray, parts: int) -> IntArray:
    """Which of `parts` equally full intervals each value is in. Equal values share one."""
    return _cut(values, np.arange(1, parts) / parts)


def _cut(values: FloatArray, shares: FloatArray) -> IntArray:
    ranks = (shares * (len(values) - 1)).astype(np.int64)
    return np.searchsorted(np.sort(values)[ranks], values)


def _interval_shares(statements: int) -> FloatArray:
    """Equal steps. In a large sample the riskiest is halved further, as it sets the ceiling."""
    halves = 0.5 ** np.arange(4, 0, -1) / _INTERVALS
    return np.append(halves[halves * statements >= 1000], np.arange(1, _INTERVALS) / _INTERVALS)


def _widen(defaults: np.ndarray, fewest: int) -> IntArray:
    """Number runs of intervals with at least `fewest` defaults. A remainder joins the last."""
    numbers, closed, held = [], 0, 0
    for count in defaults:
        numbers.append(closed)
        held += count
        if held >= fewest:
            closed, held = closed + 1, 0
    return np.minimum(numbers, max(closed - 1, 0))
