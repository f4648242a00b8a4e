"""A published run, opened for reading."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import duckdb

from creditstress.audit.layout import Layout
from creditstress.audit.manifests import annotations, published_manifest, stored_tables
from creditstress.audit.seals import Document, is_whole
from creditstress.audit.sql import READING, identifier, literal
from creditstress.audit.warehouse import database_path, load_tables, write_ahead_log
from creditstress.errors import CreditStressError, StoreError, suggestion

if TYPE_CHECKING:
    import pandas as pd

    from creditstress.tables.schema import Table

_QUERIES = (duckdb.StatementType.SELECT, duckdb.StatementType.MULTI)  # a PIVOT is the second


class Release:
    """The tables of one run. Reading them never blocks a refresh."""

    def __init__(self, layout: Layout, manifest: Document) -> None:
        self._layout = layout
        self.manifest = manifest
        self.run_id: str = manifest["run_id"]
        self.synthetic: bool = manifest["settings"]["project"]["synthetic"]
        self.tables = sorted(stored_tables(manifest))

    def __repr__(self) -> str:
        return f"<Release {self.run_id}{', synthetic data' if self.synthetic else ''}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if connection := self.__dict__.pop("_connection", None):
            connection.close()

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        """Read-only and shut off from other files. Without a whole database, the store serves."""
        connection = duckdb.connect(config=READING)
        if not self._attach(connection):
            load_tables(connection, self._layout, self.manifest)
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        return connection

    def _attach(self, connection: duckdb.DuckDBPyConnection) -> bool:
        path = database_path(self._layout, self.manifest)
        try:
            if write_ahead_log(path).exists() or not is_whole(path):
                return False
            connection.execute(f"ATTACH {literal(path)} AS published (READ_ONLY); USE published")
        except (PermissionError, duckdb.IOException, duckdb.BinderException):
            return False  # another tool has it open to write
        return True

    @contextmanager
    def _result(self, query: str, parameters: Sequence[Any]) -> Iterator[duckdb.DuckDBPyRelation]:
        try:
            statements = self._connection.extract_statements(query)
            reads = len(statements) == 1 and statements[0].type in _QUERIES
            result = self._connection.sql(query, params=list(parameters) or None) if reads else None
            if result is None:
                raise CreditStressError("A release is read-only: give one SELECT statement.")
            yield result
        except duckdb.Error as error:
            raise CreditStressError(f"The query failed. {error}") from None

    def _rows(self, query: str, parameters: Sequence[Any] = ()) -> tuple[list[str], list[Any]]:
        """Column names and plain tuples, without the cost of importing pandas."""
        with self._result(query, parameters) as result:
            return result.columns, result.fetchall()

    def sql(self, query: str, parameters: Sequence[Any] = ()) -> "pd.DataFrame":
        """The result of one SELECT. Pass text as `parameters`, each marked by a `?`."""
        with self._result(query, parameters) as result:
            return result.to_arrow_table().to_pandas(use_threads=False)

    def table(self, name: str) -> "pd.DataFrame":
        if name not in self.tables:
            raise StoreError(
                f'Run {self.run_id} has no table "{name}".{suggestion(name, self.tables)}'
            )
        return self.sql(f"SELECT * FROM {identifier(name)}")

    def declaration(self, name: str) -> "Table":
        """The table's description, key and columns, as they stood when it was published."""
        from creditstress.tables.dictionary import declared_table

        query = "SELECT * FROM data_dictionary WHERE table_name = ? ORDER BY position"
        return declared_table(self.sql(query, [name]))

    def previous(self) -> "Release | None":
        """The last release that differs from this one, unless it is no longer stored."""
        run_id = self.manifest["previous_release"]
        if not run_id or not self._layout.manifest(run_id).exists():
            return None
        if run_id in annotations(self._layout)["pruned"]:
            return None
        return open_release(self._layout.root, run_id)


def open_release(project: str | Path, run: str | None = None) -> Release:
    """Open a run of the project folder by id, number or label; by default the current release."""
    layout = Layout(Path(project).absolute())
    return Release(layout, published_manifest(layout, None if run is None else str(run)))
