"""A grid of cells from any format."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

import pandas as pd
import pyarrow as pa

from creditstress.readers import limits
from creditstress.readers.notes import Unreadable


@dataclass(frozen=True)
class Looks:
    """What a workbook shows otherwise than its cells say. Rows count from 1, columns from 0."""

    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    merged_numbers: tuple[tuple[int, int, int], ...] = ()
    """The column, and the first and last row, of each number that is merged down a column."""


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, a member of an archive, or a whole file.

    `blocks` yields the cells a piece at a time, so that a file need not fit in memory. A block's
    index is the row as an editor shows it, and its columns are numbered from 0. Cells are text,
    except in a format that types its columns; those past the end of a short row are null.
    """

    form: str
    blocks: Callable[[], Iterator[pd.DataFrame]]
    name: str | None = None
    title: str = ""
    header: Sequence[str] | None = None
    """The headings, where the format keeps them apart from the cells."""
    delimiter: str | None = None
    hidden: bool = False
    facts: Mapping[str, str] = field(default_factory=dict)
    """What the file states once for all rows, such as the bank in an XML filing."""
    titles: Sequence[str] = ()
    """What stood above the header, where that is kept apart."""
    epoch: str | None = None
    """How the format counts days, as `day_numbers` of a source names it."""
    looks: Callable[[], Looks] = Looks

    @cached_property
    def head(self) -> list[tuple[int, list[str]]]:
        """The first rows that are not blank, with their numbers. Separate headings are row 0."""
        first = next(self.blocks(), pd.DataFrame())
        first = first.iloc[: min(limits.HEADER_ROWS, 20 + 30_000 // max(first.shape[1], 1))]
        rows = zip(first.index, text_rows(first), strict=True)
        filled = [(int(number), cells) for number, cells in rows if any(cells)]
        return filled if self.header is None else [(0, [*self.header]), *filled]


def as_text(cells: pd.Series) -> pd.Series:
    """Any column as trimmed text, with "" for an empty cell."""
    if cells.dtype.kind == "f":
        cells = cells.astype("str").str.removesuffix(".0")
    return cells.astype("str").fillna("").str.strip()


def text_rows(block: pd.DataFrame) -> list[list[str]]:
    rows = block.to_numpy(dtype=object, na_value="").tolist()
    return [[str(cell).strip() for cell in row] for row in rows]


def block_of(rows: Sequence[Sequence[str]], numbers: Sequence[int]) -> pd.DataFrame:
    """Rows of any length as a block."""
    width = max(map(len, rows), default=0)
    check_size(len(rows), width)
    columns = (pa.array(cells, pa.large_string()) for cells in zip_longest(*rows))
    return pd.DataFrame(
        {position: pd.array(cells, dtype="str") for position, cells in enumerate(columns)},
        index=pd.Index(numbers, dtype="int64"),
    )


def check_size(rows: int, columns: int) -> None:
    if columns > limits.COLUMNS:
        raise Unreadable(f"It has {columns:,} columns; the limit is {limits.COLUMNS:,}.")
    if rows * columns > limits.SHEET_CELLS:
        raise Unreadable(
            f"It spans {rows:,} rows by {columns:,} columns; the limit is "
            f"{limits.SHEET_CELLS:,} cells. Delete stray cells far from the table, or use CSV."
        )


def check_spread(rows: int, columns: int, filled: int) -> None:
    """A sheet is held in memory up to its farthest cell, however few are filled."""
    if rows * columns > max(limits.ALWAYS_READ_CELLS, filled * limits.CELLS_PER_FILLED_CELL):
        raise Unreadable(
            f"It reaches row {rows:,} and column {columns:,}, but only {filled:,} cells are "
            "filled, which is below the limit. Delete stray cells far from the table."
        )
