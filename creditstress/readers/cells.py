"""Columns of cells as typed values. A cell that cannot be read becomes null, with a note."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.readers import periods
from creditstress.readers.notes import Notes, quoted
from creditstress.readers.numbers import Numbers, NumberStyle
from creditstress.readers.periods import Period
from creditstress.readers.sheet import as_text
from creditstress.readers.task import Task
from creditstress.readers.words import key, slug, tidy

_TRUE = ("1", "1_0", "true", "t", "yes", "y", "oui", "o", "vrai", "v")
_FALSE = ("0", "0_0", "false", "f", "no", "n", "non", "faux")
_FLAGS = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)
_LARGEST_EXACT = 2**53


class Distinct:
    """A column with few different values, each of which is then read only once."""

    def __init__(self, cells: pd.Series) -> None:
        self.codes, distinct = cells.factorize(use_na_sentinel=False)
        self.texts: list[str] = [tidy(text) for text in as_text(pd.Series(distinct))]
        self.rows = cells.index

    def where(self, holds: Callable[[str], object]) -> np.ndarray:
        return np.array([bool(holds(text)) for text in self.texts], bool)[self.codes]

    def among(self, names: Iterable[str]) -> np.ndarray:
        """Which cells are one of `names`, however spelled."""
        keys = set(map(key, names))
        return self.where(lambda text: key(text) in keys)

    def mapped(self, meanings: Mapping[str, object]) -> pd.Categorical:
        """Each cell's meaning; null for a text that has none."""
        meant = pd.Categorical(pd.array([meanings.get(text) for text in self.texts], "str"))
        return pd.Categorical.from_codes(
            meant.codes.take(self.codes), dtype=meant.dtype, validate=False
        )

    def complain(self, column: str, faults: Mapping[str, str], notes: Notes) -> None:
        def describe(position: int) -> str:
            text = self.texts[self.codes[position]]
            return f"{column} is {quoted(text)}, {faults[text]}"

        if faults:
            notes.each(f"unreadable cells of {column}", self.rows, self.where(faults.get), describe)


def labels(cells: pd.Series) -> pd.Categorical:
    column = Distinct(cells)
    return column.mapped({text: text for text in column.texts if text})


def flags(name: str, cells: pd.Series, notes: Notes) -> pd.arrays.BooleanArray:
    column = Distinct(cells)
    read = {text: None if "-" in text else _FLAGS.get(slug(text)) for text in column.texts}
    unread = [text for text, flag in read.items() if flag is None and slug(text) not in ("", "na")]
    remedy = "which is neither true nor false. Write 1 or 0."
    column.complain(name, dict.fromkeys(unread, remedy), notes)
    return pd.arrays.BooleanArray(column.where(read.get), column.where(lambda t: read[t] is None))


def read_dates(name: str, column: Distinct, task: Task) -> dict[str, Period]:
    """The period of each text that has one."""
    read = periods.read_periods(column.texts, task.source.date_order)
    for text, period in read.items():
        fiscal = isinstance(period, Period) and period.kind == "fiscal_quarter"
        if fiscal and not task.source.fiscal_year_end:
            read[text] = "a fiscal quarter. Declare fiscal_year_end under [[sources]]."
    column.complain(name, {t: why for t, why in read.items() if isinstance(why, str)}, task.notes)
    return {text: period for text, period in read.items() if isinstance(period, Period)}


def calendar_quarters(dates: Mapping[str, Period], task: Task) -> dict[str, str]:
    """A date's own quarter; but a fiscal quarter goes to the nearest end of a calendar one."""
    year_end = task.source.fiscal_year_end
    ends = {text: periods.as_of(period, year_end) for text, period in dates.items()}
    # The first day of a quarter names that quarter, as it does in FRED.
    fiscal = {
        text: periods.nearest_quarter(day)
        for text, day in ends.items()
        if (year_end and day.day > 1) or periods.ends_fiscal_quarter(dates[text].day)
    }
    if fiscal:
        last = max(fiscal, key=lambda text: ends[text])
        task.notes.understood(
            f"Fiscal quarters go to the nearest calendar quarter-end: {quoted(last)}, as of "
            f"{ends[last]}, is {fiscal[last]}."
        )
    return {text: quarters.containing(day) for text, day in ends.items()} | fiscal


def checked_numbers(
    name: str, cells: pd.Series, read: Numbers, style: NumberStyle, notes: Notes
) -> FloatArray:
    notes.each(
        f"unreadable cells of {name}",
        cells.index,
        read.unreadable | read.ambiguous,
        lambda i: style.complaint(name, cells.iloc[i], read.ambiguous[i]),
    )
    return read.values


def integers(name: str, values: pd.Series, notes: Notes) -> pd.Series:
    broken = values.notna() & ((values % 1 != 0) | (values.abs() >= _LARGEST_EXACT))
    notes.each(
        f"unreadable cells of {name}",
        values.index,
        broken,
        lambda i: f"{name} is {values.iloc[i]:g}, which is not a whole number of up to 15 digits.",
    )
    return values.mask(broken).astype("Int64")
