"""Which rows go on which sheet of a workbook. A sheet that is not a whole table says so."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from creditstress.export.contents import chosen_tables, marked_rows
from creditstress.release import Release, identifier
from creditstress.report.headline import has_rows, headline
from creditstress.tables.results import SCENARIO_SUMMARY
from creditstress.tables.schema import Table

HEADER_ROW = 3
ROWS_PER_SHEET = 1_048_576 - HEADER_ROW - 1
# Past this, a table that nobody asked for by name would make the workbook slow to write and open.
MOST_ROWS_UNASKED = 50_000
_LONGEST_NAME = 31


@dataclass(frozen=True)
class Sheet:
    """`part` says which of the table's rows these are, and is empty for all of them."""

    name: str
    table: Table
    rows: pd.DataFrame
    part: str = ""


def plan(release: Release, named: Sequence[str]) -> tuple[list[Sheet], list[str]]:
    """The sheets, and the tables that have rows but no sheet. A named table is always whole."""
    sheets: list[Sheet] = []
    left_out = []
    if not named and has_rows(release, SCENARIO_SUMMARY.name):
        summary = _at_headline(release, SCENARIO_SUMMARY.name)
        ranked = summary.rows.sort_values("peak_pd", ascending=False, kind="stable")
        sheets.append(replace(summary, name="Headline", rows=ranked))
    for name in chosen_tables(release, named):
        if named:
            sheets += _paged(_whole(release, name))
        elif sheet := _unasked(release, name):
            sheets.append(sheet)
        elif has_rows(release, name):
            left_out.append(name)
    return list(_named_apart(sheets)), left_out


def _whole(release: Release, name: str) -> Sheet:
    return Sheet(name, release.declaration(name), marked_rows(release, name))


def _unasked(release: Release, name: str) -> Sheet | None:
    if name.startswith("raw_") or release.declaration(name).large:
        return None
    if _count(release, name) <= MOST_ROWS_UNASKED:
        sheet = _whole(release, name)
    else:
        sheet = _at_headline(release, name, MOST_ROWS_UNASKED + 1)
    return sheet if 0 < len(sheet.rows) <= MOST_ROWS_UNASKED else None


def _count(release: Release, name: str) -> int:
    return release.sql(f"SELECT count(*) FROM {identifier(name)}").iat[0, 0]


def _at_headline(release: Release, name: str, most: int | None = None) -> Sheet:
    chosen, table = headline(release), release.declaration(name)
    both = {"poisson_lambda": chosen.poisson_lambda, "model": chosen.model}
    equal = {column: value for column, value in both.items() if column in table.names}
    conditions = " and ".join(f"{column} = {value}" for column, value in equal.items())
    part = f"only {conditions}; --table {name} gives all {_count(release, name):,} rows"
    return Sheet(name, table, marked_rows(release, name, equal, most), part)


def _paged(sheet: Sheet) -> Iterator[Sheet]:
    count = len(sheet.rows)
    for first in range(0, max(count, 1), ROWS_PER_SHEET):
        rows = sheet.rows.iloc[first : first + ROWS_PER_SHEET]
        part = f"rows {first + 1:,} to {first + len(rows):,} of {count:,}"
        yield replace(sheet, rows=rows, part=part if len(rows) < count else "")


def _named_apart(sheets: list[Sheet]) -> Iterator[Sheet]:
    taken = set()
    for sheet in sheets:
        endings = ("", *(f" ({number})" for number in range(2, len(sheets) + 1)))
        names = (sheet.name[: _LONGEST_NAME - len(ending)] + ending for ending in endings)
        taken.add(name := next(name for name in names if name not in taken))
        yield replace(sheet, name=name)
