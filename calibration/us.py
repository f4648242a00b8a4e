"""What only US data can tell: kinds of loan, write-offs, and single banks."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from calibration import data
from calibration.world import rows_of, scaled
from creditstress.arrays import FloatArray
from creditstress.losses import write_offs
from creditstress.losses.banks import Lenders
from creditstress.losses.books import Book, log_odds
from creditstress.losses.borrowed import Banks, Borrowed, Kind
from creditstress.losses.drivers import ACTIVITY, BOOM, DRIFT, NAMES, PROPERTY
from creditstress.losses.economy import ahead
from creditstress.losses.effects import yearly_rows
from creditstress.losses.history import gather_history
from creditstress.losses.model import books_of
from creditstress.losses.roles import GENERAL
from creditstress.settings.losses import Roles

_QUARTERS = 9  # the length of a supervisory stress test
_FLOOR = 0.005  # a loss rate below it is noise
_ROWS_PER_YEAR = 24  # four origins, times one, two and three years
# Output and prices fell together in 2008, so one history hardly tells their multiples apart.
_TILT = 0.5  # the prior standard deviation of each around their common value


def _multiples(book: Book, effects: FloatArray) -> FloatArray:
    """Those of the world's effects of activity and of property prices that fit this book."""
    rows = rows_of(book).dropna()
    parts = scaled(rows, list(NAMES)) * effects
    x = np.column_stack(
        [parts[:, of].sum(axis=1) for of in ([DRIFT, *ACTIVITY], [BOOM, *PROPERTY])]
    )
    y = scaled(rows, ["change"])[:, 0] - (parts.sum(axis=1) - x.sum(axis=1))
    common = np.linalg.lstsq(x.sum(axis=1, keepdims=True), y)[0][0]
    left = y - common * x.sum(axis=1)
    penalty = left.var() * _ROWS_PER_YEAR / _TILT**2 * np.eye(2)
    return (common + np.linalg.solve(x.T @ x + penalty, x.T @ left)).clip(0)


def _with(book: Book, kind: Kind) -> Book:
    return replace(book, borrowed=book.borrowed.model_copy(update={"kinds": {book.kind: kind}}))


def _kind(book: Book, effects: FloatArray) -> Kind:
    from scipy.optimize import least_squares

    activity, property_ = _multiples(book, effects)

    def kind(values: FloatArray) -> Kind:
        named = dict(zip(("write_off_rate", "on_the_rise", "collateral"), values, strict=True))
        return Kind(activity=activity, property=property_, **named)

    def errors(values: FloatArray) -> FloatArray:
        fitted = values[0] * write_offs.basis(_with(book, kind(values)))
        scaled_errors = (fitted - book.loss_rate) / np.sqrt(book.ratio)
        return scaled_errors[np.isfinite(scaled_errors)]

    return kind(least_squares(errors, [0.05, 0.5, 1], bounds=(0, np.inf)).x)


def kind_books(folder: Path, borrowed: Borrowed) -> dict[str, Book]:
    economy, kinds = data.us_economy(folder), data.us_kinds(folder)
    return {kind: data.one_book(rows, economy, kind, borrowed) for kind, rows in kinds.items()}


def estimate_kinds(books: Mapping[str, Book], effects: FloatArray) -> dict[str, Kind]:
    """A book of no known kind responds as a whole system does, and is otherwise the median kind."""
    kinds = {name: _kind(book, effects) for name, book in books.items()}
    middle = pd.DataFrame([kind.model_dump() for kind in kinds.values()]).median().to_dict()
    return kinds | {GENERAL: Kind(**middle | {"activity": 1, "property": 1})}


def _log_miss(actual: FloatArray, expected: FloatArray) -> FloatArray:
    return np.log(np.maximum(actual, _FLOOR) / np.maximum(expected, _FLOOR))


def segment_errors(books: Mapping[str, Book]) -> tuple[float, float]:
    """The error of write-offs given the stock, and the correlation of errors between kinds."""
    misses, residuals = [], {}
    for name, book in books.items():
        recent, long_run = write_offs.rates(book, book.loss_rate)
        for origin in np.flatnonzero(np.isfinite(book.loss_rate))[20:-_QUARTERS]:
            after = slice(origin + 1, origin + 1 + _QUARTERS)
            given = (book.ratio[after], book.severity[after], recent[origin], long_run[origin])
            expected = write_offs.along(book, origin, *given).sum()
            misses.append(_log_miss(book.loss_rate[after].sum(), expected))
        x, y = yearly_rows(book)
        residuals[name] = y - x @ book.borrowed.prior(name)[0]
    pairs = pd.DataFrame(residuals).corr().to_numpy()[np.triu_indices(len(books), 1)]
    return float(np.sqrt(np.nanmean(np.square(misses)))), float(pairs.mean())


