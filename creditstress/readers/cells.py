"""Columns of cells as typed values. A cell that cannot be read becomes null, with a note."""

import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.names import name_key, slug
from creditstress.readers import no_value, periods
from creditstress.readers.date_spellings import Period, readings
from creditstress.readers.find.outline import Outline
from creditstress.readers.notes import Notes, quoted
from creditstress.readers.numbers import Numbers, NumberStyle
from creditstress.readers.sheet import Sheet, as_text
from creditstress.readers.task import Task
from creditstress.readers.words import frequency_named, tidy
from creditstress.settings.reading import Source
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


def date_texts(block: pd.DataFrame, outline: Outline, source: Source) -> pd.Series:
    """The date of each row, joined to its year where that has a column of its own."""
    *years, dates = outline.dates
    if not years:
        return block[dates]
    named = source.frequency or frequency_named(outline.headings[dates])
    return with_year(as_text(block[years[0]]), as_text(block[dates]), named)


def with_year(years: pd.Series, parts: pd.Series, frequency: str | None) -> pd.Series:
    """`2019` and `Q4` give `2019 Q4`. A bare 4 is as `frequency` says, or as the column shows."""
    numbers = set(parts[parts.str.isdecimal()].str.lstrip("0"))
    cycle = numbers == {*"1234"} and years[years != ""].nunique() > 1
    joint = "M" if frequency == "monthly" else "Q" if frequency or cycle else "-"
    joints = np.where(parts.str.isdecimal(), joint, " ")
    if (years == "").any():
        years = _carried_down(years, joints + parts)
    whole = Distinct(parts).where(lambda text: re.search(r"\d{4}", text) or readings(text))
    return parts.mask(~whole & (years != ""), (years + joints + parts).str.strip())


def _carried_down(years: pd.Series, parts: pd.Series) -> pd.Series:
    """A year that is written once holds for the rows below, while they run on within it."""
    found = [readings(f"2000{part}".replace("-", "M")) for part in parts]
    filled = list(years)
    for i in range(1, len(filled)):
        if not filled[i] and found[i] and found[i - 1]:
            step = abs(found[i][0].day.month - found[i - 1][0].day.month)
            filled[i] = filled[i - 1] if step <= 3 else ""
    return pd.Series(filled, years.index, dtype="str")


def dates_of(texts: list[str], sheet: Sheet, source: Source, heading: str = "") -> periods.Read:
    monthly = "monthly" in (source.frequency, frequency_named(heading))
    blanks = no_value.spellings(source.missing)
    return periods.read_periods(
        [text for text in texts if text.lower() not in blanks],
        source.date_order or ("ym" if monthly else None),
        source.day_numbers,
        source.first_year,
        sheet.epoch or "excel",
    )


def read_dates(
    name: str, column: Distinct, sheet: Sheet, task: Task, heading: str = ""
) -> dict[str, Period]:
    """The period of each text that has one. What a reading rests on is warned of."""
    source, read = task.source, dates_of(column.texts, sheet, task.source, heading)
    for text, period in read.items():
        if isinstance(period, Period) and not source.fiscal_year_end:
            if period.kind == "fiscal_quarter":
                read[text] = "a fiscal quarter. Declare fiscal_year_end under [[sources]]."
        elif re.search(no_value.FAILED, text.lower()):
            read[text] = no_value.failure(text)
    column.complain(name, {t: why for t, why in read.items() if isinstance(why, str)}, task.notes)
    dates = {text: period for text, period in read.items() if isinstance(period, Period)}
    counted = periods.day_numbers(dates)
    if counted and not sheet.epoch and not source.day_numbers:
        task.notes.warning(
            f"The dates are taken as Excel's serial numbers, so {min(counted)} is "
            f'{dates[min(counted)].day}. To confirm that, declare day_numbers = "excel" under '
            "[[sources]]."
        )
    far = [t for t, p in periods.two_digit_years(read).items() if not 1960 <= p.day.year < 2040]
    if far and not source.first_year and not source.day_numbers:
        task.notes.warning(
            f"{quoted(far[0])} is taken to be in {dates[far[0]].day.year}. Under [[sources]], "
            "declare first_year = 1950 to confirm that, or else the file's earliest year."
        )
    return dates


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


def two_scales(name: str, marked: object, bare: object) -> str:
    return (
        f"{name} is {quoted(marked)} here and {quoted(bare)} elsewhere, which seem to be in "
        "different scales. Write, or format, the whole column in per cent or none of it."
    )


def note_scale_change(name: str, values: FloatArray, rows: np.ndarray, task: Task) -> None:
    """Warn where an otherwise steady series, in order of time, jumps by a change of unit."""
    if len(values) < 4 or task.source.trust_units or not ((values > 0).all() or (values < 0).all()):
        return
    steps = np.abs(np.diff(np.log10(np.abs(values))))
    jumps = np.isin(np.round(steps), (2, 3, 6)) & (np.abs(steps - np.round(steps)) < 0.2)
    if jumps.any() and not jumps.all() and np.quantile(steps[~jumps], 0.95) < 0.2:
        at = int(np.argmax(jumps))
        message = (
            f"{name} goes from {values[at]:,.6g} to {values[at + 1]:,.6g}, as if its unit changed. "
            "Write it in one unit; or, if it is right, set trust_units = true under [[sources]]."
        )
        task.notes.repeated("changes of scale", message, rows[at + 1], "warning")
