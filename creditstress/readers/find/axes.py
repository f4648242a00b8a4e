"""Where a sheet has its dates: down a column, or across a row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from creditstress.readers.date_spellings import (
    is_part_of_year,
    is_spelled_period,
    may_be_period,
    readings,
    year_alone,
)
from creditstress.readers.find.outline import Line
from creditstress.readers.numbers import is_figure
from creditstress.readers.words import (
    closeness,
    frequency_named,
    is_date_heading,
    nearest,
    spelled,
)
from creditstress.settings.reading import Source

_ROWS_UNDER_A_HEADING = 15
_QUARTER_IN_HEADING = r"(?i)(\d{4}[ _-]?[qt][1-4]|[qt][1-4][ _-]?\d{4}|\d{4}-\d\d-\d\d)(?!\d)"


@dataclass(frozen=True)
class Down:
    """`start` is the index in the head of the first dated row, and `heading` that of the row that
    calls the column a date, if any does."""

    columns: tuple[int, ...]
    start: int
    heading: int | None = None


@dataclass(frozen=True)
class Across:
    """`index` is that of the row in the head. `dates` has the date over each position."""

    index: int
    dates: dict[int, str]


def is_date(cell: str) -> bool:
    return may_be_period(cell) or year_alone(cell) is not None


def is_part(cell: str) -> bool:
    """A quarter or month that needs its year: `Q1`, `Jan`, or a bare `1`."""
    return bool(re.fullmatch(r"\d\d?(\.0)?", cell)) or is_part_of_year(cell)


def under_a_heading(head: Sequence[Line], source: Source) -> Down | None:
    """The first column that is headed as a date and has dates under it."""
    declared = source.columns.get("quarter") or source.columns.get("month")
    for index, (row, cells) in enumerate(head[: 1 if head and not head[0][0] else None]):
        if declared:
            headed = nearest(cells, spelled(declared)[0])
        else:
            headed = [
                i for i, cell in enumerate(cells) if cell[:1].isalpha() and is_date_heading(cell)
            ]
        if not headed or (row and any(map(is_spelled_period, cells[:20]))):
            continue
        below = [line for _, line in head[index + 1 :]]
        years = nearest(cells, spelled(source.columns.get("year", "year"))[0])[:1]
        found: list[tuple[int, ...]] = []
        for position in headed:
            near = [line[position] for line in below[:_ROWS_UNDER_A_HEADING]]
            sure = declared or frequency_named(cells[position])
            if years and any(map(is_part, near)):
                found.append((*years, position))
            elif not below or any(map(is_date, near)) or (sure and re.search(r"\d", "".join(near))):
                found.append((position,))
        if found:
            columns = max(found, key=lambda columns: _fineness(below, cells, columns))
            dated = (i for i, line in enumerate(below) if _is_dated(line[columns[-1]], columns))
            return Down(columns, index + 1 + next(dated, 0), index)
    return None


def _is_dated(cell: str, columns: tuple[int, ...]) -> bool:
    return is_date(cell) or (len(columns) == 2 and is_part(cell))


def _fineness(below: list[list[str]], header: list[str], columns: tuple[int, ...]) -> tuple:
    """Of several date columns, the best tells most rows apart, and names whole periods."""
    dates = {tuple(line[i] for i in columns) for line in below}
    days = any(period.kind == "day" for date in dates for period in readings(date[-1]))
    return len(dates), not days, -(closeness(header[columns[-1]], "quarter") or 0)


def unheaded(head: Sequence[Line]) -> Down | None:
    """The column that most often has a date beside a figure, whatever stands over it."""
    beside = [cells for _, cells in head if any(map(is_figure, cells))]
    width = min(len(head[0][1]), 30) if head else 0
    counts = [sum(is_spelled_period(cells[i]) for cells in beside) for i in range(width)]
    if not any(counts):
        # Many yearly figures may come before the first quarter.
        counts = [sum(year_alone(cells[0]) is not None for cells in beside) > 1]
    if not any(counts):
        return None
    position = counts.index(max(counts))
    dated = [is_spelled_period(c[position]) or bool(year_alone(c[position])) for _, c in head]
    for index, (_, cells) in enumerate(head):
        rest = cells[:position] + cells[position + 1 :]
        wordless = not any(len(cell) > 4 for cell in rest) and dated[index + 1 : index + 2] == [
            True
        ]
        if dated[index] and (wordless or any(map(is_figure, rest))):
            return Down((position,), index)
    return None


def split_heading(heading: str) -> tuple[str, str] | None:
    """`2019Q4` or `total_loans 2019Q4` as the quarter and what is measured."""
    if is_spelled_period(heading):
        return heading, ""
    found = re.search(_QUARTER_IN_HEADING, heading)
    return (found[0], heading.replace(found[0], "").strip(" _-:")) if found else None


def dates_in_row(head: Sequence[Line], index: int) -> dict[int, str]:
    """A row's dates. `Q1` takes the year over it, or last before it, in the row above."""
    cells, above = head[index][1], head[index - 1][1] if index else []
    dates, year = {}, None
    for position, cell in enumerate(cells):
        if position < len(above) and above[position]:
            year = year_alone(above[position])
        if is_spelled_period(cell):
            dates[position] = cell
        elif year and is_part_of_year(cell):
            dates[position] = f"{year} {cell}"
    numeric = {i: cell for i, cell in enumerate(cells) if readings(cell) and is_figure(cell)}
    # 201903 and 20190331 head columns only in a row that has no other figure.
    if not dates and len(numeric) == sum(map(is_figure, cells)) > 1:
        return numeric
    return dates


