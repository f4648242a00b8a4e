"""Finding a table's header among a sheet's titles, and its columns in the header."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass

from creditstress.readers.notes import NoTable, Unreadable, listed, quoted
from creditstress.readers.sheet import Sheet
from creditstress.readers.words import closeness, key, slug
from creditstress.settings.reading import Source
from creditstress.tables.schema import Column


@dataclass(frozen=True)
class Header:
    """`positions` has, for each column found, the positions of the cells that make it up."""

    row: int
    cells: Sequence[str]
    positions: dict[str, tuple[int, ...]]

    def heading(self, name: str) -> str:
        return " + ".join(self.cells[position] for position in self.positions[name])

    @property
    def unused(self) -> list[str]:
        used = {position for positions in self.positions.values() for position in positions}
        return [cell for position, cell in enumerate(self.cells) if cell and position not in used]


def spelled(names: str | Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def nearest(cells: Sequence[str], name: str) -> list[int]:
    """The positions of the headings that come closest to meaning `name`."""
    ranks = {i: rank for i, cell in enumerate(cells) if (rank := closeness(cell, name)) is not None}
    best = min(ranks.values(), default=0)
    return [position for position, rank in ranks.items() if rank == best]


def _match(
    cells: Sequence[str], names: Sequence[str], source: Source
) -> dict[str, list[list[int]]]:
    """For each name that is there, the candidates for each of its parts."""
    declared = {key(part) for parts in source.columns.values() for part in spelled(parts)}
    claimed = declared | {key(name) for name in names}
    found = {}
    for name in names:
        if name in source.columns:
            parts = [nearest(cells, part) for part in spelled(source.columns[name])]
        else:
            # A synonym may not take a heading that belongs to another column.
            others = (claimed - {key(name)}) | declared
            parts = [nearest(["" if key(cell) in others else cell for cell in cells], name)]
        if all(parts):
            found[name] = parts
    return found


def find_header(sheet: Sheet, columns: Sequence[Column], source: Source) -> Header:
    """The first row that names every column that is not optional."""
    names = [column.name for column in columns]
    needed = [column.name for column in columns if not column.optional]
    best: tuple[int, list[str], list[str]] = (0, [], [])
    for row, cells in sheet.head[:100] if sheet.header is None else [(0, [*sheet.header])]:
        found = _match(cells, names, source)
        present = [name for name in needed if name in found]
        if found and present == needed:
            return Header(row, cells, _unique(found, cells, row))
        if len(present) > len(best[2]) or not best[1]:
            best = (row, cells, present)
    raise _lacking(*best, needed, source)


def _unique(
    found: dict[str, list[list[int]]], cells: Sequence[str], row: int
) -> dict[str, tuple[int, ...]]:
    for name, parts in found.items():
        for candidates in parts:
            if len(candidates) > 1:
                headings = " and ".join(quoted(cells[position]) for position in candidates[:3])
                raise Unreadable(
                    f"More than one column could be {name}: {headings}. Rename or remove one, or "
                    "name the right one in `columns` under [[sources]].",
                    row,
                )
    return {name: tuple(candidates[0] for candidates in parts) for name, parts in found.items()}


def _lacking(
    row: int, cells: list[str], present: list[str], needed: list[str], source: Source
) -> Unreadable:
    if not cells:
        return NoTable(f"It is empty. It should have the columns {listed(needed, 30)}.")
    absent = [
        " + ".join(spelled(source.columns.get(name, name)))
        for name in needed
        if name not in present
    ]
    spare = {slug(cell) for cell in cells} - {*needed}
    alike = difflib.get_close_matches(slug(absent[0]), sorted(spare), 1) if absent else []
    hint = f' Is "{alike[0]}" meant as {absent[0]}?' if alike else ""
    kind = Unreadable if len(present) >= 2 else NoTable
    found = listed(filter(None, cells), 12)
    return kind(
        f"There is no column {listed(absent, 30)}; the header has {found}."
        f"{hint} Rename the column, or declare `columns` or `constants` under [[sources]].",
        row,
    )
