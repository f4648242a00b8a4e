"""A release read straight from the store, while its database is still being written."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from creditstress.audit.manifests import stored_tables
from creditstress.audit.warehouse import stacked_query
from creditstress.release import READING, Release, identifier


class Draft(Release):
    """It checks no checksum: the database is built from the same files, and that does."""

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        return duckdb.connect(config=READING)

    @cached_property
    def _stored(self) -> dict[str, list[str]]:
        return stored_tables(self.manifest)

    @cached_property
    def _without_view(self) -> dict[str, list[str]]:
        return dict(self._stored)

    @contextmanager
    def _result(self, query: str, parameters: Sequence[Any]) -> Iterator[duckdb.DuckDBPyRelation]:
        for name in self._without_view.keys() & set(re.findall(r"\w+", query)):
            rows = stacked_query(self._layout, self.manifest, self._without_view.pop(name))
            self._connection.execute(f"CREATE VIEW {identifier(name)} AS {rows}")
        with super()._result(query, parameters) as result:
            yield result

    def table(self, name: str) -> pd.DataFrame:
        parts = []
        for found in self._stored[name]:
            with self._layout.table(found).open("rb") as stream:
                parts.append(pq.ParquetFile(stream).read(use_threads=False))
        rows = pa.concat_tables(parts)
        marked = rows.append_column("synthetic", pa.repeat(self.synthetic, len(rows)))
        return marked.to_pandas(use_threads=False)
