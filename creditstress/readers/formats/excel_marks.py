"""What calamine leaves out of a sheet: formats, errors, formulas without a result, hidden rows."""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element
from xml.parsers import expat

from defusedxml import ElementTree

from creditstress.readers.no_value import UNCALCULATED
from creditstress.readers.notes import Unreadable
from creditstress.readers.sheet import check_size, check_spread

Place = tuple[int, int]

_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')
_BUILT_IN = {"9": "0%", "10": "0.00%"}
# Cells that are formatted but empty close their tag at once, and take no memory.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Za-z]{1,7})(\d{1,10})"[^>]*(?<!/)>(?!</)')
_MARKED = re.compile(rb"""[<:]f[ >/]|t=["']e["']|hidden=["'][1t]|ht=["']0["']""")
_TRUE = ("1", "true")


@dataclass
class Marks:
    """Rows and columns are counted from 0."""

    powers: dict[Place, int] = field(default_factory=dict)
    """The power of ten by which a cell's format multiplies it: 2 for per cent, -3 for thousands."""
    failed: dict[Place, str] = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)


@cache
def _power(number_format: str | None) -> int:
    """A sign in quotes is only a label, and the cell holds the figure that it shows."""
    bare = _LITERAL.sub("", number_format or "").split(";")[0]
    commas = re.search(r"[0#?](,+)(\.[0#?]*)?[^0#?,]*$", bare)
    return 2 if "%" in bare else -3 * len(commas[1]) if commas else 0


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


class Xlsx:
    """The parts of an xlsx file that concern all its sheets."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with zipfile.ZipFile(path) as archive:
            book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            styles = [archive.read(n) for n in archive.namelist() if n.endswith("styles.xml")]
        targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
        self.members = {
            sheet.get("name"): posixpath.normpath(targets[link]).lstrip("/").lower()
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id")
        }
        self.from_1904 = _is_set(book, "workbookPr", "date1904")
        # A program that cannot calculate stores 0 as a formula's result, and asks Excel to do it.
        self.uncalculated = _is_set(book, "calcPr", "fullCalcOnLoad")
        self.powers = _powers_of_styles(ElementTree.fromstring(styles[0])) if styles else {}

    def marks(self, sheet: str) -> Marks:
        """A sheet that would not fit in memory is refused, before anything parses it."""
        with zipfile.ZipFile(self.path) as archive:
            member = next(n for n in archive.namelist() if n.lower() == self.members[sheet])
            if not (_measure(archive, member) or self.powers):
                return Marks()
            scan, parser = _Scan(self), expat.ParserCreate()
            parser.StartElementHandler, parser.EndElementHandler = scan.start, scan.end
            parser.CharacterDataHandler = scan.text.append
            parser.StartDoctypeDeclHandler = _refuse_dtd
            with archive.open(member) as stream:
                parser.ParseFile(stream)
        return scan.marks


def _refuse_dtd(*_: object) -> None:
    raise Unreadable("It has a DTD or entities, which are never expanded. Save it from Excel.")


def _is_set(book: Element, tag: str, attribute: str) -> bool:
    return any(found.get(attribute) in _TRUE for found in book.iterfind(f"{{*}}{tag}"))


def _powers_of_styles(styles: Element) -> dict[str, int]:
    own = {f.get("numFmtId"): f.get("formatCode") for f in styles.iterfind("{*}numFmts/*")}
    formats = [(_BUILT_IN | own).get(s.get("numFmtId")) for s in styles.iterfind("{*}cellXfs/*")]
    return {str(style): _power(code) for style, code in enumerate(formats) if _power(code)}


def _measure(archive: zipfile.ZipFile, member: str) -> bool:
    """Apply the limits to a sheet, and say whether it has a formula, an error or a hidden row."""
    rows = columns = filled = 0
    marked, tail = False, b""
    with archive.open(member) as stream:
        while data := stream.read(1 << 22):
            cells = _FILLED_CELL.findall(tail + data)
            rows = max([rows, *(int(row) for row in {row for _, row in cells})])
            columns = max([columns, *(column_number(x.decode()) for x in {x for x, _ in cells})])
            check_size(rows, columns)
            filled += len(cells)
            marked, tail = marked or bool(_MARKED.search(tail + data)), data[-200:]
    check_spread(rows, columns, filled)
    return marked


class _Scan:
    """Follows a sheet's XML, in which a row or cell that gives no place is next to the last."""

    def __init__(self, book: Xlsx) -> None:
        self.book, self.marks = book, Marks()
        self.row = self.column = -1
        self.cell: dict[str, str] = {}
        self.text: list[str] = []
        self.formula, self.value = False, ""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self.text.clear()
        if tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self.column = column_number(letters) - 1 if letters else self.column + 1
            self.cell, self.formula, self.value = attributes, False, ""
        elif tag == "f":
            self.formula = True
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
            if attributes.get("hidden") in _TRUE or attributes.get("ht") == "0":
                self.marks.hidden_rows.add(self.row)
        elif tag == "col" and attributes.get("hidden") in _TRUE:
            last = min(int(attributes["max"]), 16_384)
            self.marks.hidden_columns.update(range(max(int(attributes["min"]), 1) - 1, last))

    def end(self, name: str) -> None:
        tag = name.rpartition(":")[2]
        if tag == "v":
            self.value = "".join(self.text).strip()
        elif tag == "c":
            place, kind = (self.row, self.column), self.cell.get("t", "n")
            unknown = ("", "0") if self.book.uncalculated else ("",) if kind == "n" else ()
            if self.formula and self.value in unknown:
                self.marks.failed[place] = UNCALCULATED
            elif kind == "e":
                self.marks.failed[place] = self.value
            elif self.value and (power := self.book.powers.get(self.cell.get("s", "0"))):
                self.marks.powers[place] = power


class Xls:
    """As `Xlsx`, for the format of Excel 97 to 2003."""

    def __init__(self, path: Path) -> None:
        import xlrd

        self.book = xlrd.open_workbook(
            file_contents=path.read_bytes(),
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        self.from_1904 = bool(self.book.datemode)

    def marks(self, sheet: str) -> Marks:
        import xlrd

        grid, formats = self.book.sheet_by_name(sheet), self.book.format_map
        marks = Marks(
            hidden_rows={i for i, about in grid.rowinfo_map.items() if about.hidden},
            hidden_columns={j for j, about in grid.colinfo_map.items() if about.hidden},
        )
        filled = []
        for i in range(grid.nrows):
            for j, cell in enumerate(grid.row(i)):
                shown = formats.get(self.book.xf_list[cell.xf_index].format_key)
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.failed[i, j] = xlrd.error_text_from_code.get(cell.value, "#ERROR!")
                elif shown and _power(shown.format_str):
                    marks.powers[i, j] = _power(shown.format_str)
                if cell.value != "":
                    filled.append((i + 1, j + 1))
        rows, columns = map(max, zip((0, 0), *filled, strict=True))
        check_spread(rows, columns, len(filled))
        return marks
