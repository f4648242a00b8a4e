"""A formatted Excel workbook: a contents sheet, then a sheet for each table."""

from collections.abc import Callable, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from creditstress.errors import CreditStressError
from creditstress.export.contents import about, marks
from creditstress.export.destination import replacing, require_suffix
from creditstress.export.sheets import HEADER_ROW, Sheet, plan
from creditstress.release import Release
from creditstress.tables.schema import Column, Table

_LONGEST_TEXT = 32_767
_NAVY = "#123A5C"
_STYLES = {
    "title": {"bold": True, "font_size": 14, "font_color": _NAVY},
    "muted": {"font_color": "#5B6773"},
    "caution": {"bold": True, "font_color": "#8A4B00"},
    "header": {"bold": True, "font_color": "white", "bg_color": _NAVY},
    "text": {"num_format": "@"},
    "whole": {"num_format": "#,##0"},
    "amount": {"num_format": "#,##0.00"},
    "rate": {"num_format": "0.0000%"},
    "general": {},
}


def _style_of(column: Column | None) -> str:
    if column is None or column.kind == "flag":
        return "general"
    if column.unit == "amount":
        return "amount"
    if column.kind == "number":
        return "rate" if "fraction" in column.unit else "general"
    return "whole" if column.kind == "integer" else "text"


class _Book:
    """Text is always written as a string, so that no name can become a formula or a link."""

    def __init__(self, book: xlsxwriter.Workbook, release: Release) -> None:
        self.book, self.release = book, release
        self.styles = {name: book.add_format(style) for name, style in _STYLES.items()}

    def _start(self, name: str, title: str, subtitle: str) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.write_string(0, 0, title, self.styles["title"])
        sheet.write_string(1, 0, subtitle, self.styles["muted"])
        if cautions := marks(self.release):
            sheet.write_string(2, 0, " ".join(cautions), self.styles["caution"])
            sheet.set_header("&R" + ", ".join(text.partition(":")[0] for text in cautions))
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def _headings(self, sheet: Any, row: int, names: Sequence[str]) -> None:
        for column, name in enumerate(names):
            sheet.write_string(row, column, name, self.styles["header"])

    def contents(self, sheets: list[Sheet], left_out: list[str]) -> None:
        facts = about(self.release)
        sheet = self._start("About", f"Results: {facts['Project']}", "Made by creditstress.")
        sheet.hide_gridlines(2)
        for column, width in enumerate((34, 22, 110)):
            sheet.set_column(column, column, width)
        row = HEADER_ROW
        for label in (label for label in facts if label not in ("Project", "Caution")):
            sheet.write_string(row, 0, label, self.styles["muted"])
            sheet.write_string(row, 1, facts[label])
            row += 1
        self._headings(sheet, row := row + 1, ("Sheet", "Rows", "What it holds"))
        for planned in sheets:
            sheet.write_url(row := row + 1, 0, f"internal:'{planned.name}'!A1", string=planned.name)
            sheet.write_string(row, 1, f"{len(planned.rows):,}")
            sheet.write_string(
                row, 2, planned.table.description + f" Here: {planned.part}." * bool(planned.part)
            )
        if left_out:
            text = f"Left out, unless named with --table: {', '.join(left_out)}."
            sheet.write_string(row + 2, 0, text, self.styles["muted"])

    def table(self, planned: Sheet) -> None:
        table, rows, facts = planned.table, planned.rows, about(self.release)
        title = f"{table.name}: {planned.part}" if planned.part else table.name
        in_amounts = any(column.unit == "amount" for column in table.columns)
        units = f" Amounts: {facts['Amounts']}." * in_amounts
        sheet = self._start(planned.name, title, f"{table.description}{units} Run {facts['Run']}.")
        self._headings(sheet, HEADER_ROW, rows.columns)
        sheet.freeze_panes(HEADER_ROW + 1, 0)
        sheet.repeat_rows(HEADER_ROW)
        sheet.autofilter(HEADER_ROW, 0, HEADER_ROW + len(rows), rows.shape[1] - 1)
        writers = [
            self._column(sheet, position, values, table)
            for position, (_, values) in enumerate(rows.items())
        ]
        cells = rows.astype(object).where(rows.notna(), None).to_numpy()
        for row, record in enumerate(cells.tolist(), start=HEADER_ROW + 1):
            for position, value in enumerate(record):
                if value is not None:
                    writers[position](row, position, value)

    def _column(self, sheet: Any, position: int, values: pd.Series, table: Table) -> Callable:
        """Lay out one column, and give the function that writes its cells."""
        name = str(values.name)
        declared = table.column(name) if name in table.names else None
        style = _style_of(declared)
        width = 12
        if style == "text":
            width = int(values.dropna().astype("str").str.len().to_numpy().max(initial=0))
        elif style == "amount" and values.notna().any():
            width = max(width, len(f"{-values.abs().max():,.2f}"))
        if width > _LONGEST_TEXT:
            raise CreditStressError(
                f"{table.name}.{name} holds a text of {width:,} characters, more than a cell of "
                "Excel can. Use --format csv, or name other tables with --table."
            )
        sheet.set_column(
            position, position, min(max(width, len(name) + 2), 70) + 2, self.styles[style]
        )
        if style == "text":
            return sheet.write_string
        return (
            sheet.write_boolean if not declared or declared.kind == "flag" else sheet.write_number
        )


def write_workbook(release: Release, path: Path, named: Sequence[str] = ()) -> list[str]:
    """Write the tables `named`, or those that `plan` picks, and give their names."""
    require_suffix(path, ".xlsx")
    sheets, left_out = plan(release, named)
    # Rows are spooled beside the result, so that confidential data stay out of shared folders.
    with replacing(path) as unfinished, TemporaryDirectory(prefix=".", dir=path.parent) as spool:
        workbook = xlsxwriter.Workbook(unfinished, {"constant_memory": True, "tmpdir": spool})
        book = _Book(workbook, release)
        book.contents(sheets, left_out)
        for sheet in sheets:
            book.table(sheet)
        try:
            workbook.close()
        except FileCreateError as error:
            raise error.args[0] from None
    return list(dict.fromkeys(sheet.table.name for sheet in sheets))
