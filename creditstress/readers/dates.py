"""A table's dates, as its source declares them and as far as its sheet shows them."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.readers import no_value, periods
from creditstress.readers.cells import Distinct
from creditstress.readers.date_spellings import Period, readings
from creditstress.readers.find.outline import Outline
from creditstress.readers.notes import quoted
from creditstress.readers.sheet import Sheet, as_text
from creditstress.readers.task import Task
from creditstress.readers.words import frequency_named
from creditstress.settings.reading import Source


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
    last = 2040 if "scenario" in task.feed.names else 2030
    far = [t for t, p in periods.two_digit_years(read).items() if not 1960 <= p.day.year < last]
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
