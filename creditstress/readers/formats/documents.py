"""JSON from Valet and FRED, and XML filings of data points."""

import io
import json
import re
from pathlib import Path
from xml.sax import SAXException, SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

import numpy as np
from defusedxml import DefusedXmlException, sax

from creditstress.encodings import Undecodable, decode
from creditstress.readers import limits
from creditstress.readers.notes import Unreadable
from creditstress.readers.sheet import Sheet, block_of, check_size

_TOO_DEEP = f"It is nested more than {limits.DOCUMENT_DEPTH} levels deep, which is the limit."


def _text(path: Path, encoding: str | None) -> str:
    if path.stat().st_size > limits.DOCUMENT_BYTES:
        raise Unreadable(f"JSON and XML files may have {limits.DOCUMENT_BYTES:,} bytes. Split it.")
    try:
        return decode(path.read_bytes(), encoding)[0]
    except Undecodable as error:
        raise Unreadable(f"{error} Save it as UTF-8.", error.line) from None


def _depth(text: str) -> int:
    outside_strings = "".join(re.sub(r"\\.", "", text).split('"')[::2])
    marks = np.frombuffer(re.sub(r"[^\[\]{}]+", "", outside_strings).encode(), np.uint8)
    return int(np.where(np.isin(marks, list(b"[{")), 1, -1).cumsum().max(initial=0))


def json_sheet(path: Path, encoding: str | None) -> Sheet:
    """A row per observation, numbered from 1, and a column per series."""
    text = _text(path, encoding)
    if _depth(text) > limits.DOCUMENT_DEPTH:
        raise Unreadable(_TOO_DEEP)
    try:
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise Unreadable(f"It is not valid JSON: {error.msg}.", error.lineno) from None
    records = document.get("observations") if isinstance(document, dict) else document
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise Unreadable('It has no list of "observations", as JSON from Valet and FRED has.')
    found = dict.fromkeys(name for record in records for name in record)
    names = [name for name in found if not name.startswith("realtime_")]
    check_size(len(records), len(names))
    rows = [[_json_cell(record.get(name)) for name in names] for record in records]
    block = block_of(rows, range(1, len(rows) + 1))
    header = ["date" if name == "d" else _encodable(name) for name in names]
    return Sheet("JSON, an observation to a row", lambda: iter([block]), header=header)


def _encodable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _json_cell(value: object) -> str:
    if isinstance(value, dict):
        value = value.get("v")
    return "" if value is None else _encodable(str(value))


class _DataPoints(ContentHandler):
    """An element with a child `value` is a data point. Other text and attributes are facts."""

    def __init__(self) -> None:
        super().__init__()
        self.points: list[list[str]] = []
        self.lines: list[int] = []
        self.facts: dict[str, set[str]] = {}
        self._open: list[str] = []
        self._text: list[str] = []

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        if len(self._open) >= limits.DOCUMENT_DEPTH:
            raise Unreadable(_TOO_DEEP)
        # A name cannot start with a digit, so address 5615 is written `_x0035_615`.
        local = re.sub(
            r"_x(00[2-7][0-9A-Fa-f])_", lambda m: chr(int(m[1], 16)), name.split(":")[-1]
        )
        self._open.append(local)
        self._text.clear()
        for attribute, value in attrs.items():
            self.facts.setdefault(attribute.split(":")[-1], set()).add(value)

    def characters(self, content: str) -> None:
        self._text.append(content)

    def endElement(self, name: str) -> None:
        local, text = self._open.pop(), "".join(self._text).strip()
        self._text.clear()
        if local.lower() in ("value", "valeur") and self._open:
            self.points.append([self._open[-1], text])
            self.lines.append(self._locator.getLineNumber())  # type: ignore[attr-defined]
        elif text:
            self.facts.setdefault(local, set()).add(text)


def xml_sheet(path: Path, encoding: str | None) -> Sheet:
    """A row per data point, numbered by its line."""
    text = _text(path, encoding)
    if re.match(r"\s*<(!doctype html|html|table)", text, re.IGNORECASE):
        raise Unreadable("It is a web page. Download the data again, or save it from Excel.")
    handler = _DataPoints()
    try:
        sax.parse(io.StringIO(text), handler, forbid_dtd=True)
    except DefusedXmlException:
        raise Unreadable(
            "It has a DTD or entities, which are never expanded. Remove them."
        ) from None
    except SAXParseException as error:
        problem = f"It is not valid XML: {error.getMessage()}."
        raise Unreadable(problem, error.getLineNumber()) from None
    except (SAXException, ValueError, LookupError) as error:
        raise Unreadable(f"It is not valid XML: {error}.") from None
    block = block_of(handler.points, handler.lines)
    facts = {name: min(values) for name, values in handler.facts.items() if len(values) == 1}
    return Sheet("XML data points", lambda: iter([block]), header=["address", "value"], facts=facts)
