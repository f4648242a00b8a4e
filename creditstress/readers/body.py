"""The rows of data under a header, without the blank lines, remarks and totals among them."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray
from creditstress.readers.notes import Notes, Unreadable, quoted
from creditstress.readers.numbers import looks_numeric
from creditstress.readers.periods import is_spelled_period, readings
from creditstress.readers.sheet import Sheet, as_text, text_rows
from creditstress.readers.words import is_total, key, slug

# FRED-MD and FRED-QD put rows of codes under the header.
_CODE_ROWS = ("transform", "factors")
_MOST_EXAMINED = 50_000
_FOOTNOTE = re.compile(r"# |(sources?|notes?|remarques?)( ?\d*) ?:", re.IGNORECASE)
_NUMBER = re.compile(r"[^\w]*\d[\d\s.,'’]*([eE][-+]?\d+)?[^\w]*")


def body(
    sheet: Sheet,
    header_row: int,
    header: Sequence[str],
    notes: Notes,
    *,
    dates: int | None,
    numbers: Sequence[int],
) -> Iterator[pd.DataFrame]:
    """Blocks as wide as `header`. `dates` and `numbers` are the positions of such columns.

    A row is left out only if it has no date, and either has no number or calls itself a total.
    """
    width = max(position for position, heading in enumerate(header) if heading) + 1
    if header_row > 1 and dates is not None:
        _refuse_data_above(sheet, header_row, dates, numbers)
    for block in sheet.blocks():
        if len(block) and block.index[0] <= header_row:
            block = block[block.index > header_row]
        for absent in range(block.shape[1], width):
            block = block.assign(absent=pd.array([None] * len(block), "str"))
            block = block.rename(columns={"absent": absent})
        suspects = _undated(block[dates]) if dates is not None else _numberless(block, numbers)
        if suspects.any():
            block = block[~_not_data(block, suspects, header, numbers, dates is not None, notes)]
        if len(block):
            _note_ragged_rows(block, width, sheet, notes)
            yield block.iloc[:, :width]


def _refuse_data_above(sheet: Sheet, header_row: int, dates: int, numbers: Sequence[int]) -> None:
    for row, cells in takewhile(lambda line: line[0] < header_row, sheet.head):
        figures = [_NUMBER.fullmatch(cells[position]) for position in numbers]
        if is_spelled_period(cells[dates]) and any(figures):
            raise Unreadable(
                f"This row holds data, but the header that fits is on row {header_row}. Correct "
                "the header above it, or remove the row.",
                row,
            )


def _undated(cells: pd.Series) -> BoolArray:
    spellings = cells.unique()
    undated = [text for text in spellings if not readings(str(text).strip())]
    return cells.isin(undated).to_numpy() if undated else np.zeros(len(cells), bool)


def _numberless(block: pd.DataFrame, numbers: Sequence[int]) -> BoolArray:
    suspects = np.ones(len(block), bool)
    for position in numbers:
        if suspects.any():
            suspects[suspects] = ~looks_numeric(block[position][suspects])
    suspects[-3:] = True
    return suspects


def _not_data(
    block: pd.DataFrame,
    suspects: BoolArray,
    header: Sequence[str],
    numbers: Sequence[int],
    dated: bool,
    notes: Notes,
) -> BoolArray:
    left_out = suspects.copy()
    if suspects.sum() > 100:
        for position in block.columns:
            left_out[left_out] = (as_text(block[position][left_out]) == "").to_numpy()
    else:
        left_out[:] = False
    examined = np.flatnonzero(suspects & ~left_out)[:_MOST_EXAMINED]
    for position, cells in zip(examined, text_rows(block.iloc[examined]), strict=True):
        filled = [cell for cell in cells if cell]
        if _is_other_header(cells, header):
            raise Unreadable(
                "A second table starts here, with other columns. Give it a file of its own.",
                block.index[position],
            )
        if not filled or _is_remark(cells, filled, header, numbers, dated):
            left_out[position] = True
            if filled:
                message = f"Passed over, as it is not data: {quoted(' '.join(filled))}."
                notes.repeated(
                    "rows that are not data", message, block.index[position], "understood"
                )
    return left_out


def _is_other_header(cells: list[str], header: Sequence[str]) -> bool:
    ours, theirs = ([key(cell) for cell in row if cell] for row in (header, cells))
    shared = set(ours) & set(theirs)
    return len(theirs) > 1 and theirs != ours and (len(shared) > 1 or theirs[0] == ours[0])


def _is_remark(
    cells: list[str], filled: list[str], header: Sequence[str], numbers: Sequence[int], dated: bool
) -> bool:
    first = filled[0]
    if _FOOTNOTE.match(first) or list(map(key, filled)) == [key(h) for h in header if h]:
        return True
    if any(_NUMBER.fullmatch(cells[position]) for position in numbers):
        labelled = slug(first) in _CODE_ROWS or is_total(first)
        return labelled if dated else slug(first) in ("total", "grand_total")
    # Without a date to go by, only a sentence can be told from a row with its numbers missing.
    return dated or (len(filled) == 1 and " " in first) or ": " in first


def _note_ragged_rows(block: pd.DataFrame, width: int, sheet: Sheet, notes: Notes) -> None:
    if sheet.delimiter is None:
        return
    beyond = np.zeros(len(block), bool)
    for position in block.columns[width:]:
        beyond |= (as_text(block[position]) != "").to_numpy()
    notes.each(
        "rows that are too long",
        block.index,
        beyond,
        (
            f"The row has more cells than the header's {width}. Put quotes around a number "
            f"or name that contains {quoted(sheet.delimiter)}, or give the column a heading."
        ),
    )
    notes.each(
        "rows that are too short",
        block.index,
        block[width - 1].isna(),
        (
            f"The row has fewer cells than the header's {width}, so its last values are "
            "taken as missing. See that no cell was lost from its middle."
        ),
        "warning",
    )
