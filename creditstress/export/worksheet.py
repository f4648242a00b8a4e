"""A sheet for readers: tables one under another, each with its totals and its chart."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
import xlsxwriter
from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from creditstress.report.charts import COLOURS

_NAVY = "#123A5C"
_NUMBERS = {"amount": "#,##0.0", "whole": "#,##0", "decimal": "#,##0.00", "rate": "0.00%"}
_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": _NAVY},
    "heading": {"bold": True, "font_size": 12, "font_color": _NAVY},
    "muted": {"font_color": "#5B6773"},
    "caution": {"bold": True, "font_color": "#8A4B00"},
    "header": {"bold": True, "font_color": "white", "bg_color": _NAVY, "text_wrap": True},
    "prose": {"text_wrap": True, "valign": "top"},
    "bold": {"bold": True},
    "total": {"bold": True, "top": 1},
    "right": {"align": "right"},
}
_FIRST_WIDTH, _WIDTH, _PROSE_COLUMNS = 36, 14, 8  # widths are in characters
_CHART_ROWS, _ROW_POINTS, _ROW_PIXELS, _CHART_PIXELS = 17, 15, 20, 520
_ABREAST = 2  # charts in a gallery's row
_MOST_POINTS, _MOST_CHARACTERS = 409, 32_767  # of a row's height and of a cell, in Excel


@dataclass(frozen=True)
class Formula:
    """`value` is stored with it, for programs that do not calculate."""

    text: str
    value: float


@dataclass(frozen=True)
class Placed:
    """A table whose headings are in row `top`, with its labels in the first column."""

    sheet: str
    title: str
    top: int
    rows: pd.DataFrame
    styles: Sequence[str]

    def cell(self, row: int, column: int) -> Formula:
        address = xl_rowcol_to_cell(self.top + 1 + row, column + 1)
        return Formula(f"'{self.sheet}'!{address}", self.rows.iat[row, column])


class Worksheet:
    """Text is always written as a string, so that no name can become a formula or a link."""

    def __init__(
        self,
        book: xlsxwriter.Workbook,
        name: str,
        source: str,
        cautions: Sequence[str],
        colours: Mapping[str, str],
    ) -> None:
        self.book, self.sheet, self.colours = book, book.add_worksheet(name), colours
        self._formats: dict[tuple[str, ...], Any] = {}
        self.sheet.hide_gridlines(2)
        self.sheet.set_column(0, 0, _FIRST_WIDTH)
        self.sheet.set_column(1, 30, _WIDTH)
        self.sheet.set_landscape()
        self.sheet.set_margins(left=0.4, right=0.4)
        self.sheet.fit_to_pages(1, 0)
        self.sheet.write_string(0, 0, name, self._format("title"))
        self.row = 1
        self.paragraph(source, "muted")
        if cautions:
            self.paragraph(" ".join(cautions), "caution")
            self.sheet.set_header("&R" + ", ".join(text.partition(":")[0] for text in cautions))

    def _format(self, *names: str) -> Any:
        if names not in self._formats:
            parts = [_LOOKS.get(name) or {"num_format": _NUMBERS[name]} for name in names]
            merged = {key: value for part in parts for key, value in part.items()}
            self._formats[names] = self.book.add_format(merged)
        return self._formats[names]

    def paragraph(self, text: str, *looks: str, column: int = 0, least_lines: int = 1) -> None:
        """Wrapped across the page. Excel does not fit the height of merged cells by itself."""
        look = self._format("prose", *looks)
        self.sheet.merge_range(self.row, column, self.row, _PROSE_COLUMNS, "", look)
        self.sheet.write_string(self.row, column, text[:_MOST_CHARACTERS], look)
        width = _WIDTH * _PROSE_COLUMNS + _FIRST_WIDTH * (column == 0)
        lines = max(math.ceil(len(text) / width), least_lines)
        self.sheet.set_row(self.row, min(_ROW_POINTS * lines + 3, _MOST_POINTS))
        self.row += 1

    def _heading(self, title: str) -> None:
        self.sheet.write_string(self.row + 1, 0, title, self._format("heading"))
        self.row += 2

    def points(self, title: str, items: Sequence[tuple[str, str]]) -> None:
        self._heading(title)
        for opening, rest in items:
            self.sheet.write_string(self.row, 0, opening, self._format("prose", "bold"))
            self.paragraph(rest, column=1, least_lines=math.ceil(len(opening) / _FIRST_WIDTH))

    def gallery(self, count: int) -> list[tuple[int, int]]:
        """Leave room for charts side by side. Gives each one's row and offset in pixels."""
        top = self.row + 1
        self.row = top + math.ceil(count / _ABREAST) * (_CHART_ROWS + 1)
        places = (divmod(position, _ABREAST) for position in range(count))
        return [(top + i * (_CHART_ROWS + 1), j * (_CHART_PIXELS + 16)) for i, j in places]

    def print_only_this_far(self) -> None:
        self.sheet.print_area(0, 0, self.row - 1, _PROSE_COLUMNS)
        self.sheet.set_portrait()
        self.sheet.fit_to_pages(1, 1)

    def table(
        self, title: str, label: str, rows: pd.DataFrame, style: str | Sequence[str]
    ) -> Placed:
        """The index of `rows` goes under `label`. `style` is for all columns, or one for each."""
        styles = [style] * rows.shape[1] if isinstance(style, str) else style
        self._heading(title)
        placed = Placed(self.sheet.name, title, self.row, rows, styles)
        lines = max((len(textwrap.wrap(name, _WIDTH - 1)) for name in rows.columns), default=1)
        self.sheet.set_row(self.row, min(_ROW_POINTS * max(lines, 1) + 2, _MOST_POINTS))
        self.sheet.write_string(self.row, 0, label, self._format("header"))
        for column, name in enumerate(rows.columns, start=1):
            self.sheet.write_string(self.row, column, name, self._format("header", "right"))
        for name, *values in rows.itertuples():
            self.row += 1
            self.sheet.write_string(self.row, 0, name)
            for column, (value, kind) in enumerate(zip(values, styles, strict=True), start=1):
                if isinstance(value, str):
                    self.sheet.write_string(self.row, column, value, self._format("right"))
                elif pd.notna(value):
                    self.sheet.write_number(self.row, column, value, self._format(kind))
        self.row += 1
        return placed

    def line(self, label: str, formulas: Sequence[Formula], style: str, look: str) -> list[Formula]:
        """A row of formulas. Gives references to its cells."""
        self.sheet.write_string(self.row, 0, label, self._format(look))
        cells = []
        for column, formula in enumerate(formulas, start=1):
            shown = self._format(style, look)
            self.sheet.write_formula(self.row, column, formula.text, shown, formula.value)
            cells.append(Formula(xl_rowcol_to_cell(self.row, column), formula.value))
        self.row += 1
        return cells

    def total(self, placed: Placed, label: str) -> list[Formula]:
        first, last = placed.top + 1, placed.top + len(placed.rows)
        sums = [
            Formula(f"SUM({xl_range(first, column, last, column)})", value)
            for column, value in enumerate(placed.rows.sum(), start=1)
        ]
        return self.line(label, sums, placed.styles[0], "total")

    def tie(self, own: list[Formula], label: str, stated: Sequence[Formula], style: str) -> None:
        """Under the cells `own`, the same figures from elsewhere, and the differences."""
        gaps = [
            Formula(f"ROUND({a.text}-{b.text},{places})", round(a.value - b.value, places) + 0.0)
            for a, b in zip(own, self.line(label, stated, style, "muted"), strict=True)
            # Past ten significant digits, a difference is the rounding of the sum.
            for places in [9 - math.floor(math.log10(max(abs(b.value), 1)))]
        ]
        self.line("Difference", gaps, style, "muted")

    def chart(
        self,
        placed: Placed,
        kind: Literal["line", "bar"],
        title: str | None = None,
        columns: Sequence[int] | None = None,
        most_rows: int | None = None,
        *,
        from_zero: bool = True,
        at: tuple[int, int] | None = None,
    ) -> None:
        """Beside the table, or else `at` a place in a gallery."""
        count, name, top = len(placed.rows.iloc[:most_rows]), placed.sheet, placed.top
        drawn = range(placed.rows.shape[1]) if columns is None else columns
        chart = self.book.add_chart({"type": kind})
        for position, column in enumerate(drawn):
            usual = COLOURS["red" if position % 2 else "blue"]
            colour = self.colours.get(placed.rows.columns[column], usual)
            look = {"line": {"color": colour, "width": 2}}
            chart.add_series(
                {
                    "name": [name, top, column + 1],
                    "categories": [name, top + 1, 0, top + count, 0],
                    "values": [name, top + 1, column + 1, top + count, column + 1],
                    **(look if kind == "line" else {"fill": {"color": colour}, "gap": 60}),
                }
            )
        title = (title or placed.title) + f" (the first {count})" * (count < len(placed.rows))
        # A title that began with `=` would be read as a reference; ours begin with our own words.
        chart.set_title({"name": title, "name_font": {"size": 11, "color": _NAVY}})
        chart.set_legend({"position": "bottom", "none": len(drawn) == 1})
        style = placed.styles[drawn[0]]
        values: dict[str, Any] = {
            "major_gridlines": {"visible": True, "line": {"color": COLOURS["pale"]}},
            "num_format": "0%" if style == "rate" else "General" if style == "decimal" else "#,##0",
            "line": {"none": True},
        }
        if (least := placed.rows.iloc[:, list(drawn)].min(axis=None)) >= 0:
            values["min"] = 0 if from_zero else 10 * math.floor(least / 10)
        if kind == "bar":
            chart.set_x_axis(values | {"label_position": "high", "num_font": {"size": 8}})
            chart.set_y_axis({"reverse": True, "label_position": "low"})
        else:
            step = math.ceil(count / 28) * 4
            chart.set_x_axis(
                {"interval_unit": step, "interval_tick": step, "label_position": "low"}
            )
            chart.set_y_axis(values)
        height = max(_CHART_ROWS, count * len(drawn) // 2 if kind == "bar" else 0)
        chart.set_size({"width": _CHART_PIXELS, "height": height * _ROW_PIXELS})
        if at is None:
            self.sheet.insert_chart(top - 1, placed.rows.shape[1] + 1, chart, {"x_offset": 24})
            self.row = max(self.row, top + height)
        else:
            self.sheet.insert_chart(at[0], 0, chart, {"x_offset": at[1]})
