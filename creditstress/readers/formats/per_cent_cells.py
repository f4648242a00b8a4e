"""Which cells Excel shows in per cent. It stores 5.2% as 0.052, and calamine reads no formats."""

import io
import re
import warnings
import zipfile
from functools import cache
from pathlib import Path

Cells = set[tuple[int, int]]

_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')
# Formats 9 and 10 are Excel's built-in 0% and 0.00%.
_MAY_BE_PER_CENT = re.compile(rb"""numFmtId=["'](9|10)["']|%""")


@cache
def _multiplies(number_format: str | None) -> bool:
    """A sign in quotes is only a label, and the cell holds the figure that it shows."""
    return "%" in _LITERAL.sub("", number_format or "")


def per_cent_cells(path: Path, sheet: str, rows: int, columns: int) -> Cells:
    """Their rows and columns, counted from 0, among the sheet's first `rows` and `columns`."""
    with path.open("rb") as stream:
        if stream.read(2) != b"PK":
            return _in_xls(path, sheet)
    with zipfile.ZipFile(path) as archive:
        styles = (archive.read(name) for name in archive.namelist() if name.endswith("styles.xml"))
        if not any(map(_MAY_BE_PER_CENT.search, styles)):
            return set()
    return _in_xlsx(path, sheet, rows, columns)


def _in_xlsx(path: Path, sheet: str, rows: int, columns: int) -> Cells:
    import openpyxl

    # It warns of the parts of a workbook that it would lose in saving it.
    with path.open("rb") as stream, warnings.catch_warnings(action="ignore", category=UserWarning):
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        grid = book[sheet].iter_rows(1, rows, 1, columns)
        return {
            (i, j)
            for i, row in enumerate(grid)
            for j, cell in enumerate(row)
            if cell.data_type == "n" and _multiplies(cell.number_format)
        }


def _in_xls(path: Path, sheet: str) -> Cells:
    import xlrd

    with xlrd.open_workbook(
        path, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
    ) as book:
        keys = {key for key, found in book.format_map.items() if _multiplies(found.format_str)}
        styles = {style.xf_index for style in book.xf_list if style.format_key in keys}
        grid = book.sheet_by_name(sheet)
        return {
            (i, j)
            for i in range(grid.nrows)
            for j, cell in enumerate(grid.row(i))
            if cell.xf_index in styles
        }
