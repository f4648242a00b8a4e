"""Showing that a past run is whole, and that its inputs still give its results."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from assets.graph import build_graph
from creditstress.audit import manifests
from creditstress.audit.documents import software_changes
from creditstress.audit.layout import Layout
from creditstress.audit.seals import Document
from creditstress.errors import CreditStressError
from creditstress.settings.load import validate_settings
from pipelines.engine.executor import Executor
from pipelines.engine.grading import DIFFERENT, table_grades
from pipelines.engine.landing import landing_record
from pipelines.engine.messages import refusal
from pipelines.engine.other_code import recompute_with, source_folder
from pipelines.engine.records import Record
from pipelines.engine.software import environment, source_hash
from resources.integrity import Damage, content_damage, copy_damage, needed_files, store_damage
from resources.store import Store


@dataclass(frozen=True)
class Verification:
    """`tables` gives each table's grade and a remark; it is empty if there was no rerun."""

    manifest: Document
    damage: list[Damage]
    tables: dict[str, tuple[str, str]] = field(default_factory=dict)
    software: list[tuple[str, Any, Any]] = field(default_factory=list)
    problems: str = ""
    other_program: bool = False

    @property
    def reproduced(self) -> bool:
        return bool(self.tables) and all(grade != DIFFERENT for grade, _ in self.tables.values())

    @property
    def passed(self) -> bool:
        return self.reproduced and not self.damage


def _recompute(
    layout: Layout, manifest: Document, store: Store, progress: Callable[[Record], None]
) -> list[Record]:
    """Later releases call this in archived code (see rerun.py), so its name and form are fixed."""
    graph = build_graph(validate_settings(manifest["settings"]))
    executor = Executor(graph, store, None, lambda _, sha256: layout.archived(sha256))
    records = [landing_record(graph, manifest["inputs"], (), executor.keep)]
    for record in executor.run_all(records[0].hashes):
        records.append(record)
        progress(record)
    return records


def _recompute_here(
    layout: Layout, manifest: Document, store: Store, progress: Callable[[str], None]
) -> Document:
    try:
        records = _recompute(layout, manifest, store, lambda record: progress(record.step))
    except CreditStressError as error:  # settings that were accepted then may be refused now
        return {"steps": [], "problems": str(error)}
    problems = "" if all(record.succeeded for record in records) else refusal(records)
    return {"steps": [record.to_json() for record in records], "problems": problems}


def _damage(layout: Layout, manifest: Document) -> list[Damage]:
    damage = store_damage(layout)
    known = {found.path for found in damage}
    if not needed_files(layout, manifest) & known:
        damage += [found for found in content_damage(layout, manifest) if found.path not in known]
    return [*damage, *copy_damage(layout)]


def verify(
    layout: Layout,
    run: str | None,
    progress: Callable[[str], None] = lambda _: None,
    code: Path | None = None,
) -> Verification:
    """Recompute with the installed program, or with `code`. Nothing is written to the project.

    The hashes are checked and the tables graded by the installed program in either case.
    """
    manifest = manifests.published_manifest(layout, run)
    damage, own = _damage(layout, manifest), needed_files(layout, manifest)
    if any(found.path in own for found in damage):
        return Verification(manifest, damage)
    with tempfile.TemporaryDirectory(prefix="creditstress-") as scratch:
        folder = Path(scratch)
        store = Store(Layout(folder))
        if code is None:
            now = environment() | _recompute_here(layout, manifest, store, progress)
        else:
            source = source_folder(code, folder / "source")
            now = environment() | recompute_with(
                source, layout, manifest["run_id"], folder, progress
            )
        tables = table_grades(manifest, now, Store(layout), store) if now["steps"] else {}
    software = list(software_changes(manifest, now))
    if code is None:
        other_program = manifests.archived_software(manifest).get("source") != source_hash()
    else:
        other_program = any(name == "creditstress" or "/" in name for name, _, _ in software)
    return Verification(manifest, damage, tables, software, now["problems"], other_program)
