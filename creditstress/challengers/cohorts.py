"""From future inflows, or a future impaired stock, to PDs.

The filtered PD is a Poisson-weighted sum of inflows. Those up to the origin are known, and for the
next few quarters they are most of the sum. Amounts here are shares of the origin's loans.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.cdm.flows import stay_probabilities
from creditstress.challengers.interface import Book, lagged

_GROWTH_QUARTERS = 20


def inflow_rate(book: Book) -> FloatArray:
    """Inflow ÷ loans. Before the filter's start it is outflow plus the change in the stock."""
    change = book.impaired_loans - lagged(book.impaired_loans, 1)
    implied = np.maximum(book.pd / book.scale + change / book.total_loans, 0)
    return np.where(np.isnan(book.inflow), implied, book.inflow / book.total_loans)


@cache
def _leaving(poisson_lambda: float, horizon: int) -> FloatArray:
    age = np.subtract.outer(np.arange(horizon), np.arange(horizon))
    return np.tril(stay_probabilities(poisson_lambda, horizon)[0][np.abs(age)])


@dataclass(frozen=True)
class Cohorts:
    """A book at the origin. Paths are (horizon, draws)."""

    scale: float
    impaired: float
    loans: FloatArray  # (horizon, 1): the book keeps its median growth of the last five years
    due: FloatArray  # (horizon, 1): outflow of the loans that are already impaired
    leaves: FloatArray  # [t, s]: the share of quarter s's inflow that leaves in quarter t

    @classmethod
    def of(cls, book: Book, poisson_lambda: float, horizon: int) -> "Cohorts":
        lent = book.total_loans[np.isfinite(book.total_loans)]
        growth = np.sort((lent[1:] / lent[:-1])[-_GROWTH_QUARTERS:])
        loans = growth[len(growth) // 2] ** np.arange(1, horizon + 1)
        inflow = (
            book.inflow if np.isfinite(book.inflow[-1]) else inflow_rate(book) * book.total_loans
        )
        past = inflow[np.isfinite(inflow)] / lent[-1]
        leaves, stays = stay_probabilities(poisson_lambda, len(past) + horizon)
        # As in the filter, inflows before the first are taken to equal it.
        due = (np.convolve(past, leaves)[: len(stays)] + past[0] * stays)[len(past) :]
        return cls(
            book.scale,
            book.impaired_loans[-1] / lent[-1],
            loans[:, None],
            due[:, None],
            _leaving(poisson_lambda, horizon),
        )

    def pd_from_inflow_rate(self, rate: FloatArray) -> FloatArray:
        return self.scale * (self.due + self.leaves @ (rate * self.loans)) / self.loans

    def pd_from_impaired_ratio(self, ratio: FloatArray) -> FloatArray:
        """The filter's equation 4, continued from the origin."""
        stock = ratio * self.loans
        inflow = stock + self.due
        inflow[0] -= self.impaired
        inflow[1:] -= stock[:-1]
        for step in range(len(inflow)):
            needed = inflow[step] + self.leaves[step, :step] @ inflow[:step]
            inflow[step] = np.maximum(needed, 0) / (1 - self.leaves[0, 0])
        return self.pd_from_inflow_rate(inflow / self.loans)
