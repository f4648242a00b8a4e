"""Everything that the reading of one file under one source needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from creditstress.errors import suggestion
from creditstress.landed import LandedFile
from creditstress.readers import limits
from creditstress.readers.notes import Notes, Unreadable
from creditstress.readers.numbers import NumberStyle
from creditstress.readers.sheet import Sheet
from creditstress.settings.reading import Source
from creditstress.tables.schema import Table


@dataclass(frozen=True)
class Task:
    """`stem` is the file's name without suffix or revision mark."""

    feed: Table
    source: Source
    notes: Notes
    scratch: Path
    stem: str = ""
    amount_unit: str = "dollars"
    layouts: Mapping[str, LandedFile] = field(default_factory=dict)

    def layout(self, name: str) -> LandedFile:
        """A file of landing/layouts/."""
        name = name.removeprefix("landing/").removeprefix("layouts/")
        if name not in self.layouts:
            hint = suggestion(name, self.layouts)
            raise Unreadable(f"Its source names landing/layouts/{name}, which is not there.{hint}")
        if self.layouts[name].path.stat().st_size > limits.DOCUMENT_BYTES:
            raise Unreadable(f"landing/layouts/{name} is far too large to be a layout.")
        return self.layouts[name]

    def number_style(self, sheet: Sheet, amounts: bool = False) -> NumberStyle:
        return NumberStyle(sheet.delimiter, self.source.decimal, self.source.missing, amounts)

    def constants(self, sheet: Sheet) -> dict[str, str]:
        return {
            name: value.replace("{file}", self.stem).replace("{sheet}", sheet.title)
            for name, value in self.source.constants.items()
        }
