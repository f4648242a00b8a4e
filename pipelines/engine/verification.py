"""Showing that a past run is whole, and that its inputs still give its results."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from assets.graph import build_graph
from creditstress.audit import manifests
from creditstress.audit.documents import software_changes
from creditstress.audit.layout import Layout
from creditstress.audit.seals import Document
from creditstress.settings.load import validate_settings
from pipelines.engine.executor import Executor
from pipelines.engine.landing import landing_record
from pipelines.engine.messages import refusal
from pipelines.engine.records import Record
from pipelines.engine.run import environment
from resources.integrity import Damage, content_damage, needed_files, store_damage
from resources.store import Store

IDENTICAL, CLOSE, DIFFERENT = GRADES = ("identical", "within tolerance", "different")
TOLERANCE = 1e-6
# A value this small beside its column's largest is compared with that, not with itself.
_FLOOR = 1e-6


@dataclass(frozen=True)
class Verification:
    """`tables` gives each table's grade and a remark; it is empty if damage ruled out a rerun."""

    manifest: Document
    damage: list[Damage]
    tables: dict[str, tuple[str, str]] = field(default_factory=dict)
    software: list[tuple[str, Any, Any]] = field(default_factory=list)
    problems: str = ""

    @property
    def passed(self) -> bool:
        return not self.damage and all(grade != DIFFERENT for grade, _ in self.tables.values())


def grade(stored: pd.DataFrame, again: pd.DataFrame) -> tuple[str, str]:
    """How the recomputed rows compare. Columns that later versions have added do not count."""
    if lost := [name for name in stored if name not in again]:
        return DIFFERENT, f"no longer has {', '.join(lost)}"
    if len(stored) != len(again):
        return DIFFERENT, f"{len(stored):,} rows then, {len(again):,} now"
    worst, where = 0.0, ""
    for name in stored:
        old, new = stored[name], again[name]
        if old.dtype != float or new.dtype != float or not old.isna().equals(new.isna()):
            if not old.equals(new):
                return DIFFERENT, f"in {name}"
        elif old.notna().any():
            scale = np.maximum(old.abs(), max(_FLOOR * old.abs().max(), np.finfo(float).tiny))
            worst, where = max((worst, where), (float(((new - old).abs() / scale).max()), name))
    if not worst:
        return IDENTICAL, ""
    return CLOSE if worst <= TOLERANCE else DIFFERENT, f"by up to {worst:.1e} (relative) in {where}"


def _recompute(
    layout: Layout, manifest: Document, store: Store, progress: Callable[[Record], None]
) -> list[Record]:
    graph = build_graph(validate_settings(manifest["settings"]))
    executor = Executor(graph, store, None, lambda _, sha256: layout.archived(sha256))
    records = [landing_record(graph, manifest["inputs"], (), executor.keep)]
    for record in executor.run_all(records[0].hashes):
        records.append(record)
        progress(record)
    return records


def verify(
    layout: Layout, run: str | None, progress: Callable[[Record], None] = lambda _: None
) -> Verification:
    """Reads only store/ and releases/, and writes nothing to the project."""
    manifest = manifests.published_manifest(layout, run)
    damage, own = store_damage(layout), needed_files(layout, manifest)
    known = {found.path for found in damage}
    if not own & known:
        damage += [found for found in content_damage(layout, manifest) if found.path not in known]
    if any(found.path in own for found in damage):
        return Verification(manifest, damage)
    with tempfile.TemporaryDirectory(prefix="creditstress-") as scratch:
        old, new = Store(layout), Store(Layout(Path(scratch)))
        records = _recompute(layout, manifest, new, progress)
        hashes = {asset: found for record in records for asset, found in record.hashes.items()}
        tables: dict[str, tuple[str, str]] = {}
        for asset, made in manifests.outputs(manifest).items():
            result = IDENTICAL, ""
            if asset not in hashes:
                result = DIFFERENT, f"{asset} could not be recomputed"
            elif hashes[asset] != made["hash"]:
                result = grade(old.get(made["hash"]), new.get(hashes[asset]))
            so_far = tables.get(made["table"], result)
            tables[made["table"]] = max(so_far, result, key=lambda pair: GRADES.index(pair[0]))
    now = environment() | {"steps": [record.to_json() for record in records]}
    problems = "" if all(record.succeeded for record in records) else refusal(records)
    software = list(software_changes(manifest, now))
    return Verification(manifest, damage, dict(sorted(tables.items())), software, problems)
