"""What the first stage hands to the other two."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from creditstress.readers.notes import Unreadable, listed
from creditstress.readers.words import nearest, spelled
from creditstress.settings.reading import Source

Line = tuple[int, list[str]]
"""A row's number and its cells."""


@dataclass(frozen=True)
class Outline:
    """The table is what lies under `row`. Columns are given by their positions."""

    row: int
    headings: Sequence[str]
    numbers: Sequence[int]
    dates: tuple[int, ...] = ()
    """The column that dates each row; or that of the year, and that of the part of the year."""
    others: frozenset[int] = frozenset()
    """The columns that label a row, or that the form is known to have and not to need."""
    filters: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    """For each column that `where` names, the values wanted."""
    across: bool = False
    """The dates are in the header."""

    @property
    def unused(self) -> list[int]:
        used = {*self.numbers, *self.dates, *self.others, *self.filters}
        return [position for position in range(len(self.headings)) if position not in used]


def where_columns(
    headings: Sequence[str], source: Source, row: int, constants: Mapping[str, str]
) -> dict[int, tuple[str, ...]]:
    """`where` may name a column as the file does, or as the feed does."""
    filters = {}
    for name, values in source.where.items():
        found = nearest(headings, spelled(source.columns.get(name, name))[0])
        if found:
            filters[found[0]] = spelled(values)
        elif name not in constants:
            raise Unreadable(
                f"`where` names the column {name}, which the file does not have. "
                f"It has {listed(filter(None, headings), 12)}.",
                row,
            )
    return filters
