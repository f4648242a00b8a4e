"""One landing file as rows of its feed, with notes on how it was read."""

import tempfile
from functools import partial
from pathlib import Path, PurePosixPath

import pandas as pd

from creditstress.errors import suggestion
from creditstress.intake.revisions import split_revision
from creditstress.landed import LandedFile
from creditstress.readers import units
from creditstress.readers.account.sheets import matches, read_each
from creditstress.readers.formats.containers import Unpacker, unpacking_allowance
from creditstress.readers.formats.fixed_width import fixed_width_sheet, parse_layout
from creditstress.readers.loan_level import LOANS, LoanBook
from creditstress.readers.notes import Notes, Unreadable, listed
from creditstress.readers.series_feeds import is_series_feed, read_series_feed
from creditstress.readers.sheet import Sheet
from creditstress.readers.table_feeds import column_choices, is_return, read_table_feed
from creditstress.readers.task import Task
from creditstress.rules import Rule
from creditstress.settings.reading import Source
from creditstress.tables.feeds import raw
from creditstress.tables.schema import Table

_NO_ROWS = (
    "It has no rows of data, or none for a whole period that its source asks for. "
    "Fill it, or take it out of landing/."
)


def read_feed(
    file: LandedFile,
    feed: Table,
    sources: tuple[Source, ...] = (),
    amount_unit: str = "dollars",
    spellings: tuple[str, ...] = (),
    layouts: tuple[LandedFile, ...] = (),
    macro: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The file's rows as `raw(feed)`, and its reading notes. Bad input is noted, never raised.

    `spellings` are the series names that the settings do not write in lower snake case, and
    `macro` is needed only by a source that takes its loan stock from a macro series.
    """
    notes, frames = Notes(file.name), []
    named = {_inside_folder(layout.name): layout for layout in layouts}
    stem = split_revision(file.name)[0]
    for source in sources_of(file.name, sources) or [Source(feed=feed.name)]:
        with notes.recording(), tempfile.TemporaryDirectory() as scratch:
            task = Task(feed, source, notes, Path(scratch), stem, amount_unit, named)
            _check_source(task)
            sheets = _sheets(file, task)
            rows = _rows(sheets, task, spellings, macro)
            if len(rows):
                frames.append(rows.assign(file=file.name))
            elif not (notes.has_errors if notes.found_a_table else notes.has_problems):
                notes.error(_NO_ROWS)
    return raw(feed).stack(frames), notes.frame()


def _inside_folder(name: str) -> str:
    """`landing/a2/old/1999.csv` gives `old/1999.csv`."""
    return "/".join(PurePosixPath(name).parts[2:]) or name


def _names_file(pattern: str, name: str) -> bool:
    return matches(_inside_folder(name), pattern) or matches(PurePosixPath(name).name, pattern)


def sources_of(name: str, sources: tuple[Source, ...]) -> list[Source]:
    """The sources that name this file, or failing that the ones that name none."""
    naming = [source for source in sources if source.files and _names_file(source.files, name)]
    return naming or [source for source in sources if not source.files]


def _files_named(notes: pd.DataFrame, patterns: tuple[str, ...]) -> pd.DataFrame:
    names = notes["file"].unique()
    counts = [sum(_names_file(pattern, name) for name in names) for pattern in patterns]
    return pd.DataFrame({"pattern": patterns, "value": counts})


SOURCES_NAME_FILES = Rule(
    "sources_name_files",
    "Each source's pattern fits a file.",
    _files_named,
    'no file in landing/{feed.name}/ fits the source with files = "{pattern}", so what it declares '
    "is not applied. Correct the pattern.",
    low=1,
)


def _check_source(task: Task) -> None:
    """Refuse a declaration that would otherwise have no effect on this feed."""
    source, feed = task.source, task.feed
    columns = LOANS if feed.name == "rapid2" else [c for cs in column_choices(task) for c in cs]
    known = {column.name for column in columns} | {"year", "measure", "address", "value"}
    used = [*source.columns, *source.constants, *([] if is_series_feed(feed) else source.series)]
    for name in used:
        if name not in known:
            hint = suggestion(name, known)
            raise Unreadable(f"Its source names {name}, which is no column of {feed.name}.{hint}")
    idle = []
    if not is_return(task):
        idle += ["loan_stock", "sum_over"]
    if feed.name != "anchors":
        idle += ["charge_off_lgd", *([] if feed.name == "rapid2" else ["pd_horizon"])]
    if feed.name == "rapid2":
        idle += ["series", "address_map"]
    if is_series_feed(feed):
        idle += ["labels", "industry_codes", "address_map", "totals"]
    elif not source.series:
        idle += ["aggregate", "frequency", "interpolate"]
    if not {"quarter", "month"} & set(feed.names):
        idle += ["start", "end", "fiscal_year_end"]
    if feed.name != "rapid2":
        idle += ["repeated_facilities"]
    if not source.address_map:
        idle += ["arrears_days", "unreported"]
    if all(column.unit != "amount" for column in feed.columns):
        idle += ["unit"]
    if not is_return(task) and not any(map(units.is_rate, columns)):
        idle += ["rate_unit"]
    defaults = Source(feed=feed.name)
    if declared := [name for name in idle if getattr(source, name) != getattr(defaults, name)]:
        raise Unreadable(f"Its source declares {listed(declared)}, which cannot apply to it.")


def _sheets(file: LandedFile, task: Task) -> list[Sheet]:
    source = task.source
    unpacker = Unpacker(task.notes, task.scratch, unpacking_allowance(file.path), source)
    if source.layout:
        described = task.layout(source.layout)
        layout = parse_layout(described.path.read_bytes(), described.name)
        unpacker.read_text = partial(
            fixed_width_sheet, layout=layout, encoding=source.encoding, notes=task.notes
        )
    return unpacker.sheets(file.path, file.name)


def _rows(
    sheets: list[Sheet], task: Task, spellings: tuple[str, ...], macro: pd.DataFrame | None
) -> pd.DataFrame:
    if is_series_feed(task.feed):
        return read_series_feed(sheets, task, spellings)
    if task.feed.name != "rapid2":
        return read_table_feed(sheets, task, macro)
    book = LoanBook(task)
    read_each(sheets, task, book.read)
    return units.in_project_units(book.rows(), task.feed.columns, task)
