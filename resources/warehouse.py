"""The DuckDB file of a release, and the stable paths that analysts open."""

import os
import shutil
from pathlib import Path

import duckdb

from creditstress.audit.layout import REPORT, Layout
from creditstress.audit.seals import Document, is_whole
from creditstress.audit.warehouse import load_tables
from creditstress.errors import StoreError
from creditstress.release import OFFLINE, database_path, literal
from resources.files import partial_beside, replacing, replacing_with_checksum


def build_database(layout: Layout, manifest: Document) -> None:
    """A new file for each release, in a format that DuckDB 1.0 and later can open."""
    with replacing_with_checksum(database_path(layout, manifest)) as partial:
        try:
            with duckdb.connect(config=OFFLINE | {"temp_directory": f"{partial}.spill"}) as new:
                new.execute(f"ATTACH {literal(partial)} AS new (STORAGE_VERSION 'v1.0.0'); USE new")
                load_tables(new, layout, manifest)
                new.execute("CHECKPOINT new")
        except duckdb.Error as error:
            raise StoreError(f"The release's database could not be written. {error}") from None
        finally:
            Path(f"{partial}.wal").unlink(missing_ok=True)


def ensure_database(layout: Layout, manifest: Document) -> None:
    if not is_whole(database_path(layout, manifest)):
        build_database(layout, manifest)


def report_path(layout: Layout, manifest: Document) -> Path:
    return database_path(layout, manifest).with_name(REPORT)


def expose_database(layout: Layout, manifest: Document) -> None:
    """Point the stable path at a copy of the release's database.

    Many tools open a database for writing. A copy keeps them from locking or altering the
    release, and its new name keeps an old write-ahead log from being replayed into it.
    """
    copies = layout.releases / "current"
    copy = copies / f"{manifest['run_id']}.duckdb"
    with replacing(copy, durable=False) as partial:
        shutil.copyfile(database_path(layout, manifest), partial)
    link = partial_beside(layout.current_database)
    try:
        link.symlink_to(os.path.relpath(copy, layout.root))
    except OSError:  # this system has no links
        link = copy
    Path(f"{layout.current_database}.wal").unlink(missing_ok=True)
    link.replace(layout.current_database)
    for old in copies.iterdir():
        if old != copy:
            old.unlink()


def expose_report(layout: Layout, manifest: Document) -> None:
    with replacing(layout.current_report, durable=False) as partial:
        shutil.copyfile(report_path(layout, manifest), partial)
