"""Quarters, months and dates in their many spellings, and fiscal quarters on the calendar."""

import calendar
import datetime
import functools
import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from creditstress import quarters
from creditstress.readers.words import slug

_MONTH_NAMES = (
    "jan january janv janvier",
    "feb february fev fevr fevrier",
    "mar march mars",
    "apr april avr avril",
    "may mai",
    "jun june juin",
    "jul july juil juill juillet",
    "aug august aou aout",
    "sep sept september septembre",
    "oct october octobre",
    "nov november novembre",
    "dec december decembre",
)
MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
_ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "i": 1, "ii": 2, "iii": 3, "iv": 4}
_ORDINALS |= {"premier": 1, "deuxieme": 2, "troisieme": 3, "quatrieme": 4}
_QUARTER_WORDS = {"q", "t", "qtr", "quarter", "trim", "trimestre"}
_FILLERS = {"st", "nd", "rd", "th", "er", "e", "eme", "of", "de", "m"}
_FILLERS |= {day.lower()[:n] for day in ("Monday", "Tuesday", "Wednesday") for n in (3, 9)}
_FILLERS |= {
    day.lower()[:n] for day in ("Thursday", "Friday", "Saturday", "Sunday") for n in (3, 9)
}
_TIME = re.compile(r"(,? |T)\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|utc|[-+]\d\d:?(\d\d)?)?$", re.I)
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_YEARS = range(1800, 2201)


class Period(NamedTuple):
    """`day` is the date itself, or the first day of a month or quarter."""

    kind: Literal["quarter", "fiscal_quarter", "month", "day"]
    day: datetime.date


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if int(digits) >= 50 else 2000)
    return int(digits) if len(digits) == 4 else 0


def _period(kind: str, year: int, month: int, day: int = 1) -> tuple[Period, ...]:
    try:
        date = datetime.date(year, month, day)
    except (ValueError, OverflowError):
        return ()
    return (Period(kind, date),) if year in _YEARS else ()  # type: ignore[arg-type]


def _quarter(tokens: list[str]) -> tuple[Period, ...]:
    fiscal = any(token in ("fy", "fiscal", "ef") for token in tokens)
    words = _QUARTER_WORDS | {"fy", "fiscal", "ef"}
    numbers = [str(_ORDINALS.get(token, token)) for token in tokens if token not in words]
    if len(numbers) != 2 or not all(number.isdecimal() for number in numbers):
        return ()
    index, year = sorted(numbers, key=len)
    if len(index) == len(year):
        return ()
    return _period("fiscal_quarter" if fiscal else "quarter", _year(year), 3 * int(index) - 2)


def _named_month(tokens: list[str]) -> tuple[Period, ...]:
    months = [MONTHS[token] for token in tokens if token in MONTHS]
    numbers = [token for token in tokens if token.isdecimal()]
    if len(months) != 1 or len(numbers) != len(tokens) - 1:
        return ()
    if len(numbers) == 1:
        return _period("month", _year(numbers[0]), months[0])
    if len(numbers) != 2:
        return ()
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _period("day", _year(year), months[0], int(day))


def _digits(text: str) -> tuple[Period, ...]:
    if len(text) == 8:
        return _period("day", int(text[:4]), int(text[4:6]), int(text[6:]))
    if len(text) == 6:
        return _period("month", int(text[:4]), int(text[4:]))
    if len(text) == 5 and int(text) < 80_000:
        return (Period("day", _EXCEL_EPOCH + datetime.timedelta(int(text))),)
    return ()


@functools.lru_cache(maxsize=1 << 16)
def readings(text: str) -> tuple[Period, ...]:
    """What `text` can mean: nothing, one period, or two dates, the day-first one first."""
    bare = _TIME.sub("", text.strip()) if len(text) < 60 else ""
    if re.fullmatch(r"\d+([.,]0+)?", bare):
        return _digits(re.split("[.,]", bare)[0])
    tokens = [t for t in re.findall(r"[0-9]+|[^\W0-9_]+", slug(bare)) if t not in _FILLERS]
    if _QUARTER_WORDS & set(tokens) or _ORDINALS.keys() & set(tokens):
        return _quarter(tokens)
    if not all(token.isdecimal() for token in tokens):
        return _named_month(tokens)
    if len(tokens) == 2 and not re.fullmatch(r"[-+]?[\d\s]+[.,]\d+|[\d\s]+", bare):
        month, year = sorted(tokens, key=len)
        # 2019-4 could be April or the fourth quarter.
        unsure = len(month) == 1 and tokens[0] == year and "m" not in bare.lower()
        return () if unsure or len(year) != 4 else _period("month", int(year), int(month))
    if len(tokens) != 3:
        return ()
    first, second, last = tokens
    if len(first) == 4:
        return _period("day", int(first), int(second), int(last))
    day_first = _period("day", _year(last), int(second), int(first))
    return tuple(dict.fromkeys(day_first + _period("day", _year(last), int(first), int(second))))


def is_spelled_period(text: str) -> bool:
    """Whether `text` is a period that no one would take for a number."""
    return bool(readings(text)) and not re.fullmatch(r"[\d.,]+", text.strip())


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


def read_periods(texts: Iterable[str], order: str | None = None) -> dict[str, Period | str]:
    """For each text that is not blank, its period or what is wrong with it.

    The texts are one column's, so that 31/03/2024 shows how to read 01/04/2024.
    """
    found = {text: readings(text) for text in texts if text}
    if found and all(re.fullmatch(r"(19|20)\d\d[1-4]", text) for text in found):
        found = {text: _quarter([text[:4], text[4]]) for text in found}
    shown = {_day_first(text) for text in found} - {None}
    either = [options for options in found.values() if len(options) == 2]
    if order:
        shown = {order == "dmy"}
    elif not shown:
        shown = {side == 0 for side in (0, 1) if _only_first_days([o[side].day for o in either])}
    return {text: _choose(text, options, shown) for text, options in found.items()}


def _choose(text: str, options: tuple[Period, ...], day_first: set[bool | None]) -> Period | str:
    if not options:
        return "which is not a quarter or a date. Write it as 2019Q4 or 2019-12-31."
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
