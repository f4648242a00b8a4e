"""A column of dates as periods, and fiscal quarters on the calendar.

A column is read as a whole, so that 31/03/2024 shows how to read 01/04/2024. Where it leaves two
readings open, each cell is refused with the setting that settles it.
"""

import calendar
import datetime
import re
from collections.abc import Collection, Iterable

from creditstress import quarters
from creditstress.readers.date_spellings import Period, readings

Read = dict[str, Period | str]
"""For each text, its period or what is wrong with it."""

_EPOCHS = {
    "excel": datetime.date(1899, 12, 30),
    "excel_1904": datetime.date(1904, 1, 1),
    "stata": datetime.date(1960, 1, 1),
    "sas": datetime.date(1960, 1, 1),
    "unix": datetime.date(1970, 1, 1),
}
# Counted from 1960 or 1970, a larger number of days would lie after 2059.
_ONLY_EXCELS = 36_525
_DAY_NUMBER = re.compile(r"([0-7]\d{4})([.,]\d+)?")
_YEAR_AND_NUMBER = re.compile(r"(\d{4})(?:[-/.: ](\d)|[-/ ]?(\d\d)(?:\.0)?)|(\d\d?)[-/](\d{4})")
_THREE_PAIRS = re.compile(r"(\d\d)([-/.])\d\d?\2\d\d?")
_NO_DATE = "which is not a quarter or a date. Write it as 2019Q4 or 2019-12-31."


def read_periods(
    texts: Iterable[str],
    order: str | None = None,
    epoch: str | None = None,
    first_year: int | None = None,
    files_epoch: str = "excel",
) -> Read:
    """The texts that are not blank. `order`, `epoch` and `first_year` are as a source declares
    them, and `files_epoch` is how the file's own format counts days."""
    column = [text for text in dict.fromkeys(texts) if text]
    if not epoch and _are_years_and_quarters(column):
        return {text: readings(f"{text[:4]}Q{text[4]}")[0] for text in column}
    read = _day_numbers(column, epoch, files_epoch) | _quarters_or_months(column, order)
    read |= _spelled([text for text in column if text not in read], order)
    return read | _in_their_century(read, first_year)


def _are_years_and_quarters(column: Collection[str]) -> bool:
    return all(re.fullmatch(r"(19|20)\d\d[1-4]", text) for text in column)


def day_numbers(column: Collection[str]) -> list[str]:
    """The texts that count days."""
    return [] if _are_years_and_quarters(column) else list(filter(_DAY_NUMBER.fullmatch, column))


def _day_numbers(column: list[str], declared: str | None, files_epoch: str) -> Read:
    pattern = re.compile(r"(-?\d{1,5})([.,]\d+)?") if declared else _DAY_NUMBER
    counts = {text: int(found[1]) for text in column if (found := pattern.fullmatch(text))}

    def counted(epoch: str) -> dict[str, datetime.date]:
        return {text: _EPOCHS[epoch] + datetime.timedelta(n) for text, n in counts.items()}

    days = counted(declared or files_epoch)
    if counts and not declared and files_epoch.startswith("excel"):
        from_1904 = _on_edges(counted("excel_1904").values()) and not _on_edges(days.values())
        if max(counts.values()) <= _ONLY_EXCELS or from_1904:
            return {
                text: "a serial number of days. Under [[sources]], declare whose it is: "
                + ", ".join(
                    f'day_numbers = "{epoch}" for {start + datetime.timedelta(n)}'
                    for epoch, start in _EPOCHS.items()
                    if epoch != "sas"
                )
                + ". SAS counts as Stata does."
                for text, n in counts.items()
            }
    return {text: Period("day", day) for text, day in days.items()}


def _on_edges(days: Iterable[datetime.date]) -> bool:
    """Whether all are the first of a month, or all the last."""
    every = list(days)
    return all(d.day == 1 for d in every) or all(d == month_end(d.year, d.month) for d in every)


def _quarters_or_months(column: list[str], order: str | None) -> Read:
    """201903 and 2019-03 are March, unless the column's numbers stop at 4, as quarters do."""
    found = {text: match for text in column if (match := _YEAR_AND_NUMBER.fullmatch(text))}
    parts = {text: (m[1] or m[5], int(m[2] or m[3] or m[4])) for text, m in found.items()}
    years, numbers = {year for year, _ in parts.values()}, {n for _, n in parts.values()}
    unlike_iso = any(not re.fullmatch(r"\d{4}-\d\d", text) for text in parts)
    # Months of one year that stop in March are common, and so are filings dated each March.
    either = unlike_iso or len(numbers) == 4 or (len(years) > 1 and len(numbers) > 1)
    if order not in ("ym", "yq") and numbers <= {1, 2, 3, 4} and either:
        return dict.fromkeys(
            parts,
            "which is not a quarter or a month beyond doubt, but could be either. Under "
            '[[sources]], declare date_order = "yq" for quarters, or date_order = "ym" for months.',
        )
    # As a number, 2019.1 could be 2019.10.
    mark = "Q" if order == "yq" else "M"
    parts = {text: part for text, part in parts.items() if mark == "Q" or text[4] != "."}
    meant = {text: readings(f"{year}{mark}{number}") for text, (year, number) in parts.items()}
    return {text: options[0] if options else _NO_DATE for text, options in meant.items()}


