"""The sheets of a file that a source asks for, each read in turn."""

from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import PurePosixPath
from typing import TypeVar

from creditstress.readers.notes import NoTable, Unreadable, listed, quoted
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
    some_table = len(others) < len(chosen)
    for sheet, cause in [pair for pair in others if pair[0].head] or others[: 1 - some_table]:
        with task.notes.recording(sheet.name):
            if not some_table and not _is_prose(sheet, task):
                raise cause
            level = "warning" if not some_table or _has_figures(sheet) else "understood"
            task.notes.add(level, f"Not read, as it holds no table of {task.feed.name}.")
    return results


def _is_figure(cell: str) -> bool:
    return cell.replace(".", "").isdecimal()


def _has_figures(sheet: Sheet) -> bool:
    """Whether the sheet is mostly numbers, and so may be data in a form that was not foreseen."""
    cells = [cell for _, line in sheet.head for cell in line if cell]
    return sum(map(_is_figure, cells)) > max(5, 0.3 * len(cells))


def _is_prose(sheet: Sheet, task: Task) -> bool:
    """Whether this is a note such as README.txt, left beside the data."""
    suffix = PurePosixPath(task.notes.file).suffix.lower()
    records = [line for _, line in sheet.head if len(line) > 1 and any(map(_is_figure, line))]
    return suffix in ("", ".txt") and 2 * len(records) < max(len(sheet.head), 1)
