"""From a path of impaired loans to the write-offs that come with it.

The loss embedded in the stock is zₜ = cₜ × severityₜ × ratioₜ, and the quarter's write-offs are
zₜ + θ (zₜ − zₜ₋₄): a steady share of the stock, and a write-down of what has just gone bad. So they
peak while the stock is still rising, and fade while it lingers.
"""

import numpy as np

from creditstress.arrays import FloatArray, IntArray
from creditstress.losses.books import Book, pooled, trailing_mean

_YEAR = 4
_RECENT_KEPT = 0.9  # each quarter, of the last year's departure from the long-run rate
# A record counts by the impaired loans behind it. The borrowed rate weighs as much as a year with
# 1% of loans impaired, and so matters only to a book that has hardly had any.
_BORROWED_WEIGHT = 0.04


def _with_write_downs(embedded: FloatArray, year_before: FloatArray, theta: float) -> FloatArray:
    return embedded + theta * (embedded - year_before)


def _embedded_before(book: Book, origins: IntArray, back: IntArray) -> FloatArray:
    """(origins, len(back)). Before the history begins, the book is taken to be as at the origin."""
    then = origins[:, None] - back
    earlier = book.ratio_on_loans_of(origins, then) * book.severity[then.clip(0)]
    return np.where(np.isnan(earlier), (book.ratio * book.severity)[origins, None], earlier)


def basis(book: Book) -> FloatArray:
    """Each past quarter's write-offs at c = 1."""
    year_before = _embedded_before(book, np.arange(len(book.ratio)), np.array([_YEAR]))[:, 0]
    embedded = book.ratio * book.severity
    return _with_write_downs(embedded, year_before, book.habits.on_the_rise).clip(embedded / 10)


def rates(book: Book, anchored: FloatArray) -> tuple[FloatArray, FloatArray]:
    """c over the last year and in the long run, as known in each quarter.

    Until a book has write-offs, `anchored`, the paper's PD × LGD, sets the long-run level.
    """
    usual, behind = book.habits.write_off_rate, basis(book)

    def so_far(losses: FloatArray, borrowed_weight: float) -> FloatArray:
        known = np.isfinite(losses) & np.isfinite(behind)
        lost, weight = (np.where(known, values, 0).cumsum() for values in (losses, behind))
        rate = (lost.clip(0) + borrowed_weight * usual) / (weight + borrowed_weight).clip(1e-300)
        return np.where(weight > 0, rate, np.nan)

    long_run = so_far(book.loss_rate, _BORROWED_WEIGHT if book.has_stock else 0)
    for stand_in in (so_far(anchored, 0), usual):
        long_run = np.where(np.isnan(long_run), stand_in, long_run)
    paired = np.where(np.isnan(book.loss_rate), np.nan, behind)
    recent = pooled(trailing_mean(book.loss_rate, _YEAR)[None], trailing_mean(paired, _YEAR)[None])
    return np.where(np.isnan(recent), long_run, recent.clip(0)), long_run


def along(
    book: Book, origin: int, ratio: FloatArray, severity: FloatArray, recent: float, long_run: float
) -> FloatArray:
    """Write-offs ÷ loans, for paths of the ratio and of severity with quarters on the last axis."""
    horizon = ratio.shape[-1]
    rate = long_run + (recent - long_run) * _RECENT_KEPT ** np.arange(1, horizon + 1)
    embedded = rate * severity * ratio
    past = recent * _embedded_before(book, np.array([origin]), np.arange(_YEAR)[::-1])[0]
    past = np.broadcast_to(past, (*embedded.shape[:-1], _YEAR))
    year_before = np.concatenate([past, embedded], axis=-1)[..., :horizon]
    total = _with_write_downs(embedded, year_before, book.habits.on_the_rise).cumsum(axis=-1)
    # What a recovery gives back is set against later write-offs, so that no quarter is negative.
    return np.diff(np.maximum.accumulate(total.clip(0), axis=-1), prepend=0)
