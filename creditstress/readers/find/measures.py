"""A table of records that has its quarters across the top."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from creditstress.readers.find import axes
from creditstress.readers.find.outline import Outline
from creditstress.readers.notes import quoted
from creditstress.readers.sheet import Sheet
from creditstress.readers.task import Task
from creditstress.readers.words import closeness, nearest, spelled
from creditstress.tables.schema import Column


@dataclass(frozen=True)
class QuartersAcross:
    """`columns` has the quarter over each column of amounts, and what it measures if it says."""

    outline: Outline
    labels: list[str]
    columns: dict[int, tuple[str, str]]


def measure_named(text: str, numeric: Sequence[Column], task: Task) -> str | None:
    for column in numeric:
        wanted = spelled(task.source.columns.get(column.name, column.name))
        if text and any(closeness(text, name) is not None for name in wanted):
            return column.name
    return None


def find_quarters_across(
    sheet: Sheet, columns: Sequence[Column], task: Task
) -> QuartersAcross | None:
    numeric = [column for column in columns if column.kind == "number"]
    texts = ["measure", *(column.name for column in columns if column.kind == "text")]
    names = [spelled(task.source.columns.get(name, name))[0] for name in texts]
    head = sheet.head
    for index, (row, cells) in enumerate(head[:100]):
        dated = {i: found for i, cell in enumerate(cells) if (found := axes.split_heading(cell))}
        dated |= {i: (date, "") for i, date in axes.dates_in_row(head, index).items()}
        if not dated and nearest(cells, "year"):
            dated = {i: (part, "") for i, part in axes.parts_in_row(cells).items()}
        if not dated or min(dated) == 0:
            continue
        under_row, under = head[index + 1] if index + 1 < len(head) else (row, [])
        first, headings = min(dated), cells
        if any(measure_named(cell, numeric, task) for cell in under[first:]):
            headings = [lower or upper for upper, lower in zip(cells, under, strict=False)]
        labels = headings[:first]
        if not any(nearest(labels, name) for name in names):
            continue
        for position, cell in enumerate(cells):
            mistyped = re.search(r"\d" if position > first else r"\d{4}", cell)
            if mistyped and position not in dated:
                task.notes.error(f"{quoted(cell)} is no quarter. Write it as 2019Q4.", row)
        if headings is not cells:
            dated, row = _under_quarters(dated, cells, under), under_row
        outline = Outline(row, headings, sorted(dated), others=frozenset(range(first)), across=True)
        return QuartersAcross(outline, labels, dict(sorted(dated.items())))
    return None


def _under_quarters(
    dated: dict[int, tuple[str, str]], upper: list[str], under: list[str]
) -> dict[int, tuple[str, str]]:
    """Each measure of the second header row, with the last heading at or before it."""
    found, over = {}, None
    for position, cell in enumerate(under):
        over = position if upper[position] else over
        if cell and over in dated:
            found[position] = (dated[over][0], cell)
    return found
