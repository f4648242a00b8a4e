"""Quarters are text such as `2019Q4`, which sorts in time order."""

import datetime

PATTERN = r"^\d{4}Q[1-4]$"


def ordinal(quarter: str) -> int:
    """Quarters since year 0, so that consecutive quarters differ by one."""
    return int(quarter[:4]) * 4 + int(quarter[5]) - 1


def label(number: int) -> str:
    """The inverse of `ordinal`."""
    return f"{number // 4:04d}Q{number % 4 + 1}"


def shift(quarter: str, by: int) -> str:
    return label(ordinal(quarter) + by)


def span(first: str, last: str) -> list[str]:
    """Every quarter from `first` to `last`, both included."""
    return [label(number) for number in range(ordinal(first), ordinal(last) + 1)]


def limits(start: str | None, end: str | None) -> tuple[str, str]:
    """A window's first and last quarter, where an open end lies beyond any data."""
    return start or "0000Q1", end or "9999Q4"


def containing(day: datetime.date) -> str:
    return f"{day.year:04d}Q{(day.month - 1) // 3 + 1}"


def last_day(quarter: str) -> datetime.date:
    year, index = divmod(ordinal(quarter) + 1, 4)
    return datetime.date(year, 3 * index + 1, 1) - datetime.timedelta(days=1)