def along_a_row(head: Sequence[Line]) -> Across | None:
    """The row with the most dates, of those that have labels to their left and figures below."""
    found = []
    for index, (_, cells) in enumerate(head[:100]):
        dates = dates_in_row(head, index)
        if not dates or min(dates) == 0:
            continue
        dates |= {i: cell for i, cell in enumerate(cells) if i and year_alone(cell)}
        below = [line[i] for _, line in head[index + 1 :] for i in (min(dates), max(dates))]
        mostly = 2 * len(dates) >= len(list(filter(None, cells[min(dates) :])))
        if mostly and any(map(is_figure, below)):
            found.append(Across(index, dict(sorted(dates.items()))))
    # A lone date above another is in a title; a row of dates below another starts a second table.
    counts = [len(set(across.dates.values())) for across in found]
    if not found:
        return None
    return found[counts.index(max(counts))] if max(counts) > 1 else found[-1]


def parts_in_row(cells: list[str]) -> dict[int, str]:
    """The quarters or months that head columns. After `Year`, they may be numbered to 4 or 12."""
    numbered = {i: cell for i, cell in enumerate(cells) if re.fullmatch(r"\d\d?", cell)}
    for mark, count in (("Q", 4), ("M", 12)):
        if list(map(int, numbered.values())) == [*range(1, count + 1)] and nearest(cells, "year"):
            return {i: mark + cell for i, cell in numbered.items()}
    return {i: cell for i, cell in enumerate(cells) if len(cell) < 20 and is_part_of_year(cell)}


def on_both(head: Sequence[Line]) -> tuple[Down, Across] | None:
    """Years down the side and quarters or months across the top, or the other way about."""
    for index, (_, cells) in enumerate(head[:100]):
        if any(map(is_spelled_period, cells[:3])) and any(map(is_figure, cells)):
            return None
        below = [line for _, line in head[index + 1 : index + 1 + _ROWS_UNDER_A_HEADING]]
        parts = parts_in_row(cells)
        years = {i: cell for i, cell in enumerate(cells) if year_alone(cell)}
        for top, fits in ((parts, year_alone), (years, is_part_of_year)):
            if len(top) < 2 or not min(top) or any(map(is_spelled_period, cells)):
                continue
            for position in range(min(top)):
                numbered = top is years and frequency_named(cells[position])
                hits = sum(bool((is_part if numbered else fits)(line[position])) for line in below)
                if (
                    2 * hits >= len(below) > 0
                    and not fits(cells[position])
                    and (top is parts or len(years) == sum(map(is_figure, cells)))
                ):
                    return Down((position,), index + 1, index), Across(index, top)
    return None
