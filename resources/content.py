"""The hash of a table's logical content."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq


def _hash(rows: int, schema: pa.Schema, chunks: Callable[[str], Iterable[pa.Array]]) -> str:
    """SHA-256 of the names, types, nulls and values, whichever library wrote them.

    Stored tables are named by it, so this recipe is part of the storage format.
    """
    hashed = hashlib.sha256(f"{rows}".encode())
    for field in schema:
        kind = "text" if field.type in (pa.string(), pa.large_string()) else field.type
        hashed.update(f"\n{field.name}:{kind}:{int(field.nullable)}\n".encode())
        if field.nullable:
            for chunk in chunks(field.name):
                hashed.update(chunk.is_null().to_numpy(zero_copy_only=False))
        else:
            hashed.update(bytes(rows))
        for part in (_lengths, _bytes) if kind == "text" else (_numbers,):
            for chunk in chunks(field.name):
                if len(values := chunk.drop_null()):
                    hashed.update(part(values))
    return hashed.hexdigest()


def _numbers(values: pa.Array) -> Any:
    """Adding zero turns −0.0 into 0.0."""
    numbers = values.to_numpy(zero_copy_only=False) + 0
    return numbers.astype("<f8" if values.type == pa.float64() else "<i8", copy=False)


def _lengths(values: pa.Array) -> Any:
    return pc.binary_length(values).to_numpy().astype("<i8", copy=False)


def _bytes(values: pa.Array) -> Any:
    values = values.cast(pa.large_binary())
    _, offsets, data = values.buffers()
    ends = np.frombuffer(offsets, dtype=np.int64)[values.offset :]
    return memoryview(data)[ends[0] : ends[len(values)]]


def content_hash(content: pa.Table) -> str:
    return _hash(content.num_rows, content.schema, lambda name: content[name].chunks)


def file_hash(path: Path) -> str:
    """`content_hash` of a Parquet file, with one column of one row group in memory at a time."""
    with path.open("rb") as stream:
        file = pq.ParquetFile(stream)

        def chunks(name: str) -> Iterator[pa.Array]:
            for group in range(file.num_row_groups):
                yield from file.read_row_group(group, [name], use_threads=False)[name].chunks

        return _hash(file.metadata.num_rows, file.schema_arrow, chunks)
