"""What a reader has to say about a file: how it was understood, and each problem with its place."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray
from creditstress.tables.feeds import READING_NOTES

REPEATS_SHOWN = 20


class Unreadable(Exception):
    """A file or sheet cannot be read any further. It ends as an error note."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


class NoTable(Unreadable):
    """A sheet holds nothing like its feed. That is no fault if another sheet does."""


class Description(NoTable):
    """A sheet is known to describe a table, and to hold no data."""


class Notes:
    """The notes on one file. `sheet` is the sheet being read."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.sheet: str | None = None
        self.found_a_table = False
        self._notes: dict[tuple[str | None, int | None, str, str], None] = {}
        self._counts: Counter[tuple[str, str]] = Counter()

    def add(self, level: str, message: str, row: int | None = None) -> None:
        self._notes[self.sheet, int(row) if row else None, level, message] = None

    def understood(self, message: str, row: int | None = None) -> None:
        self.add("understood", message, row)

    def warning(self, message: str, row: int | None = None) -> None:
        self.add("warning", message, row)

    def error(self, message: str, row: int | None = None) -> None:
        self.add("error", message, row)

    def repeated(self, kind: str, message: str, row: int | None, level: str = "error") -> None:
        """One of many notes that are alike. `kind` names them, in the plural, past the cap."""
        self._counts[level, kind] += 1
        if self._counts[level, kind] <= REPEATS_SHOWN:
            self.add(level, message, row)

    def each(
        self,
        kind: str,
        rows: Any,
        faulty: Any,
        describe: str | Callable[[int], str],
        level: str = "error",
    ) -> None:
        """A repeated note for each position where `faulty` is true."""
        positions = np.flatnonzero(faulty)
        for position in positions[:REPEATS_SHOWN]:
            message = describe if isinstance(describe, str) else describe(position)
            self.repeated(kind, message, np.asarray(rows)[position], level)
        self.unlisted(kind, len(positions[REPEATS_SHOWN:]), level)

    def unlisted(self, kind: str, count: int, level: str = "error") -> None:
        self._counts[level, kind] += count

    def has_error_on(self, rows: Any) -> BoolArray:
        """Which of these rows of the current sheet already have an error."""
        noted = [
            r for sheet, r, level, _ in self._notes if sheet == self.sheet and level == "error"
        ]
        return np.isin(rows, [row for row in noted if row])

    @contextmanager
    def recording(self, sheet: str | None = None) -> Iterator[None]:
        """Place notes on `sheet`, and turn `Unreadable` into a note."""
        outer, self.sheet = self.sheet, sheet
        try:
            yield
        except Unreadable as problem:
            self.error(str(problem), problem.row)
        finally:
            self.sheet = outer

    @property
    def has_errors(self) -> bool:
        return any(level == "error" for _, _, level, _ in self._notes)

    @property
    def has_problems(self) -> bool:
        return any(level != "understood" for _, _, level, _ in self._notes)

    def frame(self) -> pd.DataFrame:
        more = [
            (None, None, level, f"{count - REPEATS_SHOWN:,} more {kind} are not listed.")
            for (level, kind), count in self._counts.items()
            if count > REPEATS_SHOWN
        ]
        notes = [(self.file, *note) for note in (*self._notes, *more)]
        return pd.DataFrame(
            {
                column.name: pd.array([note[i] for note in notes], column.dtype)
                for i, column in enumerate(READING_NOTES.columns)
            }
        )


def quoted(cell: object, longest: int = 60) -> str:
    """A cell as a message shows it: in quotes, on one line, without control characters."""
    text = str(cell)
    shown = "".join(c if c.isprintable() else " " for c in text[:longest])
    return f'"{shown}…"' if len(text) > longest else f'"{shown}"'


def listed(names: Iterable[object], most: int = 8) -> str:
    """`a, b, c and 12 more`."""
    every = [quoted(name)[1:-1] for name in names]
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


def counted(things: int | Sized, noun: str) -> str:
    count = len(things) if isinstance(things, Sized) else things
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
