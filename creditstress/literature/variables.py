"""The macro variables that a companion model uses as a challenger."""

from collections.abc import Mapping, Sequence

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.cdm.terms import is_pd, split_term
from creditstress.challengers.interface import SHARED, Known, Parameters
from creditstress.errors import ModelError
from creditstress.literature.polynomial import floor_of, log_odds, shifted

_DEFAULT_COUNT = 2
_RANGE = "range of "


def chosen_variables(known: Known, given: Sequence[str] | None) -> list[str]:
    """Those given; else the two in the ARX models whose past year best tracks the aggregate PD.

    Every scenario has to supply the ARX's variables, so the default suits any project.
    """
    if given is not None:
        if absent := [name for name in given if name not in known.macro]:
            raise ModelError(f'The variable "{absent[0]}" has no history.')
        return list(given)
    books = sorted(known.books.values(), key=lambda book: book.kind)
    names = sorted({split_term(t)[0] for book in books for t in book.terms if not is_pd(t)})
    if not names:
        raise ModelError("The ARX has no macro variable to borrow. Name some in the settings.")
    odds = log_odds(books[0].pd, floor_of(books[0].pd, known.sample))

    def closeness(name: str) -> float:
        past_year = np.mean([shifted(known.macro[name], lag) for lag in range(1, 5)], axis=0)
        rows = known.sample & np.isfinite(past_year + odds)
        moves = rows.sum() > 2 and np.ptp(past_year[rows]) and np.ptp(odds[rows])
        return abs(np.corrcoef(past_year[rows], odds[rows])[0, 1]) if moves else 0.0

    return sorted(names, key=closeness, reverse=True)[:_DEFAULT_COUNT]


def sample_ranges(known: Known, names: Sequence[str]) -> dict[str, FloatArray]:
    """Parameters that record the variables, in order, with their lowest and highest values."""
    seen = known.columns(names)[known.sample].T
    if not np.isfinite(seen).any(axis=1).all():
        raise ModelError(f"One of {', '.join(names)} has no value inside [sample].")
    return {
        _RANGE + name: np.array([np.nanmin(values), np.nanmax(values)])
        for name, values in zip(names, seen, strict=True)
    }


def stored_ranges(parameters: Parameters) -> dict[str, FloatArray]:
    """By variable, from `sample_ranges`. A model without variables stores nothing."""
    stored = parameters.get(SHARED, {})
    return {
        key.removeprefix(_RANGE): ends for key, ends in stored.items() if key.startswith(_RANGE)
    }


def require_values(series: Mapping[str, FloatArray], lead_in: int) -> None:
    """Refuse a path with a gap. Each series begins `lead_in` quarters before the path does."""
    if absent := [name for name, values in series.items() if not np.isfinite(values).all()]:
        raise ModelError(
            f"It needs {', '.join(absent)} in every quarter of the path, and in the {lead_in} "
            "before it."
        )
