"""Checking every stored byte of a project against its hash."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import duckdb

from creditstress.audit import manifests
from creditstress.audit.layout import Layout
from creditstress.audit.seals import Document, checksum_path, file_digest, is_whole, read_sealed
from creditstress.audit.warehouse import stacked_query
from creditstress.errors import StoreError
from creditstress.release import OFFLINE, database_path, identifier, literal
from resources.store import Store


@dataclass(frozen=True)
class Damage:
    path: Path
    problem: str


def needed_files(layout: Layout, manifest: Document) -> set[Path]:
    """The archived inputs and stored tables that the run's manifest names."""
    hashes = [made["hash"] for made in manifests.outputs(manifest).values()]
    tables = list(map(layout.table, [*hashes, *manifest.get("release_tables", {}).values()]))
    inputs = map(layout.archived, manifests.archived_files(manifest).values())
    return {*inputs, *tables, *map(checksum_path, tables)}


def stored_files(folder: Path) -> list[Path]:
    """Files that are still being written are hidden, and left out."""
    return sorted(p for p in folder.glob("*/*") if p.is_file() and not p.name.startswith("."))


def _link_damage(layout: Layout, holder: Path, run_id: str, sha256: str) -> Iterator[Damage]:
    path = layout.manifest(run_id)
    if not path.is_file():
        yield Damage(path, f"is missing, although {holder.name} refers to it")
    elif file_digest(path) != sha256:
        yield Damage(path, f"is not the manifest that {holder.name} refers to")


def _record_damage(layout: Layout) -> Iterator[Damage]:
    """The manifests, the chain that they form, and the files that they need."""
    documents: dict[Path, Document] = {}
    records = list(map(layout.manifest, manifests.run_ids(layout)))
    for path in [*records, *filter(Path.exists, (layout.pointer, layout.annotations))]:
        try:
            documents[path] = read_sealed(path)
        except StoreError:
            yield Damage(path, "does not match its checksum")
    if pointer := documents.get(layout.pointer):
        yield from _link_damage(
            layout, layout.pointer, pointer["run_id"], pointer["manifest_sha256"]
        )
    pruned = documents.get(layout.annotations, {}).get("pruned", [])
    needed: set[Path] = set()
    for path in (path for path in records if path in documents):
        manifest = documents[path]
        if link := manifest["previous"]:
            yield from _link_damage(layout, path, link["run_id"], link["sha256"])
        if manifest["run_id"] not in pruned:
            needed |= needed_files(layout, manifest)
    yield from (Damage(path, "is missing") for path in sorted(needed) if not path.is_file())


def store_damage(layout: Layout) -> list[Damage]:
    found = list(_record_damage(layout))
    for path in stored_files(layout.store / "files"):
        if file_digest(path) != path.name:
            found.append(Damage(path, "does not match its hash"))
    derived = [p for p in stored_files(layout.releases) if p.parent.name != "current"]
    for path in [*stored_files(layout.store / "tables"), *derived]:
        if checksum_path(path).exists() and not is_whole(path):
            found.append(Damage(path, "does not match the checksum beside it"))
    return found


def content_damage(layout: Layout, manifest: Document) -> Iterator[Damage]:
    """What a checksum cannot show if it was rewritten too: that the content is the manifest's."""
    store, tables = Store(layout), manifests.stored_tables(manifest)
    for found in sorted({found for hashes in tables.values() for found in hashes}):
        try:
            store.read(found)
        except StoreError:
            yield Damage(layout.table(found), "does not hold the content that it is named after")
            return
    if not (path := database_path(layout, manifest)).exists():
        return
    with duckdb.connect(config=OFFLINE | {"temp_directory": ""}) as connection:
        try:
            connection.execute(f"ATTACH {literal(path)} AS published (READ_ONLY)")
            for name, hashes in tables.items():
                sources = (
                    f"published.{identifier(name)}",
                    f"({stacked_query(layout, manifest, hashes)})",
                )
                sums = (f"SELECT count(*), sum(hash(t)) FROM {source} AS t" for source in sources)
                if len({connection.execute(query).fetchone() for query in sums}) > 1:
                    yield Damage(path, f'has other rows in "{name}" than the store')
        except duckdb.Error as error:
            yield Damage(path, f"cannot be read ({error})")
