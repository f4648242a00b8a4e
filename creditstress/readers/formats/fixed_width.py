"""Fixed-width records, flat or nested as in RAPID2, read through a layout file.

The innermost records become rows, with the fields of the records around them. On the way the
file's own controls are checked: no orphans, footers that agree with their headers, record counts,
and a parent's total within 1% of its facilities.
"""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Self

import pandas as pd
from pydantic import Field, ValidationError, model_validator

from creditstress.encodings import Undecodable, decode, marked_encoding
from creditstress.readers import limits
from creditstress.readers.notes import Notes, Unreadable, quoted
from creditstress.readers.sheet import Sheet, block_of
from creditstress.settings.base import Section

TOTAL_TOLERANCE = 0.01
_CONTROLS = ("total", "children", "records")
_BLOCK_ROWS = 100_000
_PADDED_NUMBER = re.compile(r"0*([-+]?)(\d+)(-?)")


class Position(Section):
    start: Annotated[int, Field(ge=1)]
    length: Annotated[int, Field(ge=1)]
    decimals: Annotated[int, Field(ge=0, le=18)] | None = None

    def cut(self, record: str) -> str:
        """The field's text. A number loses its padding and gets its implied decimal point."""
        text = record[self.start - 1 : self.start - 1 + self.length].strip()
        number = None if self.decimals is None else _PADDED_NUMBER.fullmatch(text)
        if not number:
            return text
        digits = number[2].zfill(self.decimals + 1) if self.decimals else number[2]
        point = (
            f"{digits[: -self.decimals]}.{digits[-self.decimals :]}" if self.decimals else digits
        )
        return (number[3] or number[1]) + point


class Level(Section):
    record: str = ""
    fields: dict[str, Position] = {}
    footer: str | None = None
    footer_fields: dict[str, Position] = {}


class Layout(Section):
    width: Annotated[int, Field(ge=1, le=limits.LINE_BYTES)]
    record_type: Position | None = None
    levels: tuple[Level, ...] = Field(min_length=1)
    skip: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _fits(self) -> Self:
        types = [kind for level in self.levels for kind in (level.record, level.footer) if kind]
        if len(set(types)) < len(types):
            raise ValueError("a record type is used twice")
        if bool(self.record_type) != all(level.record for level in self.levels) or (
            len(self.levels) > 1 and not self.record_type
        ):
            raise ValueError("nested records need record_type, and a record on every level")
        if self.levels[-1].footer:
            raise ValueError("the innermost level cannot have a footer")
        for level in self.levels:
            for name, position in (*level.fields.items(), *level.footer_fields.items()):
                if position.start + position.length - 1 > self.width:
                    raise ValueError(f"{name} ends past the record's width")
        return self


def parse_layout(data: bytes, name: str) -> Layout:
    try:
        return Layout.model_validate(tomllib.loads(decode(data)[0]))
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise Unreadable(f"The layout {name} cannot be used: {where} {first['msg']}.") from None
    except (tomllib.TOMLDecodeError, Undecodable, RecursionError) as error:
        raise Unreadable(f"The layout {name} is not valid TOML: {error}") from None


@dataclass
class _Parent:
    """A record whose children are being read."""

    row: int
    records_before: int
    own: dict[str, str]
    inherited: dict[str, str]
    children: int = 0
    amounts: dict[str, float] = field(default_factory=dict)


