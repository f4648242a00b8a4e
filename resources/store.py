"""Tables as immutable Parquet, each under the hash of its logical content."""

import hashlib

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from creditstress.audit.layout import Layout
from creditstress.audit.seals import is_whole
from creditstress.errors import StoreError
from creditstress.tables.schema import Table
from resources.files import replacing_with_checksum

_ARROW_TYPES = {
    "text": pa.large_string(),
    "quarter": pa.large_string(),
    "integer": pa.int64(),
    "number": pa.float64(),
    "flag": pa.bool_(),
}
_KEPT_IN_MEMORY_BELOW = 100_000


def to_arrow(frame: pd.DataFrame, table: Table) -> pa.Table:
    schema = pa.schema(pa.field(c.name, _ARROW_TYPES[c.kind], c.may_be_null) for c in table.columns)
    columns = [pa.array(frame[f.name], type=f.type, from_pandas=True) for f in schema]
    return pa.table(columns, schema=schema)


def to_frame(content: pa.Table) -> pd.DataFrame:
    masked = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    if not any(f.nullable and f.type in masked for f in content.schema):
        return content.to_pandas(use_threads=False)
    plain = {f.name: f.type.to_pandas_dtype() for f in content.schema if f.type in masked}
    required = {name: dtype for name, dtype in plain.items() if not content.field(name).nullable}
    frame = content.to_pandas(types_mapper=masked.get)
    return frame.astype(required) if required else frame


def content_hash(content: pa.Table) -> str:
    """SHA-256 of the names, types, nulls and values, whichever library wrote them.

    Stored tables are named by it, so this recipe is part of the storage format.
    """
    hashed = hashlib.sha256(f"{content.num_rows}".encode())
    for field, chunks in zip(content.schema, content.columns, strict=True):
        column = chunks.combine_chunks()
        kind = "text" if field.type in (pa.string(), pa.large_string()) else field.type
        hashed.update(f"\n{field.name}:{kind}:{int(field.nullable)}\n".encode())
        hashed.update(column.is_null().to_numpy(zero_copy_only=False).tobytes())
        values = column.drop_null()
        if kind != "text":
            numbers = values.to_numpy(zero_copy_only=False)
            # Adding zero turns −0.0 into 0.0.
            hashed.update((numbers + 0).astype("<f8" if kind == pa.float64() else "<i8").tobytes())
        elif len(values):
            values = values.cast(pa.large_binary())
            hashed.update(pc.binary_length(values).to_numpy().astype("<i8").tobytes())
            _, offsets, data = values.buffers()
            ends = np.frombuffer(offsets, dtype=np.int64)[values.offset :]
            hashed.update(memoryview(data)[ends[0] : ends[len(values)]])
    return hashed.hexdigest()


class Store:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._made: dict[str, pa.Table] = {}
        self._frames: dict[str, pd.DataFrame] = {}

    def holds(self, found: str) -> bool:
        return is_whole(self._layout.table(found))

    def put(self, frame: pd.DataFrame, table: Table) -> str:
        """Keep a conforming frame, or mend its damaged copy, and give its hash."""
        content = to_arrow(frame, table)
        found = content_hash(content)
        if not self.holds(found):
            path = self._layout.table(found)
            with replacing_with_checksum(path) as partial, partial.open("wb") as stream:
                pq.write_table(content, stream, compression="zstd")
        if len(frame) < _KEPT_IN_MEMORY_BELOW:
            self._made[found] = content
        return found

    def read(self, found: str) -> pa.Table:
        """The table, after checking both its bytes and its content."""
        path = self._layout.table(found)
        if self.holds(found):
            with path.open("rb") as stream:
                content = pq.ParquetFile(stream).read(use_threads=False)
            if content_hash(content) == found:
                return content
        raise StoreError(f"{path} is missing or damaged. Restore it from a backup, or delete it.")

    def head(self, found: str, rows: int) -> pd.DataFrame:
        """The first rows of a table that has some, unchecked: for a glance, not for a result."""
        with self._layout.table(found).open("rb") as stream:
            batches = pq.ParquetFile(stream).iter_batches(rows, use_threads=False)
            return to_frame(pa.Table.from_batches([next(batches)]))

    def get(self, found: str) -> pd.DataFrame:
        frame = self._frames.get(found)
        if frame is None:
            frame = to_frame(self._made.pop(found) if found in self._made else self.read(found))
            if len(frame) < _KEPT_IN_MEMORY_BELOW:
                self._frames[found] = frame
        return frame.copy(deep=False)
