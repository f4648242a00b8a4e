"""Each row of a sheet is data, is recognisably a title, note or total, or is reported."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from itertools import takewhile

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray
from creditstress.names import key, slug
from creditstress.readers import no_value, units
from creditstress.readers.account.columns import OtherColumns
from creditstress.readers.account.excel import as_the_sheet_shows
from creditstress.readers.account.separators import run_together
from creditstress.readers.account.totals import ColumnSums
from creditstress.readers.cells import Distinct
from creditstress.readers.date_spellings import is_part_of_year, is_spelled_period, year_alone
from creditstress.readers.find.axes import is_date, is_part
from creditstress.readers.find.names import is_attribute
from creditstress.readers.find.outline import Outline
from creditstress.readers.notes import Unreadable, listed, quoted
from creditstress.readers.numbers import is_figure, looks_numeric
from creditstress.readers.sheet import Sheet, as_text, text_rows
from creditstress.readers.task import Task
from creditstress.readers.words import is_total, is_unit

_MOST_EXAMINED = 50_000
_FOOTNOTE = re.compile(r"# |(sources?|notes?|remarques?)( ?\d*) ?:", re.IGNORECASE)
_AddsUp = Callable[[bool], bool | None]


def data_rows(sheet: Sheet, outline: Outline, task: Task) -> Iterator[pd.DataFrame]:
    """The rows of data that the source asks for, in blocks as wide as the headings.

    A row that cannot be told from data is among them, so that reading it finds the fault.
    """
    rows, columns = _OtherRows(sheet, outline, task), OtherColumns(sheet, outline, task)
    unmatched = {position: list(values) for position, values in outline.filters.items()}
    rows.check_above()
    for block in sheet.blocks():
        if len(block) and block.index[0] <= outline.row:
            block = block[block.index > outline.row]
        for absent in range(block.shape[1], len(outline.headings)):
            block = block.assign(absent=pd.array([None] * len(block), "str"))
            block = block.rename(columns={"absent": absent})
        block = rows.without(as_the_sheet_shows(block, sheet, outline, task))
        columns.check_lengths(block)
        wanted = np.ones(len(block), bool)
        for position, values in outline.filters.items():
            cells = Distinct(block[position])
            unmatched[position] = [x for x in unmatched[position] if not cells.among([x]).any()]
            wanted &= cells.among(values)
        if wanted.any():
            block = block if wanted.all() else block[wanted]
            columns.look_at(block)
            yield block
    columns.report()
    for position, absent_values in unmatched.items():
        if absent_values:
            task.notes.warning(
                f"No row has {listed(absent_values)} under {outline.headings[position]}, "
                "as `where` asks."
            )


def _blank(block: pd.DataFrame, among: BoolArray) -> BoolArray:
    """A quick way past the thousands of empty rows that a spreadsheet may export."""
    blank = among.copy()
    for position in block.columns:
        if blank.any():
            blank[blank] = (as_text(block[position][blank]) == "").to_numpy()
    return blank


def _keys(cells: list[str]) -> tuple[str, ...]:
    return tuple(key(cell) for cell in cells if cell)


class _OtherRows:
    """Judges the rows that have no date, or in a table without dates, no number."""

    def __init__(self, sheet: Sheet, outline: Outline, task: Task) -> None:
        self.sheet, self.outline, self.task, self.notes = sheet, outline, task, task.notes
        self.above = list(takewhile(lambda line: line[0] <= outline.row, sheet.head))
        self.header = _keys(self.above[-1][1])
        self.header_rows = {_keys(cells) for _, cells in self.above}
        self.last_data: int | None = None
        self.waiting: list[tuple[int, list[str]]] = []
        """Rows of words since the last row of data."""

    def _figures(self, cells: list[str]) -> list[str]:
        return [cells[i] for i in self.outline.numbers if i < len(cells) and is_figure(cells[i])]

    def _date(self, cells: list[str]) -> str:
        return cells[self.outline.dates[-1]] if self.outline.dates else ""

    def check_above(self) -> None:
        for row, cells in self.above[:-1]:
            figures = [cell for cell in self._figures(cells) if not year_alone(cell)]
            if self._is_run_together(row, cells) or not figures:
                continue
            if is_spelled_period(self._date(cells)):
                raise Unreadable(
                    f"This row holds data, but the header that fits is on row {self.outline.row}. "
                    "Correct the header above it, or remove the row.",
                    row,
                )
            # A label and one number, such as `Version, 3`, make a title.
            title = len(figures) == 1 and sum(map(bool, cells)) <= 2
            if (re.search(r"\d", self._date(cells)) or not title) and not is_attribute(cells[0]):
                self._doubt(row, cells, "Not read, as it is above the header")

    def without(self, block: pd.DataFrame) -> pd.DataFrame:
        suspects = self._suspects(block)
        left_out = suspects & (_blank(block, suspects) if suspects.sum() > 100 else False)
        examined = np.flatnonzero(suspects & ~left_out)[:_MOST_EXAMINED]
        style = self.task.number_style(self.sheet, amounts=True)
        # Only in a file's first block are all the rows above at hand.
        sums = ColumnSums(block, self.outline.numbers, style) if self.last_data is None else None
        done = 0
        for position, cells in zip(examined, text_rows(block.iloc[examined]), strict=True):
            self._passed(block.index[done:position][~left_out[done:position]])
            adds_up = partial(sums.adds_up, position, left_out) if sums else lambda _: None
            left_out[position] = self._is_not_data(block.index[position], cells, adds_up)
            done = position
        self._passed(block.index[done:][~left_out[done:]])
        return block[~left_out] if left_out.any() else block

    def _suspects(self, block: pd.DataFrame) -> BoolArray:
        if self.outline.dates:
            cells = block[self.outline.dates[-1]]
            texts = {cell: str(cell).strip() for cell in cells.unique()}
            is_lone = is_part if len(self.outline.dates) == 2 else is_part_of_year
            undated = [cell for cell, text in texts.items() if not (is_date(text) or is_lone(text))]
            return cells.isin(undated).to_numpy() if undated else np.zeros(len(block), bool)
        suspects = np.ones(len(block), bool)
        if self.outline.across and len(block) < _MOST_EXAMINED:
            return suspects
        for position in self.outline.numbers:
            if suspects.any():
                suspects[suspects] = ~looks_numeric(block[position][suspects])
        suspects[-3:] = True
        if block[0].dtype == "str":
            suspects |= block[0].str.startswith("# ").to_numpy()
        return suspects

    def _passed(self, data: pd.Index) -> None:
        """Words between rows of data may change what the later ones mean."""
        if not len(data):
            return
        for row, cells in self.waiting:
            words = [cells[i] for i in self.outline.numbers]
            if self.last_data is None:
                self.header_rows.add(_keys(cells))
            elif all(words) and len(set(words)) == len(words) > 0:
                raise _second_table(row)
            elif any(map(is_unit, cells)) or units.power_of_ten(" ".join(cells)):
                self._doubt(row, cells, "Passed over, though it may change the unit of later rows")
        self.last_data, self.waiting = int(data[-1]), []

    def _is_not_data(self, row: int, cells: list[str], adds_up: _AddsUp) -> bool:
        filled = [cell for cell in cells if cell]
        if not filled or self._is_run_together(row, cells):
            return True
        if _keys(cells) not in self.header_rows:
            self._refuse_other_header(row, cells)
            if self._figures(cells) and not self._describes_columns(cells):
                return self._is_note_or_total(row, cells, adds_up)
            if not self._is_remark(row, cells, filled):
                return False
            self.waiting.append((row, cells))
        self._pass_over(row, cells)
        return True

    def _refuse_other_header(self, row: int, cells: list[str]) -> None:
        if self.outline.across and any(is_spelled_period(cells[i]) for i in self.outline.numbers):
            raise Unreadable("Other dates start here. Give them a file of their own.", row)
        theirs = _keys(cells)
        shared = {word for word in set(self.header) & set(theirs) if not is_figure(word)}
        units_row = all(is_unit(cells[i]) for i in self.outline.numbers if cells[i])
        if units_row and self.last_data is None:
            return
        same_start = theirs[0] == self.header[0] and self.last_data is not None
        if len(theirs) > 1 and (len(shared) > 1 or same_start) and not self._figures(cells):
            raise _second_table(row)

    def _describes_columns(self, cells: list[str]) -> bool:
        """Under the header there may be a row of units, or of codes as in FRED-MD."""
        if self.last_data is not None:
            return False
        labelled = bool(self.outline.dates) and is_attribute(self._date(cells))
        return labelled or all(map(is_unit, self._figures(cells)))

    def _is_note_or_total(self, row: int, cells: list[str], adds_up: _AddsUp) -> bool:
        """A row with figures is left out only as a footnote or as a total of the rows above."""
        first = next(filter(None, cells))
        if _FOOTNOTE.match(first):
            if all(map(year_alone, self._figures(cells))):
                self._pass_over(row, cells)
            else:
                self._doubt(row, cells, "Passed over as a note, though it has figures")
            return True
        if self.outline.across or re.search(r"\d{4}", self._date(cells)):
            return False
        dated = bool(self.outline.dates)
        called = is_total(first) if dated else slug(first) in ("total", "grand_total")
        if not (called or dated):
            return False
        agrees = adds_up(called)
        if called and agrees is False:
            self._doubt(row, cells, "Left out as a total, but the rows above do not add up to it")
        elif called:
            self._pass_over(row, cells)
        elif agrees:
            self._doubt(row, cells, "Left out, as it is the total or mean of the rows above")
        return called or bool(agrees)

    def _is_remark(self, row: int, cells: list[str], filled: list[str]) -> bool:
        """A row without figures where figures belong."""
        first, values = filled[0], [cells[i] for i in self.outline.numbers if cells[i]]
        if _FOOTNOTE.match(first):
            return True
        if self.outline.across and values and all(v.lower() in no_value.NO_VALUE for v in values):
            return False
        mistyped = any(re.match(r"\W*\d\S*$", cell) and not is_unit(cell) for cell in values)
        if mistyped and not any(map(is_spelled_period, values)):
            return self.last_data is None and (is_attribute(first) or self._date(cells).isalpha())
        if not self.outline.dates and not self.outline.across:
            # Without a date to go by, only a sentence can be told from a row without its numbers.
            under_header = self.last_data is None and values and all(map(is_unit, values))
            return bool(under_header) or (len(filled) == 1 and " " in first) or ": " in first
        astray = [cell for cell in filled[1:] or filled if is_figure(cell) and not year_alone(cell)]
        label = not values and not re.search(r"^\W|^\d|[:.]|( \S+){8}", first)
        if astray and not is_attribute(first):
            self._doubt(row, cells, "Not read, as its figures are not under their headings")
        elif self.outline.across and label and self.last_data in (None, row - 1):
            self._doubt(row, cells, "Not read, as it has no values")
        return True

    def _is_run_together(self, row: int, cells: list[str]) -> bool:
        line = " ".join(filter(None, cells))
        marks = not _FOOTNOTE.match(line) and run_together(
            cells, self.outline, self.sheet.delimiter
        )
        if marks:
            message = (
                f"This row of data is not split into the table's columns, but run together with "
                f"{marks}: {quoted(line)}. Write it as the other rows are written."
            )
            self.notes.repeated("rows with another separator", message, row)
        return bool(marks)

    def _pass_over(self, row: int, cells: list[str]) -> None:
        text = " ".join(filter(None, cells))
        message = f"Passed over, as it is not data: {quoted(text)}."
        self.notes.repeated("rows that are not data", message, row, "understood")
        if any(column.unit == "amount" for column in self.task.feed.columns):
            units.check_stated_unit([], [text], self.task)

    def _doubt(self, row: int, cells: list[str], why: str) -> None:
        message = f"{why}: {quoted(' '.join(filter(None, cells)))}."
        self.notes.repeated("rows that are not read", message, row, "warning")


def _second_table(row: int) -> Unreadable:
    return Unreadable(
        "A second table starts here, with other columns. Give it a file of its own.", row
    )
