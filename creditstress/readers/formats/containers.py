"""From a landed file to its sheets, through any zip or gzip. The content decides the format."""

import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from creditstress.encodings import marked_encoding
from creditstress.intake.revisions import split_revision
from creditstress.readers import limits
from creditstress.readers.formats.delimited import delimited_sheet
from creditstress.readers.formats.documents import json_sheet, xml_sheet
from creditstress.readers.formats.parquet import parquet_sheet
from creditstress.readers.formats.statistical import program_of, statistical_sheet
from creditstress.readers.formats.workbook import check_workbook, workbook_sheets
from creditstress.readers.notes import Notes, Unreadable
from creditstress.readers.sheet import Sheet
from creditstress.settings.reading import Source

_READ = {"", ".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".parquet", ".pq"}
_READ |= {".json", ".xml", ".zip", ".gz", ".dta", ".sas7bdat", ".xpt"}
# Passing over one of these would lose data, so it stops the run.
_DATA = {".ods", ".xlsb", ".numbers", ".sav", ".rds", ".rdata", ".feather"}
_DATA |= {".7z", ".rar", ".tar", ".tgz", ".bz2", ".xz", ".zst", ".mdb", ".accdb"}
_SKIPPED_MEMBER = re.compile(r"(^|/)(\.[^/.]|~\$|__MACOSX/|Thumbs\.db$|desktop\.ini$)")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
_UNSUPPORTED = (RuntimeError, NotImplementedError)


@dataclass
class Unpacker:
    """Unpacks into `scratch`, under names of its own, and no more than `allowance` bytes."""

    notes: Notes
    scratch: Path
    allowance: int
    source: Source
    read_text: Callable[[Path], Sheet] | None = None
    """How to read a text file of any suffix, in place of CSV, JSON and XML."""

    def sheets(
        self, path: Path, name: str, member: str | None = None, depth: int = 0
    ) -> list[Sheet]:
        """The sheets that can be opened. What cannot is noted."""
        with self.notes.recording(member):
            if self._is_read(name):
                return self._open(path, name, member, depth)
        return []

    def _is_read(self, name: str) -> bool:
        suffix = PurePosixPath(name).suffix.lower()
        if suffix in _READ or (self.read_text and suffix not in {".md", ".pdf", ".docx", *_DATA}):
            return True
        self.notes.add(
            "error" if suffix in _DATA else "warning",
            f"Not read: {suffix} is not a supported kind of file. If it holds data, save it as "
            "CSV, Excel or Parquet; if not, move it.",
        )
        return False

    def _open(self, path: Path, name: str, member: str | None, depth: int) -> list[Sheet]:
        if depth > limits.ARCHIVE_DEPTH:
            raise Unreadable(f"Archives may be nested {limits.ARCHIVE_DEPTH} deep. Unpack it.")
        if path.stat().st_size > limits.FILE_BYTES:
            raise Unreadable(f"It is larger than the limit of {limits.FILE_BYTES:,} bytes.")
        with path.open("rb") as stream:
            start = stream.read(400)
        if start.startswith(b"\x1f\x8b"):
            inner = self._unpack(partial(gzip.GzipFile, path))
            return self.sheets(inner, re.sub(r"(?i)\.gz$", "", name), member, depth + 1)
        if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            members = self._members(path)
            if members is not None:
                prefix = f"{member}/" if member else ""
                return [
                    sheet
                    for inner_name, inner in members
                    for sheet in self.sheets(inner, inner_name, prefix + inner_name, depth + 1)
                ]
        stem = split_revision(name)[0]
        return [
            replace(s, name="/".join(filter(None, (member, s.name))) or None, title=s.title or stem)
            for s in self._parse(path, start)
        ]

    def _parse(self, path: Path, start: bytes) -> list[Sheet]:
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return workbook_sheets(path, self.source)
        if start.startswith(b"PAR1"):
            return [parquet_sheet(path)]
        if program := program_of(start):
            return [statistical_sheet(path, program, self.source.encoding)]
        if self.read_text:
            return [self.read_text(path)]
        opening = start.decode(marked_encoding(start) or "utf-8", errors="ignore").lstrip()
        if re.match(r"<[?!\w]", opening):
            return [xml_sheet(path, self.source.encoding)]
        if re.match(r'\{\s*["}]|\[\s*[\[{\]]', opening):
            return [json_sheet(path, self.source.encoding)]
        return [delimited_sheet(path, self.source.encoding)]

    def _members(self, path: Path) -> list[tuple[str, Path]] | None:
        """The unpacked members of a zip file, or None if it is a workbook."""
        try:
            with zipfile.ZipFile(path) as archive:
                members = archive.infolist()
                if len(members) > limits.ARCHIVE_MEMBERS:
                    raise Unreadable(f"An archive may have {limits.ARCHIVE_MEMBERS:,} members.")
                self._afford(sum(member.file_size for member in members))
                if "xl/workbook.xml" in archive.namelist():
                    check_workbook(archive)
                    return None
                return [
                    (member.filename, self._unpack(partial(archive.open, member)))
                    for member in sorted(members, key=lambda member: member.filename)
                    if not member.filename.endswith("/")
                    and not _SKIPPED_MEMBER.search(member.filename)
                ]
        except (*_DAMAGE, *_UNSUPPORTED) as error:
            raise _damaged(error) from None

    def _afford(self, size: int) -> None:
        if size > self.allowance:
            raise Unreadable(
                f"It unpacks to over {limits.COMPRESSION_RATIO} times its size, which is the "
                "limit. If it is what it should be, unpack it yourself."
            )

    def _unpack(self, open_packed: Callable[[], IO[bytes] | gzip.GzipFile]) -> Path:
        try:
            with (
                open_packed() as packed,
                tempfile.NamedTemporaryFile(dir=self.scratch, delete=False) as unpacked,
            ):
                while data := packed.read(1 << 20):
                    self._afford(len(data))
                    self.allowance -= len(data)
                    unpacked.write(data)
        except (*_DAMAGE, *_UNSUPPORTED) as error:
            raise _damaged(error) from None
        return Path(unpacked.name)


def _damaged(error: Exception) -> Unreadable:
    cause = "it has a password" if "password" in str(error) else str(error) or "it is cut short"
    return Unreadable(f"It cannot be unpacked ({cause}). Get the file again, or unpack it.")


def unpacking_allowance(path: Path) -> int:
    generous = max(limits.ALWAYS_UNPACKED_BYTES, limits.COMPRESSION_RATIO * path.stat().st_size)
    return min(generous, limits.FILE_BYTES)
