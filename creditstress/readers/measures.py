"""Tables with one amount to a cell or row: quarters across the top, or a `measure` column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from creditstress.readers.header import nearest, spelled
from creditstress.readers.long_table import LABELS, LongTable
from creditstress.readers.notes import NoTable, listed, quoted
from creditstress.readers.periods import is_spelled_period
from creditstress.readers.sheet import Sheet, block_of, text_rows
from creditstress.readers.task import Task
from creditstress.readers.words import closeness
from creditstress.tables.schema import Column

MEASURE = Column("measure", "text", "The column of the feed that the value belongs in.")
_TOO_LONG = "The row has more cells than the header. Put quotes around a number such as 1,234."
_QUARTER_IN_HEADING = r"(?i)(\d{4}[ _-]?[qt][1-4]|[qt][1-4][ _-]?\d{4}|\d{4}-\d\d-\d\d)(?!\d)"


def _split_heading(heading: str) -> tuple[str, str] | None:
    """`2019Q4` or `total_loans 2019Q4` as the quarter and what is measured."""
    if is_spelled_period(heading):
        return heading, ""
    found = re.search(_QUARTER_IN_HEADING, heading)
    return (found[0], heading.replace(found[0], "").strip(" _-:")) if found else None


def _measure_named(text: str, numeric: Sequence[Column], task: Task) -> str | None:
    for column in numeric:
        wanted = spelled(task.source.columns.get(column.name, column.name))
        if text and any(closeness(text, name) is not None for name in wanted):
            return column.name
    return None


def quarters_down(sheet: Sheet, numeric: Sequence[Column], task: Task) -> Sheet | None:
    """A sheet with quarters across, turned into one with a row per amount; None for any other.

    What is measured may be in the heading, in a second header row, in a column, in the name of
    the sheet, or go without saying.
    """
    for index, (row, cells) in enumerate(sheet.head[:100]):
        dated = {i: found for i, cell in enumerate(cells) if (found := _split_heading(cell))}
        if not dated or min(dated) == 0:
            continue
        under_row, under = sheet.head[index + 1] if index + 1 < len(sheet.head) else (row, [])
        labels = cells[: min(dated)]
        if any(_measure_named(cell, numeric, task) for cell in under[min(dated) :]):
            dated, row = _under_quarters(dated, under), under_row
            labels = [lower or upper for upper, lower in zip(labels, under, strict=False)]
        names = [spelled(task.source.columns.get(name, name))[0] for name in LABELS]
        if any(nearest(labels, name) for name in names):
            others = [c for i, c in enumerate(cells) if c and i > min(dated) and i not in dated]
            for heading in others:
                level = "error" if re.search(r"\d", heading) else "warning"
                task.notes.add(level, f"{quoted(heading)} is no quarter, so it is not read.", row)
            return _unpivoted(sheet, row, labels, dated, numeric, task)
    return None


def _under_quarters(
    dated: dict[int, tuple[str, str]], under: list[str]
) -> dict[int, tuple[str, str]]:
    """Each measure of the second header row, with the last quarter at or before it."""
    return {
        position: (dated[max(i for i in dated if i <= position)][0], cell)
        for position, cell in enumerate(under)
        if cell and position >= min(dated)
    }


def _unpivoted(
    sheet: Sheet,
    header_row: int,
    labels: list[str],
    dated: dict[int, tuple[str, str]],
    numeric: Sequence[Column],
    task: Task,
) -> Sheet:
    first_rows = [cells for row, cells in sheet.head if row > header_row]
    naming = [
        position
        for position in range(len(labels))
        if any(_measure_named(cells[position], numeric, task) for cells in first_rows)
    ]
    headings = (cells for row, cells in sheet.head if row <= header_row)
    width = 1 + max(i for cells in headings for i, cell in enumerate(cells) if cell)
    implied = numeric[0].name if len(numeric) == 1 else sheet.title
    header = ["" if position in naming else label for position, label in enumerate(labels)]

    def blocks() -> Iterator[pd.DataFrame]:
        for block in sheet.blocks():
            rows, numbers = [], []
            for number, cells in zip(block.index, text_rows(block), strict=True):
                padded = cells + [""] * (max(dated) + 1 - len(cells))
                if number > header_row and sheet.delimiter and any(cells[width:]):
                    task.notes.repeated("rows that are too long", _TOO_LONG, number)
                named = padded[naming[0]] if naming else implied
                for position, (quarter, measure) in dated.items():
                    if number > header_row and padded[position]:
                        cell = [quarter, measure or named, padded[position]]
                        rows.append(padded[: len(labels)] + cell)
                        numbers.append(number)
            yield block_of(rows, numbers)

    form = f"{sheet.form}, with quarters across"
    return replace(sheet, form=form, blocks=blocks, header=[*header, "quarter", "measure", "value"])


def read_measures(sheet: Sheet, columns: Sequence[Column], task: Task) -> pd.DataFrame:
    """A row per value, with the feed's name for its `measure`."""
    numeric = [column for column in columns if column.kind == "number"]
    keys = [column for column in columns if column.kind != "number"]
    unit = numeric[0].unit if len({c.unit for c in numeric if not c.optional}) <= 1 else ""
    value = Column("value", "number", "", unit if "fraction" not in unit else "")
    rows = LongTable(sheet, [*keys, MEASURE, value], task).rows()
    if rows.empty:
        return rows
    names = {
        text: _measure_named(text, numeric, task) for text in rows["measure"].dropna().unique()
    }
    unknown = [text for text, name in names.items() if not name]
    if len(unknown) == len(names):
        raise NoTable(
            f"Nothing says which values are {listed(c.name for c in numeric)}. "
            "Name them in a `measure` column, in a second header row, or in the sheet's name."
        )
    if unknown:
        task.notes.warning(f"Not read, as no column of the feed: {listed(unknown)}.")
    task.notes.each(
        "values without a measure",
        rows["row"],
        rows["measure"].isna(),
        "The row does not say what it measures.",
    )
    return rows.assign(part=rows["measure"], measure=rows["measure"].map(names)).dropna(
        subset="measure"
    )


def side_by_side(facts: pd.DataFrame, task: Task) -> pd.DataFrame:
    """A column per measure. Each `part` of a measure is added once, and a blank one voids it."""
    keys = [n for n in facts if n not in ("measure", "part", "value", "row", "sheet")]
    repeats = facts.duplicated([*keys, "measure", "part"]) & facts["quarter"].notna()
    for fact in facts[repeats].itertuples():
        with task.notes.recording(fact.sheet if pd.notna(fact.sheet) else None):
            message = f"{quoted(fact.part)} is given twice for {fact.quarter}. Remove one."
            task.notes.repeated("repeated values", message, fact.row)
    once = facts[~repeats].reset_index(drop=True)
    group = once.groupby(keys, dropna=False, sort=False).ngroup()
    sums = once["value"].groupby([group, once["measure"]]).sum(skipna=False).unstack()
    first = once.loc[~group.duplicated(), [*keys, "sheet", "row"]].reset_index(drop=True)
    return first.join(sums)
