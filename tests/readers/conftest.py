import io
import itertools
import zipfile
from dataclasses import dataclass

import pandas as pd
import pytest

from creditstress.landed import LandedFile
from creditstress.readers.feed import read_feed
from creditstress.settings.reading import Source


@dataclass
class Read:
    rows: pd.DataFrame
    notes: pd.DataFrame

    def said(self, level):
        """Each note of that level as `row: message`."""
        notes = self.notes[self.notes["level"] == level]
        return [f"{row}: {text}" for row, text in zip(notes["row"], notes["message"], strict=True)]

    @property
    def errors(self):
        return self.said("error")

    @property
    def values(self):
        """The feed's own columns as tuples, from a file that must have read without error."""
        assert not self.errors
        own = self.rows.drop(columns=["file", "sheet", "row", "as_of"], errors="ignore")
        return [tuple(None if pd.isna(v) else v for v in row) for row in own.to_numpy().tolist()]

    def series(self, name):
        assert not self.errors
        rows = self.rows[self.rows["series"] == name]
        return dict(zip(rows.iloc[:, -6], rows["value"], strict=True))

    def refuses(self, row, *words):
        start = f"{'<NA>' if row is None else row}: "
        found = [e for e in self.errors if e.startswith(start) and all(w in e for w in words)]
        assert found, self.errors


@pytest.fixture
def read(tmp_path):
    """read(feed, content, name, layouts={…}, **source) reads text, bytes or a path as that feed."""
    numbers = itertools.count()

    def landed(name, content):
        if not isinstance(content, str | bytes):
            return LandedFile(name, "", content)
        path = tmp_path / str(next(numbers))
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return LandedFile(name, "", path)

    def _read(feed, content, name="data.csv", layouts=None, given=None, **source):
        return Read(
            *read_feed(
                landed(f"landing/{feed.name}/{name}", content),
                feed,
                layouts=tuple(
                    landed(f"landing/layouts/{n}", c) for n, c in (layouts or {}).items()
                ),
                **({"sources": (Source(feed=feed.name, **source),)} | (given or {})),
            )
        )

    return _read


@pytest.fixture(scope="session")
def xlsx():
    """xlsx({sheet: rows}, edit) gives a workbook's bytes; `edit` may change it first."""
    import openpyxl

    def write(sheets, edit=None):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(book)
        book.save(data := io.BytesIO())
        return data.getvalue()

    return write


@pytest.fixture(scope="session")
def zipped():
    def write(members):
        with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        return data.getvalue()

    return write
