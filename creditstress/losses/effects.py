"""A book's own history moves the borrowed effects, as far as its evidence warrants."""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.losses.books import Book, of_property
from creditstress.losses.drivers import DRIFT, PULLS, WHOLE_PULL, completed, drivers
from creditstress.losses.economy import Changes, ahead

_YEAR = 4
_PRIOR_YEARS = 5  # the weight of other countries' errors beside the book's own
# Errors are Student's t, so that a year like 2020, when output fell and aid held defaults down,
# does not undo every other recession.
_DEGREES_OF_FREEDOM = 4
_ROUNDS = 6
_LEAST_DRIFT = -10.0  # no bound in practice


@dataclass(frozen=True)
class Effects:
    estimate: FloatArray
    covariance: FloatArray
    yearly_error: float


def drivers_of(book: Book, origins: IntArray, changes: Changes) -> FloatArray:
    given = drivers(book.state(origins), changes, of_property(book.kind, changes))
    return completed(given, np.array(book.borrowed.moments))


def yearly_rows(book: Book) -> tuple[FloatArray, FloatArray]:
    """For each quarter, the drivers and the change in the log-odds over the year after it."""
    origins = np.arange(len(book.linked))
    changes = book.economy.changes(origins, _YEAR)
    outcome = ahead(book.linked, origins, _YEAR)[:, -1] - book.linked
    # A year before the macro history begins, or after it ends, says nothing of its effects.
    seen = np.isfinite([change[:, -1] for change in changes.values()]).any(axis=0)
    x = drivers_of(book, origins, changes)[:, -1]
    return x, np.where(seen | (not seen.any()), outcome, np.nan)


def within(sample: BoolArray) -> BoolArray:
    """The quarters whose following year lies inside `sample`."""
    inside = ahead(sample.astype(float), np.arange(len(sample)), _YEAR)
    return (inside == 1).all(axis=1)


def update(x: FloatArray, y: FloatArray, book: Book) -> Effects:
    """The posterior mode of a regression of `y` on `x`, with every effect but the drift ≥ 0.

    The rows are years that start a quarter apart, so four of them weigh as one.
    """
    from scipy.optimize import nnls

    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    mean, spread = book.borrowed.prior(book.kind)
    least = np.zeros(len(mean))
    least[DRIFT] = _LEAST_DRIFT
    usual = book.borrowed.errors.yearly**2
    estimate, variance = mean, usual
    for _ in range(_ROUNDS):
        squared = (y - x @ estimate) ** 2
        weights = (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + squared / variance) / _YEAR
        variance = (_PRIOR_YEARS * usual + float(weights @ squared)) / (
            _PRIOR_YEARS + len(y) / _YEAR
        )
        precision = np.diag(spread**-2) + x.T * weights @ x / variance
        moment = mean / spread**2 + x.T * weights @ y / variance
        root = np.linalg.cholesky(precision)
        estimate = least + nnls(root.T, np.linalg.solve(root, moment - precision @ least))[0]
    estimate[PULLS] *= WHOLE_PULL / max(estimate[PULLS].sum(), WHOLE_PULL)
    return Effects(estimate, np.linalg.inv(precision).astype(float), float(np.sqrt(variance)))