def _spelled(column: list[str], order: str | None) -> Read:
    found = {text: readings(text) for text in column}
    short = {text: readings(f"20{text}") for text in column if _THREE_PAIRS.fullmatch(text)}
    if order == "ymd":
        found |= short
    shown = {_day_first(text) for text in found} - {None}
    either = [options for options in found.values() if len(options) == 2]
    if order in ("dmy", "mdy"):
        shown = {order == "dmy"}
    elif not shown:
        shown = {side == 0 for side in (0, 1) if _only_first_days([o[side].day for o in either])}
    read = {text: _choose(text, options, shown) for text, options in found.items()}
    if not order and short and all(short.values()):
        read |= _if_year_may_come_first({text: found[0] for text, found in short.items()}, read)
    return read | _days_without_a_year(read)


def _if_year_may_come_first(year_first: dict[str, Period], read: Read) -> Read:
    """19-03-31 is refused, unless the column is plainly more regular with the year last."""
    ours = [period.day for text in year_first if isinstance(period := read[text], Period)]
    theirs = [period.day for period in year_first.values()]
    if len(ours) == len(theirs) and not _on_edges(theirs):
        closer = max(ours) - min(ours) < max(theirs) - min(theirs)
        if closer or _on_edges(ours):
            return {}
    remedy = 'Under [[sources]], declare date_order = "ymd", or date_order = "dmy" (or "mdy").'
    return dict.fromkeys(year_first, f"which does not show which number is the year. {remedy}")


def _days_without_a_year(read: Read) -> Read:
    """Excel shows a date as 31-Mar, which is not March 2031; and takes Mar-19 for 19-Mar."""
    found = [text for text in read if re.fullmatch(r"(28|29|30|31|01)[- ][^\W\d]+\.?", text)]
    if len(found) < len(read):
        return {}
    return dict.fromkeys(found, "which seems to be a day without its year. Write it as 2019-12-31.")


def _day_first(text: str) -> bool | None:
    """For a date such as 31/12/2019, whether the day comes first; None if it does not show."""
    numbers = re.match(r"\s*(\d{1,2})\D(\d{1,2})\D\d\d", text)
    if not numbers or len(readings(text)) != 1 or int(numbers[1]) == int(numbers[2]):
        return None
    return int(numbers[1]) > 12


def _only_first_days(dates: list[datetime.date]) -> bool:
    """Whether these are plainly months or quarters, and not the first days of January."""
    months, years = {date.month for date in dates}, {date.year for date in dates}
    regular = months <= {4, 7, 10} or (months <= {3, 6, 9, 12} and len(months) > 1)
    return all(date.day == 1 for date in dates) and (regular or len(years) > 1)


def _choose(text: str, options: tuple[Period, ...], day_first: set[bool | None]) -> Period | str:
    if not options:
        return _NO_DATE
    if len(options) == 1 and _day_first(text) in (None, *day_first):
        return options[0]
    if len(options) == 1:
        return "which does not follow the declared date_order."
    if len(day_first) == 1:
        return options[0 if True in day_first else 1]
    return (
        f"which could be {options[0].day} or {options[1].day}. "
        'Declare date_order = "dmy" or "mdy" under [[sources]].'
    )


def two_digit_years(read: Read) -> dict[str, Period]:
    return {t: p for t, p in read.items() if isinstance(p, Period) and not re.search(r"\d{4}", t)}


def _in_their_century(read: Read, first_year: int | None) -> Read:
    short = {text: p for text, p in two_digit_years(read).items() if not text.isdecimal()}
    first = first_year or 1950
    years = {text: first + (period.day.year - first) % 100 for text, period in short.items()}
    if not first_year and years and min(years.values()) < 1960 and max(years.values()) >= 2040:
        return dict.fromkeys(
            short,
            "whose century the column does not show. Under [[sources]], declare the file's "
            "earliest year, as in first_year = 1947.",
        )
    moved: Read = {}
    for text, (kind, day) in short.items():
        exists = day.day <= month_end(years[text], day.month).day
        moved[text] = Period(kind, day.replace(year=years[text])) if exists else _NO_DATE
    return moved


def month_end(year: int, month: int) -> datetime.date:
    """`month` may lie outside 1 to 12, and then counts on into other years."""
    year, index = divmod(12 * year + month - 1, 12)
    return datetime.date(year, index + 1, calendar.monthrange(year, index + 1)[1])


def as_of(period: Period, fiscal_year_end: int | None) -> datetime.date:
    """The last day of `period`. A fiscal year takes the name of the year in which it ends."""
    year, month = period.day.year, period.day.month
    if period.kind == "day":
        return period.day
    if period.kind == "month":
        return month_end(year, month)
    return month_end(year, month + 2 - 12 + (fiscal_year_end or 12))


def nearest_quarter(day: datetime.date) -> str:
    """The calendar quarter whose end is nearest: 31 January is in Q4 of the year before."""
    own = quarters.containing(day)
    before = quarters.shift(own, -1)
    return min(own, before, key=lambda quarter: abs(quarters.last_day(quarter) - day))


def ends_fiscal_quarter(day: datetime.date) -> bool:
    """Whether `day` is the end of January, April, July or October."""
    return day.month % 3 == 1 and day == month_end(day.year, day.month)
