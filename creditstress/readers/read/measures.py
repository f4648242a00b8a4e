"""Tables with one amount to a cell or row: quarters across the top, or a `measure` column."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import pandas as pd

from creditstress.readers.account.rows import data_rows
from creditstress.readers.find.measures import QuartersAcross, measure_named
from creditstress.readers.notes import NoTable, listed, quoted
from creditstress.readers.read.records import LongTable
from creditstress.readers.sheet import Looks, Sheet, block_of, text_rows
from creditstress.readers.task import Task
from creditstress.tables.schema import Column

MEASURE = Column("measure", "text", "The column of the feed that the value belongs in.")


def quarters_down(
    sheet: Sheet, table: QuartersAcross, numeric: Sequence[Column], task: Task
) -> Sheet:
    """A sheet with quarters across, turned into one with a row per amount.

    What is measured may be in the heading, in a second header row, in a column, in the name of
    the sheet, or go without saying.
    """
    labels, outline = table.labels, table.outline
    first_rows = [cells for row, cells in sheet.head if row > outline.row]
    naming = [
        position
        for position in range(len(labels))
        if any(measure_named(cells[position], numeric, task) for cells in first_rows)
    ]
    needed = [column for column in numeric if not column.optional]
    lone = len(needed) == 1 and not measure_named(sheet.title, numeric, task)
    implied = needed[0].name if lone else sheet.title
    header = ["" if position in naming else label for position, label in enumerate(labels)]

    @cache
    def turned() -> pd.DataFrame:
        rows, numbers = [], []
        for block in data_rows(sheet, outline, task):
            for number, cells in zip(block.index, text_rows(block), strict=True):
                named = cells[naming[0]] if naming else implied
                for position, (quarter, measure) in table.columns.items():
                    if cells[position]:
                        value = [quarter, measure or named, cells[position]]
                        rows.append(cells[: len(labels)] + value)
                        numbers.append(number)
        return block_of(rows, numbers)

    def blocks() -> Iterator[pd.DataFrame]:
        yield turned()

    return replace(
        sheet,
        form=f"{sheet.form}, with quarters across",
        blocks=blocks,
        header=[*header, "quarter", "measure", "value"],
        titles=[cell for row, cells in sheet.head if row < outline.row for cell in cells],
        looks=Looks,
    )


def read_measures(sheet: Sheet, columns: Sequence[Column], task: Task) -> pd.DataFrame:
    """A row per value, with the feed's name for its `measure`."""
    numeric = [column for column in columns if column.kind == "number"]
    keys = [column for column in columns if column.kind != "number"]
    unit = numeric[0].unit if len({c.unit for c in numeric if not c.optional}) <= 1 else ""
    value = Column("value", "number", "", unit if "fraction" not in unit else "")
    rows = LongTable(sheet, [*keys, MEASURE, value], task).rows()
    if rows.empty:
        return rows
    names = {text: measure_named(text, numeric, task) for text in rows["measure"].dropna().unique()}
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
