"""Each sheet of a file is read, holds no data, or is reported."""

import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import TypeVar

from creditstress.readers.date_spellings import is_spelled_period
from creditstress.readers.notes import Description, NoTable, Unreadable, listed, quoted
from creditstress.readers.numbers import is_figure
from creditstress.readers.sheet import Sheet
from creditstress.readers.task import Task

Result = TypeVar("Result")


def matches(name: str, pattern: str) -> bool:
    """Whether `name` is `pattern` or fits it, in any letter case."""
    return name.lower() == pattern.lower() or fnmatchcase(name.lower(), pattern.lower())


def _chosen(sheets: list[Sheet], task: Task) -> list[Sheet]:
    if pattern := task.source.sheet:
        named = [s for s in sheets if matches(s.name or "", pattern) or matches(s.title, pattern)]
        if sheets and not named:
            names = listed(sheet.name or sheet.title for sheet in sheets)
            raise Unreadable(f"It has no sheet {quoted(pattern)}. It has {names}.")
        return named
    if hidden := [sheet.name for sheet in sheets if sheet.hidden]:
        task.notes.warning(f"Hidden sheets are read only if `sheet` names them: {listed(hidden)}.")
    return [sheet for sheet in sheets if not sheet.hidden]


def read_each(
    sheets: list[Sheet], task: Task, read: Callable[[Sheet], Result]
) -> list[tuple[Sheet, Result]]:
    """What `read` makes of each sheet that holds a table. A file with none is an error."""
    results, others = [], []
    chosen = _chosen(sheets, task)
    for sheet in chosen:
        with task.notes.recording(sheet.name):
            try:
                results.append((sheet, read(sheet)))
            except NoTable as problem:
                others.append((sheet, problem))
    task.notes.found_a_table |= bool(results)
    some_table = len(others) < len(chosen)
    for sheet, cause in [pair for pair in others if pair[0].head] or others[: 1 - some_table]:
        with task.notes.recording(sheet.name):
            if not some_table and not _is_prose(sheet, task):
                raise cause
            doubtful = _has_figures(sheet) and not isinstance(cause, Description)
            level = "warning" if doubtful or not some_table else "understood"
            task.notes.add(level, f"Not read, as it holds no table of {task.feed.name}.")
    return results


def _has_figures(sheet: Sheet) -> bool:
    """Whether the sheet has more numbers than a cover has, and so may be data in another form."""
    lines = [[cell for cell in line if cell] for _, line in sheet.head]
    records = [line for line in lines if any(map(is_figure, line[1:]))]
    run_together = any(re.search(r"\d[;,|\t]-?\d.*[;,|\t]\d", line[0]) for line in lines)
    dated = any(is_spelled_period(cell) for line in records for cell in line)
    return len(records) > 2 or any(len(line) > 2 for line in records) or dated or run_together


def _is_prose(sheet: Sheet, task: Task) -> bool:
    """Whether this is a note such as README.txt, left beside the data."""
    suffix = PurePosixPath(task.notes.file).suffix.lower()
    records = [line for _, line in sheet.head if len(line) > 1 and any(map(is_figure, line))]
    return suffix in ("", ".txt") and 2 * len(records) < max(len(sheet.head), 1)
