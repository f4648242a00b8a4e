"""Stata and SAS files, through pandas. A row's number is its position, counted from 1."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from creditstress.encodings import decode
from creditstress.readers.notes import Unreadable
from creditstress.readers.sheet import Sheet, check_size

_BLOCK_ROWS = 20_000
_SAS7BDAT = bytes(12) + b"\xc2\xea\x81\x60"


def program_of(start: bytes) -> str | None:
    """`stata`, `sas7bdat` or `xport`, from a file's first bytes; None for any other file."""
    older_stata = len(start) > 3 and 102 <= start[0] <= 115 and start[1:3] in (b"\1\1", b"\2\1")
    if start.startswith(b"<stata_dta>") or older_stata:
        return "stata"
    if start.startswith(b"HEADER RECORD*******LIB"):
        return "xport"
    return "sas7bdat" if start.startswith(_SAS7BDAT) else None


def statistical_sheet(path: Path, kind: str, encoding: str | None) -> Sheet:
    program = "Stata" if kind == "stata" else "SAS"

    def frames() -> Iterator[pd.DataFrame]:
        try:
            with closing(_chunks(path, kind)) as chunks:
                while True:
                    # pandas warns that value labels may differ between chunks.
                    with warnings.catch_warnings(action="ignore"):
                        frame = next(chunks, None)
                    if frame is None:
                        return
                    yield frame
        except Exception as error:  # pandas raises whatever its parser happens to meet.
            raise Unreadable(
                f"The {program} file cannot be read ({error}). Export it again, or as CSV."
            ) from None

    @cache
    def text(cell: object) -> str:
        if isinstance(cell, bytes):
            return decode(cell, encoding)[0]
        return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)

    def cells(column: pd.Series) -> object:
        """Doubles stay as they are; a float is written with its own few digits."""
        if column.dtype == "float64":
            # pandas reads the zero of a transport file as 16 to the power of -65.
            return column.mask(column.abs() < 1e-78, 0).to_numpy()
        if column.dtype == "float32":
            return column.astype("str").str.removesuffix(".0").fillna("").array
        return column.astype(object).map(text, na_action="ignore").astype("str").fillna("").array

    def blocks() -> Iterator[pd.DataFrame]:
        row = 1
        for frame in frames():
            try:
                columns = [cells(column) for _, column in frame.items()]
            except ValueError as error:
                raise Unreadable(f"{error} Declare its `encoding` under [[sources]].") from None
            yield pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(row, row + len(frame)))
            row += len(frame)

    header = [str(name) for name in next(frames(), pd.DataFrame())]
    check_size(0, len(header))
    return Sheet(f"a {program} file", blocks, header=header, epoch=program.lower())


def _chunks(path: Path, kind: str) -> Any:
    if kind == "stata":
        reader = pd.read_stata(path, chunksize=_BLOCK_ROWS)
    else:
        reader = pd.read_sas(path, format=kind, chunksize=_BLOCK_ROWS)
    with reader:
        yield from reader
