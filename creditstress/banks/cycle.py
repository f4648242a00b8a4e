"""Where default rates stand in the cycle, and what that does to grades and allowances."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from creditstress.arrays import FloatArray
from creditstress.banks.provisions import YEAR, Outlook, coverage, multiple_of
from creditstress.settings.banks import BanksSettings

CYCLE_QUARTERS = 40
ASSUMED_PD = 0.0025


@dataclass(frozen=True)
class Book:
    """One bank's portfolio. `history` has the ten years to the opening, NaN where unknown.

    `graded_pd` is the quarterly rate that the bank's grades imply, and `stated_pd` the settings'.
    """

    rates: FloatArray
    history: FloatArray | None
    graded_pd: float
    stated_pd: float | None
    loss_rates: FloatArray
    opening_loss_rate: float
    life_years: float


def ttc_multiple(rates: FloatArray, history: FloatArray | None, usual_pd: float) -> FloatArray:
    """The ten-year moving average of default rates, over its value in the opening quarter.

    Unknown quarters count at the mean of the known ones, or with no default on record at
    `usual_pd`.
    """
    if history is None or not np.nansum(history) > 0:
        history = np.full(CYCLE_QUARTERS, usual_pd)
    if not np.nansum(history) > 0:
        return np.ones(len(rates))
    past = np.where(np.isnan(history), np.nanmean(history), history)
    means = sliding_window_view(np.append(past, rates), CYCLE_QUARTERS).mean(axis=1)
    return means[1:] / means[0]


def _before(book: Book) -> tuple[float, float, str]:
    """The default rates of the last year and the last ten, and what they rest on."""
    if book.history is not None and np.nansum(book.history) > 0:
        known = book.history[~np.isnan(book.history)]
        return known[-YEAR:].mean(), known.mean(), "record"
    if book.stated_pd is not None:
        return book.stated_pd, book.stated_pd, "setting"
    if np.isnan(book.graded_pd):
        return ASSUMED_PD, ASSUMED_PD, "assumed"
    return book.graded_pd, book.graded_pd, "grades"


def migrated(pds: Outlook, share: float) -> FloatArray:
    """The multiple on grades' PDs if `share` of the change in a year's default rate moves them."""
    since = np.vstack([np.tile(pds.opening, (YEAR - 1, 1)), pds.path])
    change = sliding_window_view(since, YEAR, axis=0).mean(axis=2) - pds.opening
    return 1 + share * np.divide(change, pds.normal, np.zeros_like(change), where=pds.normal > 0)


def stress(pds: Outlook, full: float) -> FloatArray:
    """0 up to the higher of the opening and the normal rate, and 1 from `full` times that."""
    rise = multiple_of(pds.path, np.maximum(pds.opening, pds.normal))
    return np.clip((rise - 1) / (full - 1), 0, 1)


def cycle_columns(books: list[Book], settings: BanksSettings) -> dict[str, np.ndarray]:
    """Columns of `bank_default_rates`, as (quarters, books) or (books,)."""
    opening, normal, basis = map(np.array, zip(*map(_before, books), strict=True))
    pds = Outlook(np.column_stack([book.rates for book in books]), opening, normal)
    usual = np.array([book.opening_loss_rate for book in books])
    lgds = Outlook(np.column_stack([book.loss_rates for book in books]), usual, usual)
    ttc = np.column_stack(
        [ttc_multiple(b.rates, b.history, rate) for b, rate in zip(books, normal, strict=True)]
    )
    share = settings.rating_migration
    lives = np.array([book.life_years for book in books])
    expected = coverage(pds, lgds, lives, settings.front_loading, settings.provisions)
    # Rates below the grades' PD may only be on another footing, so they release nothing.
    least = np.where(np.isin(basis, ("grades", "assumed")), expected.allowance[0], 0)
    provided = float(settings.front_loading > 0)
    return {
        "pd": pds.path,
        "loss_rate": lgds.path,
        "ttc_multiple": ttc,
        "rating_multiple": np.maximum(ttc, migrated(pds, share)) if share else ttc,
        "opening_pd": opening,
        "normal_pd": normal,
        "basis": basis,
        "stress": stress(pds, settings.full_stress),
        "twelve_month_loss": expected.twelve_month_loss[1:],
        "lifetime_loss": expected.lifetime_loss[1:],
        "stage_2_share": expected.stage_2_share[1:],
        "coverage": provided * np.maximum(expected.allowance[1:], least),
        "opening_coverage": provided * expected.allowance[0],
    }
