"""A run's tables, loaded from the store into DuckDB."""

from collections.abc import Collection
from pathlib import Path

import duckdb

from creditstress.audit.layout import DATABASE, Layout
from creditstress.audit.manifests import stored_tables
from creditstress.audit.seals import Document, is_whole
from creditstress.audit.sql import identifier, literal
from creditstress.errors import StoreError

_SYNTHETIC = "True when the project's data are made up."


def database_path(layout: Layout, manifest: Document) -> Path:
    """A run that changed nothing shares the files of the release before it."""
    return layout.releases / manifest["release_id"] / DATABASE


def write_ahead_log(database: Path) -> Path:
    """Where DuckDB keeps changes that every reader sees, though the file itself is unchanged."""
    return database.with_name(f"{database.name}.wal")


def stacked_query(layout: Layout, manifest: Document, hashes: list[str]) -> str:
    """The SELECT that defines a table of the release."""
    # DuckDB reads a path as a pattern, and a project folder may be called `run [2024]`.
    paths = (
        "".join(f"[{c}]" if c in "*?[" else c for c in str(layout.table(found))) for found in hashes
    )
    synthetic = bool(manifest["settings"]["project"]["synthetic"])
    return (
        f"SELECT *, {synthetic} AS synthetic "
        f"FROM read_parquet([{', '.join(map(literal, paths))}], hive_partitioning = false)"
    )


def _whole_query(layout: Layout, manifest: Document, name: str, hashes: list[str]) -> str:
    for path in map(layout.table, hashes):
        if not is_whole(path):
            raise StoreError(
                f'{path}, part of the table "{name}" of run {manifest["run_id"]}, is missing '
                "or damaged. Restore it from a backup."
            )
    return stacked_query(layout, manifest, hashes)


def fill_tables(
    connection: duckdb.DuckDBPyConnection,
    layout: Layout,
    manifest: Document,
    names: Collection[str],
) -> None:
    """Give their rows to the tables that `load_tables` left empty."""
    statements = [
        f"INSERT INTO {identifier(name)} BY NAME {_whole_query(layout, manifest, name, hashes)}"
        for name, hashes in stored_tables(manifest).items()
        if name in names
    ]
    connection.execute("; ".join(["BEGIN", *statements, "COMMIT"]))


def load_tables(
    connection: duckdb.DuckDBPyConnection,
    layout: Layout,
    manifest: Document,
    empty: Collection[str] = (),
) -> None:
    """Create every table, with its comments, in the connection's default database."""
    statements = [
        f"CREATE TABLE {identifier(name)} AS {_whole_query(layout, manifest, name, hashes)}"
        + " LIMIT 0" * (name in empty)
        for name, hashes in stored_tables(manifest).items()
    ]
    connection.execute("; ".join(["BEGIN", *statements]))
    described = connection.execute(
        "SELECT table_name, table_description, position, column_name, description, unit "
        "FROM data_dictionary"
    ).fetchall()
    mark = "SYNTHETIC DATA. " if manifest["settings"]["project"]["synthetic"] else ""
    comments = []
    for name, about, position, column, description, unit in described:
        table = identifier(name)
        if position == 1:
            comments.append(f"TABLE {table} IS {literal(mark + about)}")
            comments.append(f"COLUMN {table}.synthetic IS {literal(_SYNTHETIC)}")
        unit = manifest["settings"]["project"]["amount_unit"] if unit == "amount" else unit
        text = f"{description} Unit: {unit}." if unit else description
        comments.append(f"COLUMN {table}.{identifier(column)} IS {literal(text)}")
    connection.execute("; ".join([*(f"COMMENT ON {comment}" for comment in comments), "COMMIT"]))
