"""The loss model from the pipeline's tables, and its fit as tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import BoolArray
from creditstress.cdm.predictors import wide
from creditstress.losses.books import Book
from creditstress.losses.borrowed import Borrowed, shipped
from creditstress.losses.drivers import NAMES
from creditstress.losses.economy import Economy
from creditstress.losses.effects import Effects, update, within, yearly_rows
from creditstress.losses.roles import named
from creditstress.settings.cdm import Window
from creditstress.tables.losses import LOSS_COVARIANCES, LOSS_EFFECTS

RECOMMENDED = "recommended"


def history_of(macro_series: pd.DataFrame, roles: Mapping[str, str]) -> pd.DataFrame:
    """The series that have a role, a column each."""
    return wide(macro_series[macro_series["series"].isin(roles.values())], "series")


def books_of(
    loss_books: pd.DataFrame,
    loss_roles: pd.DataFrame,
    macro_series: pd.DataFrame,
    borrowed: Borrowed | None = None,
) -> dict[str, Book]:
    """Each segment's book. All run over the same quarters, to the latest with loans."""
    if loss_books.empty:
        return {}
    roles = named(loss_roles, "roles")
    series = history_of(macro_series, roles)
    span = quarters.span(
        min([loss_books["quarter"].min(), *series.index[:1]]), loss_books["quarter"].max()
    )
    economy = Economy.of(series.reindex(span), roles, "landing/macro")
    return {
        str(segment): Book.of(rows, borrowed or shipped(), economy)
        for segment, rows in loss_books.groupby("segment")
    }


def sample_of(book: Book, sample: Window) -> BoolArray:
    first, last = quarters.limits(sample.start, sample.end)
    return np.array([first <= quarter <= last for quarter in book.economy.quarters])


def fit(book: Book, sample: BoolArray) -> Effects:
    x, y = yearly_rows(book)
    return update(x[within(sample)], y[within(sample)], book)


def fit_effects(
    loss_books: pd.DataFrame, loss_roles: pd.DataFrame, macro_series: pd.DataFrame, sample: Window
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`loss_effects` and `loss_covariances`."""
    estimates, covariances = [], []
    for segment, book in books_of(loss_books, loss_roles, macro_series).items():
        found, (mean, spread) = fit(book, sample_of(book, sample)), book.borrowed.prior(book.kind)
        variance = np.diag(found.covariance)
        rows = {
            "segment": segment,
            "driver": NAMES,
            "estimate": found.estimate,
            "standard_error": np.sqrt(variance),
            "borrowed": mean,
            "share_borrowed": (variance / spread**2).clip(0, 1),
            "yearly_error": found.yearly_error,
        }
        pairs = {"driver": np.repeat(NAMES, len(NAMES)), "other": NAMES * len(NAMES)}
        estimates.append(pd.DataFrame(rows))
        covariances.append(
            pd.DataFrame({"segment": segment, **pairs, "covariance": found.covariance.ravel()})
        )
    return LOSS_EFFECTS.stack(estimates), LOSS_COVARIANCES.stack(covariances)


def stored_effects(
    loss_effects: pd.DataFrame, loss_covariances: pd.DataFrame
) -> dict[str, Effects]:
    """The inverse of `fit_effects`, whose rows are in the order of their keys."""
    order, found = np.argsort(np.argsort(NAMES)), {}
    matrices = loss_covariances["covariance"].to_numpy().reshape(-1, len(NAMES), len(NAMES))
    for (segment, rows), matrix in zip(loss_effects.groupby("segment"), matrices, strict=True):
        found[str(segment)] = Effects(
            rows["estimate"].to_numpy()[order],
            matrix[np.ix_(order, order)],
            rows["yearly_error"].iloc[0],
        )
    return found
