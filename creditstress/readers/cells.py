"""Columns of cells as typed values. A cell that cannot be read becomes null, with a note."""

import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.names import name_key, slug
from creditstress.readers import no_value
from creditstress.readers.notes import Notes, quoted
from creditstress.readers.numbers import Numbers, NumberStyle
from creditstress.readers.sheet import as_text
from creditstress.readers.task import Task
from creditstress.readers.words import tidy
from creditstress.tables.schema import Column

SEGMENT_COLUMNS = ("industry", "product", "segment")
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
        keys = set(map(name_key, names))
        return self.where(lambda text: name_key(text) in keys)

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


def _is_void(column: Column, spellings: list[str], task: Task) -> dict[str, bool]:
    """For each text that may stand for no value, whether it does. Notes those that failed."""
    blanks = no_value.spellings(task.source.missing)
    void = {text: True for text in spellings if text.lower() in blanks}
    is_name = not column.may_be_null and column.name not in SEGMENT_COLUMNS
    if is_name and "NA" in void and "NA" not in task.source.missing:
        void["NA"] = False
        task.notes.warning(
            f'"NA" is taken as the name of a {column.name}, as of National Bank or North America. '
            'If it means no value, declare missing = ["NA"] under [[sources]].'
        )
    return void


def labels(column: Column, cells: pd.Series, task: Task) -> pd.Categorical:
    distinct = Distinct(cells)
    void = _is_void(column, distinct.texts, task)
    failed = [x for x in distinct.texts if re.search(no_value.FAILED, x.lower()) and x not in void]
    distinct.complain(column.name, {text: no_value.failure(text) for text in failed}, task.notes)
    return distinct.mapped({x: x for x in distinct.texts if not void.get(x) and x not in failed})


def identifiers(column: Column, cells: pd.Series, task: Task) -> object:
    """As `labels`, for a column in which most cells differ."""
    text = as_text(cells)
    words = no_value.spellings(task.source.missing)
    forms = {form(word) for word in words for form in (str, str.upper, str.capitalize)} | {"NaN"}
    odd = text.isin(forms) | text.str.startswith("#")
    if odd.any():
        text = text.copy()
        text[odd] = pd.array(labels(column, text[odd], task), "str")
    return text.array


def flags(name: str, cells: pd.Series, task: Task) -> pd.arrays.BooleanArray:
    column, blanks = Distinct(cells), no_value.spellings(task.source.missing)
    given = [text for text in column.texts if text.lower() not in blanks]
    read = {text: _FLAGS[slug(text)] for text in given if "-" not in text and slug(text) in _FLAGS}
    remedy = "which is neither true nor false. Write 1 or 0."
    column.complain(name, {text: remedy for text in given if text not in read}, task.notes)
    return pd.arrays.BooleanArray(column.where(read.get), column.where(lambda t: t not in read))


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
