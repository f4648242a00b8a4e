"""Checking every stored byte of a project against its hash."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import duckdb

from creditstress.audit import manifests
from creditstress.audit.layout import DATABASE, REPORT, Layout
from creditstress.audit.seals import Document, checksum_path, file_digest, is_whole, read_sealed
from creditstress.audit.sql import OFFLINE, identifier, literal
from creditstress.audit.warehouse import database_path, stacked_query, write_ahead_log
from creditstress.errors import StoreError
from resources import copies
from resources.ledger import current_manifest
from resources.store import Store

_IN_USE = "cannot be read; close it if another program has it open"


@dataclass(frozen=True)
class Damage:
    path: Path
    problem: str


def needed_files(layout: Layout, manifest: Document) -> set[Path]:
    """The archived inputs and software, and the stored tables, that the run's manifest names."""
    hashes = [made["hash"] for made in manifests.outputs(manifest).values()]
    tables = list(map(layout.table, [*hashes, *manifest.get("release_tables", {}).values()]))
    kept = manifests.archived_files(manifest), manifests.archived_software(manifest)
    files = (layout.archived(sha256) for named in kept for sha256 in named.values())
    return {*files, *tables, *map(checksum_path, tables)}


def stored_files(folder: Path) -> list[Path]:
    """Files that are still being written are hidden, and left out."""
    return sorted(p for p in folder.glob("*/*") if p.is_file() and not p.name.startswith("."))


def _record_damage(layout: Layout) -> Iterator[Damage]:
    """The manifests, the chain that they form, and the files that they need."""
    documents: dict[Path, Document] = {}
    records = list(map(layout.manifest, manifests.run_ids(layout)))
    others = layout.pointer, layout.annotations, layout.register, layout.copies
    for path in [*records, *filter(Path.exists, others)]:
        try:
            documents[path] = read_sealed(path)
        except StoreError:
            yield Damage(path, "does not match its checksum")
    found = {path: documents[path] for path in records if path in documents}
    if not layout.register.exists() and any(m["format_version"] > 1 for m in found.values()):
        yield Damage(layout.register, "is missing")

    links = [
        (path, link["run_id"], link["sha256"])
        for path, manifest in found.items()
        if (link := manifest["previous"])
    ]
    if pointer := documents.get(layout.pointer):
        links.append((layout.pointer, pointer["run_id"], pointer["manifest_sha256"]))
    registered = documents.get(layout.register, {}).get("runs", {})
    links += [(layout.register, run_id, sha256) for run_id, sha256 in registered.items()]
    hashes = {path: file_digest(path) for path in records}
    for run_id in dict.fromkeys([*manifests.known_runs(layout), *(link[1] for link in links)]):
        if layout.manifest(run_id) not in hashes:
            yield Damage(layout.manifest(run_id), "is missing: the run's record has been deleted")
    for holder, run_id, sha256 in links:
        if sha256 and hashes.get(path := layout.manifest(run_id), sha256) != sha256:
            yield Damage(path, f"is not the manifest that {holder.name} refers to")

    pruned = documents.get(layout.annotations, {}).get("pruned", [])
    live = (manifest for manifest in found.values() if manifest["run_id"] not in pruned)
    needed = set().union(*(needed_files(layout, manifest) for manifest in live))
    yield from (Damage(path, "is missing") for path in sorted(needed) if not path.is_file())


def _release_damage(path: Path) -> Iterator[Damage]:
    try:
        if not is_whole(path):
            yield Damage(path, "does not match the checksum beside it, or has none")
        elif write_ahead_log(path).exists():
            yield Damage(path, f"has been written to: see {write_ahead_log(path).name}")
    except PermissionError:
        yield Damage(path, _IN_USE)


def store_damage(layout: Layout) -> list[Damage]:
    """The first thing that is wrong with each file under store/ and releases/ID/."""
    found = list(_record_damage(layout))
    for path in stored_files(layout.store / "files"):
        if file_digest(path) != path.name:
            found.append(Damage(path, "does not match its hash"))
    for path in stored_files(layout.store / "tables"):
        if checksum_path(path).exists() and not is_whole(path):
            found.append(Damage(path, "does not match the checksum beside it"))
    for path in stored_files(layout.releases):
        if path.name in (DATABASE, REPORT):
            found += _release_damage(path)
    first: dict[Path, Damage] = {}
    return [damage for damage in found if first.setdefault(damage.path, damage) is damage]


def content_damage(layout: Layout, manifest: Document) -> Iterator[Damage]:
    """What a checksum cannot show if it was rewritten too: that the content is the manifest's."""
    store, tables = Store(layout), manifests.stored_tables(manifest)
    for found in sorted({found for hashes in tables.values() for found in hashes}):
        try:
            store.read(found)
        except StoreError:
            yield Damage(layout.table(found), "does not hold the content that it is named after")
            return
    if (path := database_path(layout, manifest)).exists():
        yield from database_damage(layout, manifest, path)


def database_damage(layout: Layout, manifest: Document, path: Path) -> Iterator[Damage]:
    """Each table of the database at `path` whose rows are not those in the store."""
    with duckdb.connect(config=OFFLINE | {"temp_directory": ""}) as connection:
        try:
            connection.execute(f"ATTACH {literal(path)} AS published (READ_ONLY)")
            for name, hashes in manifests.stored_tables(manifest).items():
                sources = (
                    f"published.{identifier(name)}",
                    f"({stacked_query(layout, manifest, hashes)})",
                )
                sums = (f"SELECT count(*), sum(hash(t)) FROM {source} AS t" for source in sources)
                if len({connection.execute(query).fetchone() for query in sums}) > 1:
                    yield Damage(path, f'has other rows in "{name}" than the store')
        except duckdb.Error as error:
            yield Damage(path, f"cannot be read ({error})")


def copy_damage(layout: Layout) -> Iterator[Damage]:
    """How current.duckdb and the report, which people open, differ from the current release's."""
    manifest = current_manifest(layout)
    for path in filter(Path.exists, (layout.current_database, layout.current_report)):
        try:
            shown = copies.release_shown(layout, path)
        except PermissionError:
            yield Damage(path, _IN_USE)
            continue
        if shown:
            if manifest and shown != manifest["release_id"]:
                yield Damage(path, f"is stale: it shows run {shown}, not {manifest['run_id']}")
        elif (
            not manifest or manifest["release_id"] in copies.published_hashes(layout, path).values()
        ):
            yield Damage(path, "has been changed since it was published")
        elif path == layout.current_database:
            yield from database_damage(layout, manifest, path)
        else:
            yield Damage(path, "matches no report of which the project has a checksum")
