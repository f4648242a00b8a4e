"""What one cell can mean as a quarter, a month or a date."""

import datetime
import functools
import re
from typing import Literal, NamedTuple

from creditstress.names import slug

# English, French, German, Spanish and Italian.
_MONTH_NAMES = (
    "jan january janv janvier januar ene enero gen gennaio",
    "feb february fev fevr fevrier februar febrero febbraio",
    "mar march mars mrz marz marzo",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio",
    "jun june juin juni junio giu giugno",
    "jul july juil juill juillet juli julio lug luglio",
    "aug august aou aout ago agosto",
    "sep sept september septembre septiembre settembre",
    "oct october octobre okt oktober octubre ott ottobre",
    "nov november novembre noviembre",
    "dec december decembre dez dezember dic diciembre dicembre",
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
# A date may be marked as provisional, revised or forecast, or carry a footnote.
_MARK = re.compile(r"(?<=\d) ?([(\[]([a-z]{1,4}|\d|note \d+|yr\w+)[)\]]|[prf]|[¹²³])$", re.I)
# Statistical offices put yearly figures among the others: the BLS as month 13 or quarter 5.
_YEAR = re.compile(
    r"(1[89]\d\d|2[01]\d\d)(\.0|[ -]?(m13|q05|a0?1|[sh]0?[1-3]|half ?[12]|annual( average)?))?",
    re.I,
)
# Several cells of a row run together, or a number such as 4.4E+00 or $2019.05.
_NO_DATE = re.compile(r"(?i)[;|\t]|\d,\d{1,3}(?!\d)|^\W*\d[\d\s'’]*(\.\d+|(\.\d+)?e[-+]?\d+)\W*$")
_LETTER = re.compile(r"[^\W\d]")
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
    """The month may be named in two languages, or be a quarter's first and last: `Jan-Mar`."""
    months = list(dict.fromkeys(MONTHS[token] for token in tokens if token in MONTHS))
    numbers = [token for token in tokens if token not in MONTHS]
    if not all(number.isdecimal() for number in numbers):
        return ()
    if months in ([1, 3], [4, 6], [7, 9], [10, 12]) and len(numbers) == 1:
        return _period("quarter", _year(numbers[0]), months[0])
    if len(months) != 1 or len(numbers) not in (1, 2):
        return ()
    if len(numbers) == 1:
        return _period("month", _year(numbers[0]), months[0])
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _period("day", _year(year), months[0], int(day))


def _digits(text: str) -> tuple[Period, ...]:
    if len(text) == 8:
        return _period("day", int(text[:4]), int(text[4:6]), int(text[6:]))
    if len(text) == 6:
        return _period("month", int(text[:4]), int(text[4:]))
    return ()


@functools.lru_cache(maxsize=1 << 16)
def readings(text: str) -> tuple[Period, ...]:
    """What `text` can mean: nothing, one period, or two dates, the day-first one first."""
    bare = _MARK.sub("", _TIME.sub("", text.strip())) if len(text) < 60 else ""
    if re.fullmatch(r"\d+([.,]0+)?", bare):
        return _digits(re.split("[.,]", bare)[0])
    if _NO_DATE.search(bare):
        return ()
    return _spelled(bare) or _in_two_languages(bare)


def _spelled(bare: str) -> tuple[Period, ...]:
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
    if len(tokens) != 3 or (" " in bare and re.search(r"\d[-/.]\d", bare)):
        return ()
    first, second, last = tokens
    if len(first) == 4:
        return _period("day", int(first), int(second), int(last))
    day_first = _period("day", _year(last), int(second), int(first))
    return tuple(dict.fromkeys(day_first + _period("day", _year(last), int(first), int(second))))


def _in_two_languages(bare: str) -> tuple[Period, ...]:
    """`Q1 2019 / T1 2019`, or `Q1/T1 2019`."""
    first, slash, second = bare.partition("/")
    if not slash or not _LETTER.search(first):
        return ()
    year = " ".join(re.findall(r"\d{4}", bare)[:1])
    halves = {_spelled(half if year in half else f"{half} {year}") for half in (first, second)}
    return halves.pop() if len(halves) == 1 else ()


@functools.lru_cache(maxsize=1 << 16)
def is_spelled_period(text: str) -> bool:
    """Whether `text` is a period that no one would take for a number."""
    return not re.fullmatch(r"-?[\d,]*\.?\d*|\D*", text.strip()) and bool(readings(text))


def may_be_period(text: str) -> bool:
    """Whether `text` is a period if its column holds periods, as 43830 or 2019-4 would be."""
    return bool(readings(text) or re.fullmatch(r"\d{5}([.,]\d+)?|\d{4}[-/.: ]\d", text))


def year_alone(text: str) -> int | None:
    """The year of a yearly or half-yearly figure."""
    found = text[:4].isdecimal() and _YEAR.fullmatch(_MARK.sub("", text))
    return int(found[1]) if found else None


@functools.lru_cache(maxsize=1 << 16)
def is_part_of_year(text: str) -> bool:
    """Whether `text` is a quarter or month without its year: `Q1`, `Qtr1`, `M01`, `Jan`."""
    if not _LETTER.search(text) or re.search(r"\d{4}", text) or readings(text):
        return False
    return any(period.kind != "day" for period in readings(f"2000 {text}"))
