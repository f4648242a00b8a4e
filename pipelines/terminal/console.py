"""Plain-text output shared by the commands."""

import argparse
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any


def add_project(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", metavar="DIR", type=Path, help="the project folder")


def add_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--run", metavar="ID", help="a run's id, number or label; default: current")


def say(*lines: str) -> None:
    """Progress and warnings, which go to standard error."""
    for line in lines:
        print(line, file=sys.stderr, flush=True)


def _cell(value: Any) -> str:
    if value is None:
        return ""
    text = f"{value:.6g}" if isinstance(value, float) and abs(value) < 1e6 else str(value)
    return "".join(c if c.isprintable() else " " for c in text)


def text_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], right: Iterable[int] = ()
) -> str:
    """Aligned columns. Numbers, and the columns at the positions `right`, align to the right."""
    given = list(rows)
    numeric = {
        *right,
        *(i for row in given[:50] for i, value in enumerate(row) if type(value) in (int, float)),
    }
    cells = [list(header), *([_cell(value) for value in row] for row in given)]
    widths = [max(len(row[i]) for row in cells) for i in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.rjust(width) if i in numeric else cell.ljust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )
