"""The chain of manifests, and the pointer to the current release. Call these under the lock."""

import datetime

from creditstress.audit import manifests
from creditstress.audit.layout import Layout
from creditstress.audit.seals import Document, file_digest
from creditstress.errors import StoreError
from resources.files import write_sealed


def now() -> str:
    return datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def next_run_id(layout: Layout, started: str) -> str:
    """A number is never given twice, even if the manifest that had it is gone."""
    last = max(map(manifests.run_number, manifests.known_runs(layout)), default=0)
    return f"{last + 1:04d}-{started.replace('-', '').replace(':', '')}"


def append(layout: Layout, manifest: Document) -> Document:
    """Record a run, linked to the one before it by the hash that its manifest was written with."""
    run_id, known = manifest["run_id"], manifests.known_runs(layout)
    for earlier, sha256 in known.items():
        if sha256 is None and layout.manifest(earlier).is_file():
            known[earlier] = file_digest(layout.manifest(earlier))
    previous = None
    if last := next((other for other in reversed(known) if other != run_id), None):
        previous = {"run_id": last, "sha256": known[last]}
    if not layout.register.exists():  # so that no manifest of this format is ever without one
        write_sealed(layout.register, {"runs": known})
    write_sealed(layout.manifest(run_id), manifest | {"finished": now(), "previous": previous})
    write_sealed(layout.register, {"runs": known | {run_id: file_digest(layout.manifest(run_id))}})
    return manifests.read_manifest(layout, run_id)


def point_to(layout: Layout, run_id: str) -> None:
    pointer = {"run_id": run_id, "manifest_sha256": file_digest(layout.manifest(run_id))}
    write_sealed(layout.pointer, pointer)


def current_manifest(layout: Layout) -> Document | None:
    """The current release's manifest. A damaged one must not keep the next from being made."""
    try:
        run_id = manifests.current_id(layout)
        return manifests.read_manifest(layout, run_id) if run_id else None
    except StoreError:
        return None


def label(layout: Layout, run_id: str, text: str) -> None:
    """Name a run; empty text removes its name."""
    said = manifests.annotations(layout)
    if text and run_id in said["pruned"]:
        raise StoreError(f"Run {run_id} has been pruned, so a label could not keep it.")
    labels = {run: name for run, name in said["labels"].items() if run != run_id}
    if (
        text == "current"
        or text.isdecimal()
        or text in (*labels.values(), *manifests.known_runs(layout))
    ):
        raise StoreError(f'"{text}" already names a run. Choose another label.')
    write_sealed(layout.annotations, said | {"labels": labels | ({run_id: text} if text else {})})


def mark_pruned(layout: Layout, run_ids: list[str]) -> None:
    said = manifests.annotations(layout)
    write_sealed(layout.annotations, said | {"pruned": sorted({*said["pruned"], *run_ids})})
