"""A table with a row per record: its header among the sheet's titles, and its columns there."""

import difflib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from creditstress.names import key, slug
from creditstress.readers.find.outline import Outline, where_columns
from creditstress.readers.notes import NoTable, Unreadable, listed, quoted
from creditstress.readers.sheet import Sheet
from creditstress.readers.words import is_unit, nearest, spelled
from creditstress.settings.reading import Source
from creditstress.tables.schema import Column


@dataclass(frozen=True)
class Records:
    """`positions` has, for each column found, the positions of the cells that make it up."""

    outline: Outline
    positions: dict[str, tuple[int, ...]]

    def heading(self, name: str) -> str:
        return " + ".join(self.outline.headings[position] for position in self.positions[name])


def find_records(
    sheet: Sheet, columns: Sequence[Column], constants: Mapping[str, str], source: Source
) -> Records:
    """The header is the first row that names every column that is neither optional nor constant."""
    names = [column.name for column in columns]
    needed = [c.name for c in columns if not c.optional and c.name not in constants]
    helpers = ["year"] if "quarter" in names and "year" not in names else []
    best: tuple[int, list[str], list[str]] = (0, [], [])
    for row, cells in sheet.head[:100] if sheet.header is None else [(0, [*sheet.header])]:
        found = _match(cells, [*names, *helpers], source)
        if helpers and "year" in found and "quarter" not in found:
            found |= {"quarter": [months]} if (months := nearest(cells, "month")) else {}
        present = [name for name in needed if name in found]
        if found and present == needed:
            positions = _unique(found, cells, row)
            numeric = [c.name for c in columns if c.kind in ("number", "integer")]
            numbers = [i for name in numeric for i in positions.get(name, ())]
            dating = [*helpers, "quarter"] if "quarter" in positions else []
            outline = Outline(
                row,
                _with_units(sheet, row, cells, numbers),
                numbers,
                tuple(positions[name][0] for name in dating if name in positions),
                frozenset(i for found_at in positions.values() for i in found_at),
                where_columns(cells, source, row, constants),
            )
            return Records(outline, positions)
        if len(present) > len(best[2]) or not best[1]:
            best = (row, cells, present)
    raise _lacking(*best, needed, source)


def _with_units(sheet: Sheet, row: int, cells: list[str], numbers: Sequence[int]) -> list[str]:
    """A row of units under the header counts as part of it: `pd` over `%` is `pd (%)`."""
    under = next((line for number, line in sheet.head if number > row), [])
    units = {i: under[i].strip("()[]") for i in numbers if i < len(under) and under[i]}
    if sheet.header is not None or not all(is_unit(under[i]) for i in units):
        return cells
    return [f"{cell} ({units[i]})" if i in units else cell for i, cell in enumerate(cells)]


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
    # A date and one other column, as FRED gives them.
    one_series = present == ["quarter"] and sum(map(bool, cells)) == 2
    series = " If it is a time series, declare `series` there in place of `columns`." * one_series
    return kind(
        f"There is no column {listed(absent, 30)}; the header has {found}."
        f"{hint} Rename the column, or declare `columns` or `constants` under [[sources]].{series}",
        row,
    )
