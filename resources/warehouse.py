"""The DuckDB file of a release, and the stable paths that analysts open."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from creditstress.audit.layout import REPORT, Layout
from creditstress.audit.manifests import outputs, stored_tables
from creditstress.audit.seals import Document, digest, is_whole
from creditstress.audit.sql import OFFLINE, literal
from creditstress.audit.warehouse import database_path, fill_tables, load_tables, write_ahead_log
from creditstress.errors import StoreError
from resources import copies
from resources.files import commit, partial_beside, replacing, replacing_with_checksum

_MEMORY = f"{200 * max(os.cpu_count() or 1, 2)}MB"  # DuckDB would keep all that it writes


@contextmanager
def _writable(path: Path) -> Iterator[Path]:
    """`path`, or a temporary stand-in where DuckDB would misread the name of its folder."""
    folder = path.parent.resolve().as_posix()
    if "\\" in folder or folder != folder.encode(errors="replace").decode():
        raise StoreError(
            f"DuckDB cannot open a file in {folder!a}, whose name has a backslash or is not valid "
            "Unicode. Rename the folder and refresh again."
        )
    if "?" not in folder:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="creditstress-") as elsewhere:
        stand_in = Path(elsewhere, path.name)
        if path.exists():
            shutil.copyfile(path, stand_in)
        yield stand_in
        shutil.copyfile(stand_in, path)


@contextmanager
def _writing(target: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """The file is in a format that DuckDB 1.0 and later can open."""
    with _writable(target) as path:
        try:
            bounded = {"memory_limit": _MEMORY, "temp_directory": f"{path}.spill"}
            with duckdb.connect(config=OFFLINE | bounded) as new:
                new.execute("SET disabled_compression_methods = 'fsst,alprd'")  # slow, little gain
                new.execute(f"ATTACH {literal(path)} AS new (STORAGE_VERSION 'v1.0.0'); USE new")
                yield new
                new.execute("CHECKPOINT new")
        finally:
            write_ahead_log(path).unlink(missing_ok=True)


def _with_scenarios(manifest: Document) -> set[str]:
    """The tables that may change with a scenario's file."""
    made = outputs(manifest)
    reached = {a for a in made if a.startswith("landing/") and a.endswith("scenarios")}
    for step in manifest["steps"]:
        if not reached.isdisjoint(step["inputs"]):
            reached |= set(step["outputs"])
    own = set(manifest["release_tables"]) - {"data_dictionary"}
    return own | {made[asset]["table"] for asset in reached}


def _foundation(layout: Layout, manifest: Document, empty: set[str]) -> Path:
    """The database with those tables empty, kept until another one changes.

    Starting from the last release's database would be simpler, but would leave the rows of a
    withdrawn scenario in the free blocks of a file that people pass on.
    """
    held = [(name, name in empty or hashes) for name, hashes in stored_tables(manifest).items()]
    key = digest([manifest["version"], duckdb.__version__, manifest["settings"]["project"], held])
    path = layout.scratch / "foundation" / f"{key}.duckdb"
    if not is_whole(path):
        shutil.rmtree(path.parent, ignore_errors=True)
        with replacing_with_checksum(path) as partial, _writing(partial) as database:
            load_tables(database, layout, manifest, empty)
    return path


def build_database(layout: Layout, manifest: Document) -> None:
    """A new file for each release."""
    varying = _with_scenarios(manifest)
    try:
        with replacing_with_checksum(database_path(layout, manifest)) as partial:
            shutil.copyfile(_foundation(layout, manifest, varying), partial)
            with _writing(partial) as database:
                fill_tables(database, layout, manifest, varying)
    except (duckdb.Error, OSError) as error:
        raise StoreError(
            f"The release's database could not be written ({error}). Check the disk's free space."
        ) from None


def ensure_database(layout: Layout, manifest: Document) -> None:
    with suppress(PermissionError):  # on Windows, a tool that has it open can bar all others
        if not is_whole(database_path(layout, manifest)):
            build_database(layout, manifest)


def report_path(layout: Layout, manifest: Document) -> Path:
    return database_path(layout, manifest).with_name(REPORT)


def expose_database(layout: Layout, manifest: Document) -> None:
    """Point the stable path at a copy of the release's database, or else mark it as stale.

    Many tools open a database for writing. A copy keeps them from locking or altering the
    release, and its new name keeps an old write-ahead log from being replayed into it.
    """
    stable, source = layout.current_database, database_path(layout, manifest)
    copy = layout.releases / "current" / f"{manifest['run_id']}.duckdb"

    def replace() -> None:
        with replacing(copy, durable=False) as partial:
            shutil.copyfile(source, partial)
        link = partial_beside(stable)
        try:
            link.symlink_to(os.path.relpath(copy, layout.root))
        except OSError:  # this system has no links
            link = copy
        try:
            write_ahead_log(stable).unlink(missing_ok=True)
            commit(link, stable, durable=False)
        finally:
            link.unlink(missing_ok=True)

    copies.renew(layout, manifest, stable, source, replace)
    for old in copy.parent.glob("*"):
        if not old.name.startswith(stable.resolve().name):
            with suppress(OSError):  # it is still open, and a later refresh will remove it
                old.unlink()


def expose_report(layout: Layout, manifest: Document) -> None:
    """Copy the release's report to the stable path, or else mark that as stale."""
    source = report_path(layout, manifest)

    def replace() -> None:
        with replacing(layout.current_report, durable=False) as partial:
            shutil.copyfile(source, partial)

    copies.renew(layout, manifest, layout.current_report, source, replace)
