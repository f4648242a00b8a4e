"""Parquet. A row's number is its position, counted from 1."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from creditstress.readers import limits
from creditstress.readers.notes import Unreadable
from creditstress.readers.sheet import Sheet, check_size

_BLOCK_CELLS = 3_000_000


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with pq.ParquetFile(path) as file:
            yield file
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise Unreadable(f"The Parquet file is damaged ({error}). Export it again.") from None


def parquet_sheet(path: Path) -> Sheet:
    with _opened(path) as file:
        fields, about = list(file.schema_arrow), file.metadata
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        header = [field.name for field in fields]
    check_size(0, len(header))
    if max(size, about.num_rows * len(header)) > limits.FILE_BYTES:
        raise Unreadable(f"It unpacks to more than the limit of {limits.FILE_BYTES:,} bytes.")

    def blocks() -> Iterator[pd.DataFrame]:
        row = 1
        with _opened(path) as file:
            for batch in file.iter_batches(_BLOCK_CELLS // max(len(header), 1)):
                columns = map(_cells, fields, batch.columns)
                yield pd.DataFrame(dict(enumerate(columns)), pd.RangeIndex(row, row + len(batch)))
                row += len(batch)

    return Sheet("Parquet", blocks, header=header)


def _cells(field: pa.Field, values: pa.Array) -> object:
    """Doubles stay as they are. The rest is written out, so that no identifier is rounded."""
    if pa.types.is_float64(values.type):
        return values.to_numpy(zero_copy_only=False)
    if b"pandas.period" in (field.metadata or {}).values() or "pandas.period" in str(field.type):
        values = pa.array(
            pa.table([values], schema=pa.schema([field])).to_pandas().iloc[:, 0].astype("str")
        )
    if pa.types.is_nested(values.type):
        values = pa.repeat("(a list)", len(values))
    text = pc.cast(values, pa.large_string())
    text.validate(full=True)
    return pd.array(text.fill_null(""), dtype="str")
