"""The small tables in landing/layouts/, read as any other table is."""

from dataclasses import replace

import pandas as pd

from creditstress.errors import place
from creditstress.readers.formats.containers import Unpacker, unpacking_allowance
from creditstress.readers.notes import Notes, Unreadable
from creditstress.readers.read.records import LongTable
from creditstress.readers.task import Task
from creditstress.settings.reading import Source
from creditstress.tables.schema import Column


def read_lookup(name: str, columns: list[Column], task: Task) -> pd.DataFrame:
    """The first sheet of that file, with its `row`. Absent optional columns are null."""
    file = task.layout(name)
    notes, rows = Notes(file.name), pd.DataFrame()
    plain = replace(task, source=Source(feed="layouts"), notes=notes)
    unpacker = Unpacker(notes, task.scratch, unpacking_allowance(file.path), plain.source)
    sheets = unpacker.sheets(file.path, name)
    with notes.recording():
        rows = LongTable(sheets[0], columns, plain).rows() if sheets else rows
    faults = notes.frame().query("level == 'error'").head(5)
    if len(faults) or rows.empty:
        causes = [
            f"{place(file.name, None, None if pd.isna(row) else row)}: {message}"
            for row, message in zip(faults["row"], faults["message"], strict=True)
        ]
        raise Unreadable(" ".join(causes) or f"{file.name} has no rows.")
    return rows.reindex(columns=[*(column.name for column in columns), "row"])
