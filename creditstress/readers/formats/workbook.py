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
from creditstress.readers.formats.excel_marks import Marks, Xls, Xlsx
from creditstress.readers.notes import Unreadable
from creditstress.readers.numbers import SCALED
from creditstress.readers.sheet import Looks, Sheet, block_of
from creditstress.settings.reading import Source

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


def workbook_sheets(path: Path, source: Source) -> list[Sheet]:
    with _as_unreadable(), path.open("rb") as stream:
        parts = Xlsx(path) if stream.read(2) == b"PK" else Xls(path)
        stream.seek(0)
        workbook = CalamineWorkbook.from_filelike(stream)
    return [
        _sheet(workbook, parts, about.name, about.visible != SheetVisibleEnum.Visible, source)
        for about in workbook.sheets_metadata
        if about.typ == SheetTypeEnum.WorkSheet
    ]


def _sheet(
    workbook: CalamineWorkbook, parts: Xls | Xlsx, name: str, hidden: bool, source: Source
) -> Sheet:
    @cache
    def loaded() -> tuple[pd.DataFrame, Looks]:
        with _as_unreadable():
            marks = parts.marks(name)
            sheet = workbook.get_sheet_by_name(name)
            values = sheet.to_python(skip_empty_area=False) if sheet.end else []
            merged = sheet.merged_cell_ranges or []
        rows = [[_text(value) for value in row] for row in values]
        _write_as_shown(values, rows, marks, source.scaled_numbers)
        _mark_doubtful_points(values, rows)
        _write_failures(rows, marks)
        looks = Looks(
            frozenset(row + 1 for row in marks.hidden_rows),
            frozenset(marks.hidden_columns),
            _fill_merged(values, rows, merged),
        )
        return block_of(rows, range(1, len(rows) + 1)), looks

    return Sheet(
        "an Excel sheet",
        lambda: iter([loaded()[0]]),
        name,
        name,
        hidden=hidden,
        epoch="excel_1904" if parts.from_1904 else "excel",
        looks=lambda: loaded()[1],
    )


def _write_as_shown(
    values: list[list], rows: list[list[str]], marks: Marks, scaled: str | None
) -> None:
    """As the cell shows it and as a CSV file would have it, but with every digit."""
    for (i, j), power in marks.powers.items():
        if i < len(rows) and j < len(rows[i]) and type(values[i][j]) in (int, float):
            shown = f"{Decimal(rows[i][j]).scaleb(power):f}"
            if power > 0:
                rows[i][j] = f"{shown}%"
            elif scaled != "stored":
                rows[i][j] = shown if scaled else rows[i][j] + SCALED + _text(float(shown))


def _write_failures(rows: list[list[str]], marks: Marks) -> None:
    """calamine gives these cells as blank, and leaves them out at the edge of a sheet."""
    for (i, j), text in marks.failed.items():
        rows.extend([] for _ in range(i + 1 - len(rows)))
        rows[i].extend([""] * (j + 1 - len(rows[i])))
        rows[i][j] = text


def _fill_merged(
    values: list[list], rows: list[list[str]], merged: list[tuple[tuple[int, int], tuple[int, int]]]
) -> tuple[tuple[int, int, int], ...]:
    """A label merged down a column, such as a bank's name or number, belongs to each of its rows.

    Returns the places of the merged numbers, which must not be amounts.
    """
    numbers = []
    for (top, left), (bottom, _) in merged:
        if top < min(bottom, len(values)) and left < len(values[top]):
            for row in rows[top + 1 : bottom + 1]:
                if any(row):
                    row.extend([""] * (left + 1 - len(row)))
                    row[left] = rows[top][left]
            if isinstance(values[top][left], int | float):
                numbers.append((left, top + 1, bottom + 1))
    return tuple(numbers)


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
