"""Where a workbook shows its table otherwise than the cells hold it."""

import pandas as pd

from creditstress.readers.find.outline import Outline
from creditstress.readers.notes import counted, listed
from creditstress.readers.sheet import Sheet
from creditstress.readers.task import Task


def as_the_sheet_shows(
    block: pd.DataFrame, sheet: Sheet, outline: Outline, task: Task
) -> pd.DataFrame:
    """`block`, less its hidden rows if the source skips them."""
    looks, notes = sheet.looks(), task.notes
    for column, first, last in looks.merged_numbers:
        if column in outline.numbers and first > outline.row:
            message = (
                f"{outline.headings[column]} has one number merged over rows {first} to {last}, "
                "which could be each row's or their sum. Give each row its own."
            )
            notes.repeated("merged numbers", message, first)
    if unseen := [outline.headings[i] for i in outline.numbers if i in looks.hidden_columns]:
        notes.warning(f"Hidden in the sheet, and read all the same: {listed(unseen)}.")
    if not looks.hidden_rows:
        return block
    hidden = block[block.index.isin(looks.hidden_rows)]
    rows = hidden.index[(hidden[list(outline.numbers)].fillna("") != "").any(axis=1)]
    if not len(rows):
        return block
    which = f"{counted(rows, 'hidden row')} ({listed(rows)})"
    if choice := task.source.hidden_rows:
        notes.understood(f"{'Left out' if choice == 'skip' else 'Read'}: {which}.")
    else:
        # A hidden date adds to a series and changes no other value; a hidden record changes sums.
        of_series = "series" in task.feed.names or task.source.series
        notes.add(
            "warning" if of_series else "error",
            f"The table has {which}, which {'are read' if of_series else 'may or may not count'}. "
            'Under [[sources]], declare hidden_rows = "read", or hidden_rows = "skip".',
            rows[0],
        )
    return block.drop(hidden.index) if choice == "skip" else block
