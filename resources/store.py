"""Tables as immutable Parquet, each under the hash of its logical content."""

from collections.abc import Collection, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from creditstress.audit.layout import Layout
from creditstress.audit.seals import is_whole
from creditstress.errors import StoreError
from creditstress.tables.schema import Table
from resources.content import content_hash, file_hash
from resources.files import commit, partial_beside, replacing_with_checksum

_ARROW_TYPES = {
    "text": pa.large_string(),
    "quarter": pa.large_string(),
    "integer": pa.int64(),
    "number": pa.float64(),
    "flag": pa.bool_(),
}
_LARGE = 100_000


def _schema(table: Table) -> pa.Schema:
    return pa.schema(pa.field(c.name, _ARROW_TYPES[c.kind], c.may_be_null) for c in table.columns)


def _encoding(table: Table) -> dict[str, Any]:
    """Tables are read whole, so statistics are no use; nor is a dictionary of unrounded numbers."""
    coded = [column.name for column in table.columns if column.kind != "number"]
    return {"compression": "zstd", "write_statistics": False, "use_dictionary": coded}


def to_arrow(frame: pd.DataFrame, table: Table) -> pa.Table:
    schema = _schema(table)
    columns = [pa.array(frame[f.name], type=f.type, from_pandas=True) for f in schema]
    return pa.table(columns, schema=schema)


def to_frame(content: pa.Table) -> pd.DataFrame:
    masked = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    if not any(f.nullable and f.type in masked for f in content.schema):
        return content.to_pandas(use_threads=False)
    plain = {f.name: f.type.to_pandas_dtype() for f in content.schema if f.type in masked}
    required = {name: dtype for name, dtype in plain.items() if not content.field(name).nullable}
    frame = content.to_pandas(types_mapper=masked.get, use_threads=False)
    return frame.astype(required) if required else frame


def _damaged(path: Path) -> StoreError:
    return StoreError(f"{path} is missing or damaged. Restore it from a backup, or delete it.")


@dataclass
class Draft:
    """A table that is being written in parts, which conform and come in the order of its key."""

    table: Table
    path: Path
    _stream: IO[bytes]
    _writer: pq.ParquetWriter
    rows: int = 0

    def add(self, frame: pd.DataFrame) -> None:
        if len(frame):
            self._writer.write_table(to_arrow(frame, self.table))
            self.rows += len(frame)

    def close(self) -> None:
        self._writer.close()
        self._stream.close()


class Store:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._made: dict[str, pa.Table] = {}
        self._frames: dict[str, pd.DataFrame] = {}
        self._checked: set[str] = set()
        self._wanted: set[str] = set()
        self._unflushed: set[str] = set()

    def holds(self, found: str) -> bool:
        return is_whole(self._layout.table(found))

    def put(self, frame: pd.DataFrame, table: Table, durable: bool = True) -> str:
        """Keep a conforming frame, or mend its damaged copy, and give its hash.

        A table that only the memo names need not be `durable`: a power cut costs its recomputation.
        """
        if len(frame) >= _LARGE:
            self._make_room()
        content = to_arrow(frame, table)
        found = content_hash(content)
        if (durable and found in self._unflushed) or not self.holds(found):
            path = self._layout.table(found)
            with replacing_with_checksum(path, durable) as partial, partial.open("wb") as stream:
                pq.write_table(content, stream, **_encoding(table))
            (self._unflushed.discard if durable else self._unflushed.add)(found)
        self._made[found] = content
        self._wanted.add(found)
        return found

    def keep_only(self, wanted: Collection[str]) -> None:
        """Let go of the large tables in memory, but for these, once another large one is used.

        A small step between two that read the same large table thus costs no second reading.
        With none wanted, all go at once.
        """
        self._wanted = set(wanted)
        if not wanted:
            self._make_room()

    def _make_room(self) -> None:
        for held in (self._made, self._frames):
            for found in [f for f in held if f not in self._wanted and len(held[f]) >= _LARGE]:
                del held[found]

    @contextmanager
    def drafting(self, table: Table) -> Iterator[Draft]:
        """For a table too large to hold. Unless the block calls `put_draft`, nothing is kept."""
        self._make_room()
        path = partial_beside(self._layout.store / "tables" / table.name)
        try:
            with (
                path.open("wb") as stream,
                pq.ParquetWriter(stream, _schema(table), **_encoding(table)) as writer,
            ):
                yield Draft(table, path, stream, writer)
        finally:
            path.unlink(missing_ok=True)

    def put_draft(self, draft: Draft) -> str:
        """As `put`, with the hash that the whole frame would have."""
        draft.close()
        found = file_hash(draft.path)
        if not self.holds(found):
            with replacing_with_checksum(self._layout.table(found)) as partial:
                commit(draft.path, partial, durable=False)
        self._checked.add(found)
        return found

    def labels(self, found: str, column: str) -> set[str]:
        """The distinct values of a column of text."""
        if found in self._made or found in self._frames:
            return set(self.get(found)[column].unique())
        with self._opened(found) as file:
            batches = file.iter_batches(columns=[column], use_threads=False)
            return {label for batch in batches for label in batch[column].unique().to_pylist()}

    def parts(
        self, found: str, column: str, ends: list[str]
    ) -> Generator[pd.DataFrame, None, None]:
        """A table that is sorted on `column`, cut after each of the values `ends`."""
        with self._opened(found) as file:
            batches, held = file.iter_batches(use_threads=False), file.schema_arrow.empty_table()
            for end in ends:
                while not len(held) or held[column][-1].as_py() <= end:
                    if (batch := next(batches, None)) is None:
                        break
                    held = pa.concat_tables([held, pa.Table.from_batches([batch])])
                count = pc.sum(pc.less_equal(held[column], end), min_count=0).as_py()
                yield to_frame(held.slice(0, count).combine_chunks())
                held = held.slice(count)

    @contextmanager
    def _opened(self, found: str) -> Iterator[pq.ParquetFile]:
        path = self._layout.table(found)
        if not (self.holds(found) and (found in self._checked or file_hash(path) == found)):
            raise _damaged(path)
        self._checked.add(found)
        with path.open("rb") as stream:
            yield pq.ParquetFile(stream)

    def read(self, found: str) -> pa.Table:
        """The table, after checking both its bytes and its content."""
        path = self._layout.table(found)
        if self.holds(found):
            with path.open("rb") as stream:
                content = pq.ParquetFile(stream).read(use_threads=False)
            if content_hash(content) == found:
                return content
        raise _damaged(path)

    def head(self, found: str, rows: int) -> pd.DataFrame:
        """The first rows of a table that has some, unchecked: for a glance, not for a result."""
        if found in self._made:
            return to_frame(self._made[found].slice(0, rows))
        with self._layout.table(found).open("rb") as stream:
            batches = pq.ParquetFile(stream).iter_batches(rows, use_threads=False)
            return to_frame(pa.Table.from_batches([next(batches)]))

    def get(self, found: str) -> pd.DataFrame:
        frame = self._frames.get(found)
        if frame is None:
            frame = to_frame(self._made.pop(found) if found in self._made else self.read(found))
            self._frames[found] = frame
        if len(frame) >= _LARGE:
            self._make_room()
        return frame.copy(deep=False)
