"""Each bank's place within its segment: its loss record, its impaired loans and its growth."""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.losses.books import Book, log_odds, logistic, pooled
from creditstress.losses.borrowed import Banks

_RECORD = 12  # quarters of a bank's write-offs and growth that count
_CUSHION = 0.25  # of the segment's rate, added to both sides, so that a clean book is not riskless
_WIDEST_GAP = 10.0  # times the segment's rate
_FASTEST_GROWTH = 0.5  # in logs over the record, beyond the segment's


def _gap(own: FloatArray, usual: FloatArray) -> FloatArray:
    """The log of a bank's rate over its segment's."""
    relative = own / np.where(usual > 0, usual, np.nan)
    return np.log((relative.clip(0, _WIDEST_GAP) + _CUSHION) / (1 + _CUSHION))


@dataclass(frozen=True)
class Lenders:
    """The banks that are `present` at an origin. The last three are against their segment."""

    present: BoolArray
    loans: FloatArray
    ratio: FloatArray  # as filed; NaN for a bank without a return
    record: FloatArray  # NaN for a bank without write-offs
    impaired: FloatArray
    growth: FloatArray

    @classmethod
    def of(cls, book: Book, origin: int) -> "Lenders":
        present, recent = (
            np.isfinite(book.loans[:, origin]),
            slice(max(origin + 1 - _RECORD, 0), origin + 1),
        )
        held, lost = book.loans[present, recent], book.own_write_offs[present, recent]
        loans = held[:, -1]
        lent = np.where(loans > 0, loans, np.nan)
        # The segment's rate had today's banks always been there, so that an entry moves no one.
        then = np.arange(len(book.ratio))[recent]
        mix = book.ratio_on_loans_of(np.array([origin]), then[None])[0] / book.ratio[recent]
        usual = held * book.loss_rate[recent] * mix
        record = _gap(pooled(lost.T, usual.T), np.array(1.0))
        impaired = _gap(book.stock[present, origin] / lent, book.ratio[origin])
        faster = np.nansum((book.growth[present, recent] - book.total_growth[recent]), axis=1)
        return cls(
            present,
            loans,
            book.impaired[present, origin] / lent,
            record,
            np.nan_to_num(np.where(np.isnan(impaired), record, impaired)),
            faster.clip(-_FASTEST_GROWTH, _FASTEST_GROWTH),
        )

    def multiples(self, slopes: Banks) -> FloatArray:
        """Each bank's loss rate over the segment's. Weighted by loans, they average one."""
        both = slopes.record * self.record + slopes.impaired * self.impaired
        standing = np.where(np.isnan(both), slopes.impaired_alone * self.impaired, both)
        own = np.exp(standing + slopes.growth * self.growth)
        return own / np.average(own, weights=self.loans) if self.loans.sum() > 0 else own

    def impaired_ratios(self, slopes: Banks, start: float, path: FloatArray) -> FloatArray:
        """(banks, horizon): from each bank's own ratio, towards the segment's `path`.

        They are then scaled to average to that path, since a mean of odds is not the odds' mean.
        """
        kept = slopes.gap_kept ** np.arange(1, len(path) + 1)
        own = self.ratio[:, None].clip(1e-9, 1 - 1e-9)
        moved = logistic(log_odds(own) + log_odds(path) - log_odds(np.array(start)))
        settled = path * np.exp(slopes.growth * self.growth)[:, None]
        ratios = kept * moved + (1 - kept) * settled
        return (ratios * path / pooled(ratios * self.loans[:, None], self.loans[:, None])).clip(
            0, 1
        )