def bank_books(folder: Path, borrowed: Borrowed) -> dict[str, Book]:
    macro = data.us_economy(folder).rename_axis("quarter").reset_index()
    macro = macro.melt("quarter", var_name="series").dropna()
    history = gather_history(*data.us_banks(folder), macro, Roles(), {}, {})
    return books_of(*history, macro, borrowed)


def _bank_outcomes(books: Mapping[str, Book]) -> pd.DataFrame:
    """Each bank's standing in a segment at each year's end, and what followed."""
    frames = []
    for name, book in books.items():
        rates = book.write_offs / np.where(book.loans > 0, book.loans, np.nan)
        ratios = (book.impaired / book.loans.clip(1e-9)).clip(1e-4, 1 - 1e-4)
        gaps = log_odds(ratios) - log_odds(book.ratio)
        for origin in np.flatnonzero(np.isfinite(book.ratio))[11:-_QUARTERS:4]:
            found, at = Lenders.of(book, origin), np.array([origin])
            later = np.array([ahead(own, at, _QUARTERS).sum() for own in rates[found.present]])
            rows = {
                **{column: getattr(found, column) for column in ("loans", "record", "impaired")},
                "growth": found.growth,
                "bank": np.array(book.banks)[found.present],
                "loss": found.loans * later.clip(0),
                "gap": gaps[found.present, origin],
                "later_gap": gaps[found.present, origin + _QUARTERS],
            }
            frames.append(pd.DataFrame(rows).assign(segment=name, origin=origin))
    return pd.concat(frames, ignore_index=True).dropna()


def _slopes(rows: pd.DataFrame, names: list[str]) -> tuple[FloatArray, float]:
    """By Poisson regression within each segment and origin; and the error of a bank's total.

    The last is growth's. The others add up to at most one, so that a bank is always taken to be
    nearer to its segment than it has been.
    """
    from scipy.optimize import minimize

    groups = [rows["segment"], rows["origin"]]
    total = rows["loss"].groupby(groups).transform("sum")
    # Each bank counts alike, however large it is.
    weight = 1 / rows["loss"].groupby([rows["bank"], rows["origin"]]).transform("sum")

    def expected(slopes: FloatArray) -> pd.Series:
        weights = rows["loans"] * np.exp(rows[names] @ slopes)
        return total * weights / weights.groupby(groups).transform("sum")

    def deviance(slopes: FloatArray) -> float:
        losses = expected(slopes)
        return float(weight @ (losses - rows["loss"] * np.log(losses.clip(1e-9)))) / weight.count()

    shrunk = {"type": "ineq", "fun": lambda slopes: 1 - slopes[:-1].sum()}
    start, bounds = [0.3] * len(names), [(0, None)] * len(names)
    slopes = minimize(deviance, start, bounds=bounds, constraints=shrunk, tol=1e-12).x
    banks = rows.assign(expected=expected(slopes)).groupby(["bank", "origin"]).sum(True)
    misses = _log_miss(banks["loss"] / banks["loans"], banks["expected"] / banks["loans"])
    return slopes, float(misses.std())


def estimate_banks(books: Mapping[str, Book]) -> tuple[Banks, dict[str, float]]:
    """The slopes, and a bank's error with and without its record of write-offs."""
    rows = _bank_outcomes(books)
    (record, impaired, growth), error = _slopes(rows, ["record", "impaired", "growth"])
    (alone, _), error_alone = _slopes(rows, ["impaired", "growth"])
    share = rows["loans"] / rows.groupby(["segment", "origin"])["loans"].transform("sum")
    kept = share @ (rows["gap"] * rows["later_gap"]) / (share @ rows["gap"] ** 2)
    slopes = Banks(
        record=record,
        impaired=impaired,
        impaired_alone=alone,
        growth=growth,
        gap_kept=kept ** (1 / _QUARTERS),
    )
    return slopes, {"bank": error, "bank_without_record": error_alone}
