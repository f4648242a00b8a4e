"""Months are text such as `2019-12`, which sorts in time order."""

from creditstress import quarters

PATTERN = r"\d{4}-(?:0[1-9]|1[0-2])"


def ordinal(month: str) -> int:
    """Months since year 0, so that consecutive months differ by one."""
    return int(month[:4]) * 12 + int(month[5:]) - 1


def label(number: int) -> str:
    return f"{number // 12:04d}-{number % 12 + 1:02d}"


def span(first: str, last: str) -> list[str]:
    """Every month from `first` to `last`, both included."""
    return [label(number) for number in range(ordinal(first), ordinal(last) + 1)]


def quarter_of(month: str) -> str:
    return quarters.label(ordinal(month) // 3)


def last_of(quarter: str) -> str:
    return label(3 * quarters.ordinal(quarter) + 2)
