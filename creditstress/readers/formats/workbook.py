"""Excel workbooks, new and old."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import cache
from pathlib import Path

import pandas as pd
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from creditstress.readers import limits
from creditstress.readers.formats.per_cent_cells import Cells, per_cent_cells
from creditstress.readers.notes import Unreadable
from creditstress.readers.sheet import Sheet, block_of, check_size

# Cells that are formatted but empty close their tag at once, and take no memory.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Za-z]{1,7})(\d{1,10})"[^>]*(?<!/)>')
_POINTED = re.compile(r"-?[\d,]+\.\d+")
_POINT_OR_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@contextmanager
def _as_unreadable() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, Unreadable):
        raise
    except BaseException as error:  # A panic in calamine does not derive from Exception.
        raise Unreadable(
            f"The workbook is damaged or has a password ({error}). Save a copy without one."
        ) from None


def check_workbook(archive: zipfile.ZipFile) -> None:
    """Refuse an xlsx file that would not fit in memory, before calamine tries."""
    if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise Unreadable(f"The workbook unpacks to over {limits.WORKBOOK_BYTES:,} bytes. Use CSV.")
    for member in archive.infolist():
        if "worksheets/" not in member.filename:
            continue
        rows = columns = 0
        with archive.open(member) as stream:
            tail = b""
            while data := stream.read(1 << 22):
                cells = _FILLED_CELL.findall(tail + data)
                rows = max([rows, *(int(row) for row in {row for _, row in cells})])
                columns = max([columns, *map(_column_number, {letters for letters, _ in cells})])
                check_size(rows, columns)
                tail = data[-200:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def workbook_sheets(path: Path) -> list[Sheet]:
    with _as_unreadable(), path.open("rb") as stream:
        workbook = CalamineWorkbook.from_filelike(stream)
    return [
        _sheet(path, workbook, about.name, about.visible != SheetVisibleEnum.Visible)
        for about in workbook.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet
    ]


def _sheet(path: Path, workbook: CalamineWorkbook, name: str, hidden: bool) -> Sheet:
    @cache
    def cells() -> pd.DataFrame:
        with _as_unreadable():
            sheet = workbook.get_sheet_by_name(name)
            values = sheet.to_python(skip_empty_area=False) if sheet.end else []
            merged = sheet.merged_cell_ranges or []
            shown = per_cent_cells(path, name, len(values), len(values[0])) if values else set()
        rows = [[_text(value) for value in row] for row in values]
        _write_per_cent(values, rows, shown)
        _mark_doubtful_points(values, rows)
        # A label merged down a column, such as a bank's name, belongs to each of those rows.
        for (top, left), (bottom, right) in merged:
            if left == right and top < len(rows) and left < len(rows[top]):
                for row in rows[top + 1 : bottom + 1]:
                    is_number = isinstance(values[top][left], int | float)
                    row[left] = row[left] if is_number else rows[top][left]
        return block_of(rows, range(1, len(rows) + 1))

    return Sheet("an Excel sheet", lambda: iter([cells()]), name, name, hidden=hidden)


def _write_per_cent(values: list[list], rows: list[list[str]], shown: Cells) -> None:
    """As the cell shows it and as a CSV file would have it, but with every digit."""
    for i, j in shown:
        if i < len(rows) and j < len(rows[i]) and type(values[i][j]) in (int, float):
            rows[i][j] = f"{Decimal(rows[i][j]).scaleb(2):f}%"


def _mark_doubtful_points(values: list[list], rows: list[list[str]]) -> None:
    """Text such as 1.234 is no number of Excel's: unless other text shows that the point is a
    decimal one, it gets Excel's own mark for text, so that it is not taken as it stands."""
    pointed = {
        (i, j): value
        for i, row in enumerate(values)
        for j, value in enumerate(row)
        if isinstance(value, str) and _POINTED.fullmatch(value)
    }
    if all(_POINT_OR_THOUSANDS.fullmatch(text) for text in pointed.values()):
        for (i, j), text in pointed.items():
            rows[i][j] = f"'{text}"


def _text(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    return str(value)