class _Walk:
    """One pass through the records."""

    def __init__(self, layout: Layout, notes: Notes) -> None:
        self.layout, self.notes = layout, notes
        self.open: list[_Parent] = []
        self.records = 0
        self.depths = {level.record: depth for depth, level in enumerate(layout.levels)}
        self.footers = {level.footer: depth for depth, level in enumerate(layout.levels)}

    def fault(self, message: str, row: int) -> None:
        self.notes.repeated("faulty records", message, row)

    def take(self, record: str, row: int) -> dict[str, str] | None:
        """The fields of an innermost record, and None for any other."""
        kind = self.layout.record_type.cut(record) if self.layout.record_type else ""
        self.records += 1
        if kind in self.depths:
            return self._opening(self.depths[kind], record, row)
        if kind in self.footers:
            self._footer(self.footers[kind], record, row)
        elif kind not in self.layout.skip:
            self.fault(f"Record type {quoted(kind)} is not in the layout. Add it, or skip it.", row)
        return None

    def _fields(self, positions: dict[str, Position], record: str, row: int) -> dict[str, str]:
        if len(record) < self.layout.width:
            # An editor may strip the spaces at the end of a line, but never part of a number.
            for name, at in positions.items():
                if at.decimals is not None and at.start <= len(record) < at.start + at.length - 1:
                    self.fault(f"The record ends inside {name}: it is cut short.", row)
        return {name: position.cut(record) for name, position in positions.items()}

    def _agree(self, fields: dict[str, str], parent: _Parent, row: int) -> None:
        for name, value in fields.items():
            if parent.inherited.get(name, value) != value:
                self.fault(
                    f"{name} is {quoted(value)} here and {quoted(parent.inherited[name])} on row "
                    f"{parent.row}, which it belongs to. A record is missing or misplaced.",
                    row,
                )

    def _opening(self, depth: int, record: str, row: int) -> dict[str, str] | None:
        self.close(depth)
        if len(self.open) < depth:
            needed = self.layout.levels[len(self.open)].record
            self.fault(f"This record is an orphan: it has no record of type {needed} above.", row)
            return None
        own = self._fields(self.layout.levels[depth].fields, record, row)
        fields = {name: value for name, value in own.items() if name not in _CONTROLS}
        if self.open:
            self._agree(fields, self.open[-1], row)
            self.open[-1].children += 1
            fields = self.open[-1].inherited | fields
        if depth < len(self.layout.levels) - 1:
            self.open.append(_Parent(row, self.records - 1, own, fields))
            return None
        for parent, level in zip(self.open, self.layout.levels, strict=False):
            if "total" in level.fields or "total" in level.footer_fields:
                amount = _number(fields.get("outstanding", ""))
                parent.amounts.setdefault(fields.get("loan_id", str(row)), amount)
        return fields

    def _footer(self, depth: int, record: str, row: int) -> None:
        self.close(depth + 1)
        if len(self.open) <= depth:
            self.fault("This footer closes nothing: its opening record is missing.", row)
            return
        parent = self.open.pop()
        fields = self._fields(self.layout.levels[depth].footer_fields, record, row)
        self._agree(fields, parent, row)
        self._controls(parent.own, parent, parent.row, self.records)
        self._controls(fields, parent, row, self.records)

    def close(self, depth: int) -> None:
        """End the open records from `depth` inwards, because the current one is not theirs."""
        while len(self.open) > depth:
            parent = self.open.pop()
            if footer := self.layout.levels[len(self.open)].footer:
                self.fault(
                    f"No record of type {footer} closes this one. The file may be cut short.",
                    parent.row,
                )
            self._controls(parent.own, parent, parent.row, self.records - 1)

    def _controls(self, stated: dict[str, str], parent: _Parent, row: int, last: int) -> None:
        counts = {"children": parent.children, "records": last - parent.records_before}
        for name, count in counts.items():
            if name in stated and _number(stated[name]) != count:
                self.fault(f"It counts {quoted(stated[name])} {name}, but there are {count}.", row)
        if "total" in stated:
            total, parts = _number(stated["total"]), sum(parent.amounts.values())
            if not abs(total - parts) <= TOTAL_TOLERANCE * abs(parts):
                self.fault(
                    f"Its total, {quoted(stated['total'])}, is not within 1% of the sum of its "
                    f"facilities, {parts:,.2f}.",
                    row,
                )


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float("nan")


def _records(path: Path, width: int, encoding: str | None) -> Iterator[str]:
    """Each line; or each `width` bytes, in a file that has no line ends."""
    with path.open("rb") as stream:
        start = stream.read(4 * width + 5)
    marked = marked_encoding(start) or encoding
    has_lines = bool(re.search(rb"[\r\n]", start[:-2])) or len(start) <= width + 2
    with path.open(encoding=marked or "latin-1", errors="replace") as text:
        while line := text.readline(limits.LINE_BYTES) if has_lines else text.read(width):
            record = line.rstrip("\n\x1a")
            if len(record) > width and not marked and not record.isascii():
                record = record.encode("latin-1").decode(errors="replace")
            yield record


def fixed_width_sheet(path: Path, layout: Layout, encoding: str | None, notes: Notes) -> Sheet:
    named = dict.fromkeys(name for level in layout.levels for name in level.fields)
    header = [name for name in named if name not in _CONTROLS]

    def blocks() -> Iterator[pd.DataFrame]:
        walk = _Walk(layout, notes)
        rows: dict[int, list[str]] = {}
        for row, record in enumerate(_records(path, layout.width, encoding), start=1):
            if len(record.rstrip()) > layout.width:
                walk.fault(f"The record is {len(record):,} wide, not {layout.width:,}.", row)
            elif record.strip() and (fields := walk.take(record, row)):
                rows[row] = [fields[name] for name in header]
            if len(rows) == _BLOCK_ROWS:
                yield block_of(list(rows.values()), list(rows))
                rows = {}
        walk.records += 1
        walk.close(0)
        yield block_of(list(rows.values()), list(rows))

    return Sheet("fixed-width records", blocks, header=header)
