"""CSV and its relatives, in any encoding and of any length.

The file is cut into pieces at ends of rows. Arrow parses a large, regular piece; the standard
library takes the first, where the titles are, and any piece that Arrow refuses.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from creditstress.encodings import Undecodable, decode, marked_encoding
from creditstress.readers import limits
from creditstress.readers.notes import Unreadable
from creditstress.readers.prefetch import ahead
from creditstress.readers.sheet import Sheet, block_of

FIRST_PIECE_BYTES = 1 << 19
PIECE_BYTES = 1 << 24
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_EXCEL_HINT = re.compile(r'"?sep=([,;|\t])"?[,;]*[\r\n]', re.IGNORECASE)


def delimited_sheet(path: Path, declared: str | None) -> Sheet:
    with path.open("rb") as stream:
        known = marked_encoding(stream.read(400)) or declared
    utf8 = "utf-8" if known else None
    text, guessed = _decode(next(_pieces(path, known), b""), utf8)
    hint = _EXCEL_HINT.match(text)
    delimiter = hint[1] if hint else _delimiter(text)
    first = _parse(text, delimiter, 1)

    def blocks() -> Iterator[pd.DataFrame]:
        yield first
        yield from ahead(later_blocks())

    def later_blocks() -> Iterator[pd.DataFrame]:
        row, width = len(first) + 1, int(first.tail(3).notna().sum(axis=1).max() if text else 0)
        for piece in islice(_pieces(path, known), 1, None):
            block = _parse_regular(piece, delimiter, width, row)
            if block is None:
                block = _parse(_decode(piece, utf8, row)[0], delimiter, row)
            row += len(block)
            yield block

    encoding = (known or guessed).removesuffix("-sig")
    form = f"text in {encoding}, separated by {_DELIMITERS[delimiter]}"
    return Sheet(form, blocks, delimiter=delimiter)


def _decode(piece: bytes, encoding: str | None, first_row: int = 1) -> tuple[str, str]:
    try:
        return decode(piece, encoding)
    except Undecodable as error:
        remedy = "Save the file as CSV UTF-8, or declare its `encoding` under [[sources]]."
        raise Unreadable(f"{error} {remedy}", first_row + error.line - 1) from None


def _pieces(path: Path, encoding: str | None) -> Iterator[bytes]:
    """Whole rows at a time: in UTF-8 if `encoding` is known, and otherwise as they are."""
    recode = encoding not in (None, "utf-8", "utf-8-sig")
    with path.open(encoding=encoding, newline="") if recode else path.open("rb") as stream:
        size, rest = FIRST_PIECE_BYTES, b""
        while True:
            try:
                more = stream.read(size)
                data = rest + (more.encode() if isinstance(more, str) else more)
            except UnicodeError:
                raise Unreadable(f"It is not valid {encoding}. Save it as CSV UTF-8.") from None
            end = _last_row_end(data) if len(more) == size else len(data)
            if len(data) - end > limits.LINE_BYTES:
                raise Unreadable(f"A line is longer than the limit of {limits.LINE_BYTES:,} bytes.")
            if end:
                yield data[:end]
                size = PIECE_BYTES
            if not more:
                return
            rest = data[end:]


def _last_row_end(data: bytes) -> int:
    """Just past the last line end that is not inside quotes."""
    mark = b"\n" if b"\n" in data else b"\r"
    last = end = data.rfind(mark, 0, len(data) - 1) + 1
    inside = b'"' in data and data.count(b'"', 0, end) % 2
    for _ in range(100):
        if not inside:
            return end
        previous = data.rfind(mark, 0, max(end - 1, 0)) + 1
        inside, end = (inside + data.count(b'"', previous, end)) % 2, previous
    return last


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str) -> str:
    """The mark that splits most lines alike. Commas may be decimal marks, so they come last."""
    lines = [line[:20_000] for line in re.split(r"[\r\n]+", text, maxsplit=200)[:200]]
    alike = {}
    for mark in _DELIMITERS:
        widths = [len(next(_split(line, mark), [])) for line in lines]
        usual = Counter(width for width in widths if width > 1).most_common(1)
        alike[mark] = [x for x, w in zip(lines, widths, strict=True) if usual and w == usual[0][0]]
    best = max("\t;|", key=lambda mark: len(alike[mark]))
    found, commas = len(alike[best]), len(alike[","])
    has_header = any("," not in line for line in alike[best])
    # Eurostat has as many lines with commas, all in their first cell.
    more = found > commas or (best == "\t" and found == commas > 0)
    return best if more or (has_header and found >= max(2, commas / 2)) else ","


def _parse(text: str, delimiter: str, first_row: int) -> pd.DataFrame:
    rows: list[list[str]] = []
    unclosed = "A quotation mark is not closed, so later rows run into this one. Close it."
    try:
        rows.extend(_split(text, delimiter))
    except csv.Error:
        raise Unreadable(f"A cell is far too long. {unclosed}", first_row + len(rows)) from None
    if '"' in text:
        usual = Counter(map(len, rows)).most_common(1)[0][0]
        for number, row in enumerate(rows, first_row):
            for cell in row:
                spills = "\n" in cell or "\r" in cell
                if spills and _holds_rows(cell, delimiter, usual):
                    raise Unreadable(unclosed, number)
    return block_of(rows, range(first_row, first_row + len(rows)))


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    """Whether a cell of several lines has swallowed rows of `width` cells."""
    later = cell.splitlines()[1:]
    return any(line.count(delimiter) == width - 1 > 0 and re.search(r"\d", line) for line in later)


def _parse_regular(piece: bytes, delimiter: str, width: int, first_row: int) -> pd.DataFrame | None:
    """A piece in UTF-8 with one line and `width` cells to a row; None for any other."""
    names = [str(position) for position in range(width)]
    if width < 2 or f'{delimiter} "'.encode() in piece[:4096]:
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(piece),
            pyarrow.csv.ReadOptions(column_names=names, block_size=1 << 22),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), check_utf8=not piece.isascii()
            ),
        )
    except pa.ArrowInvalid:
        return None
    if b'"' in piece and table.num_rows < piece.count(b"\n"):
        return None
    columns = {position: pd.array(cells, dtype="str") for position, cells in enumerate(table)}
    return pd.DataFrame(columns, index=pd.RangeIndex(first_row, first_row + table.num_rows))
