"""Taking a run out as a bundle, and clearing away the runs that are no longer wanted."""

import shutil
import zipfile
from dataclasses import dataclass, field
from pathlib import Path

from creditstress.audit import manifests
from creditstress.audit.layout import Layout
from creditstress.audit.notice import SYNTHETIC
from creditstress.audit.seals import Document, checksum_path, file_digest, sealed_bytes
from creditstress.errors import StoreError
from resources import ledger
from resources.files import replacing
from resources.integrity import needed_files, store_damage, stored_files
from resources.project import Project

_ABOUT = """\
Run {run_id} of "{name}", made by creditstress {version}.{mark}

store/files holds its inputs as they were filed, store/tables its results as Parquet, and
store/runs its manifest with those before it. To check and recompute it:

    creditstress verify THIS-FILE.zip
{software}
Unzipped, the folder also serves `creditstress sql`, `lineage`, `report` and `export`.
"""
_SOFTWARE = """
The program that made it is here too. If you trust whoever gave you this file, add --original-code
to recompute with that program.

    its source, as a zip:  {source}
    its packages, for pip: {requirements}
"""


def write_bundle(layout: Layout, manifest: Document, target: Path) -> None:
    """A zip of all that the run needs. Earlier manifests come too, so that the chain holds."""
    run_id, project = manifest["run_id"], manifest["settings"]["project"]
    known = manifests.known_runs(layout)
    earlier = list(known)[: list(known).index(run_id)]
    records = filter(Path.exists, map(layout.manifest, [*earlier, run_id]))
    paths = needed_files(layout, manifest) | set(records)
    for damage in store_damage(layout):
        if damage.path in paths:
            raise StoreError(f"{damage.path} {damage.problem}. Restore it from a backup.")
    labels = {
        run: text for run, text in manifests.annotations(layout)["labels"].items() if run == run_id
    }
    documents = {
        layout.pointer: {"run_id": run_id, "manifest_sha256": file_digest(layout.manifest(run_id))},
        layout.annotations: {"labels": labels, "pruned": earlier},
        layout.register: {"runs": {run: known[run] for run in [*earlier, run_id]}},
    }
    kept = {
        name: layout.archived(sha256).relative_to(layout.root).as_posix()
        for name, sha256 in manifests.archived_software(manifest).items()
    }
    mark = f"\n{SYNTHETIC}" if project["synthetic"] else ""
    software = _SOFTWARE.format(**kept) if kept else ""
    about = {"name": project["name"], "mark": mark, "software": software}
    with (
        replacing(target) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as bundle,
    ):
        bundle.writestr("README.txt", _ABOUT.format_map(manifest | about))
        for path in sorted(paths):
            bundle.write(path, path.relative_to(layout.root).as_posix())
        for path, document in documents.items():
            bundle.writestr(path.relative_to(layout.root).as_posix(), sealed_bytes(document))


def unpack_bundle(bundle: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(bundle) as opened:
            if (
                sum(member.file_size for member in opened.infolist())
                > shutil.disk_usage(folder).free
            ):
                raise StoreError(
                    f"{bundle} unpacks to more than the free space in {folder.parent}."
                )
            opened.extractall(folder)
    except StoreError:
        raise
    except Exception as error:  # zipfile and zlib have many ways to say that a file is damaged
        raise StoreError(f"{bundle} is not a whole bundle ({error}). Copy it again.") from None


@dataclass(frozen=True)
class Pruning:
    runs: list[str]
    files: list[Path]
    size: int
    in_use: list[Path] = field(default_factory=list)


def plan_pruning(layout: Layout, keep: int) -> Pruning:
    """Keep the last `keep` releases and every run since, the current run and the labelled ones."""
    said = manifests.annotations(layout)
    live = [run_id for run_id in manifests.known_runs(layout) if run_id not in said["pruned"]]
    lost = [run_id for run_id in live if not layout.manifest(run_id).exists()]
    found = [manifests.read_manifest(layout, run_id) for run_id in live if run_id not in lost]
    releases = sorted({manifests.run_number(m["release_id"]) for m in found if "release_id" in m})
    oldest = releases[-keep] if len(releases) > keep else 0
    named = {*said["labels"], manifests.current_id(layout)}
    for run_id in lost:
        if run_id in named or manifests.run_number(run_id) >= oldest:
            raise StoreError(
                f"Run {run_id} would be kept, but its manifest is missing, so the files that it "
                f"needs are not known. Restore {layout.manifest(run_id)}, or keep fewer releases."
            )
    kept = [m for m in found if m["run_id"] in named or manifests.run_number(m["run_id"]) >= oldest]
    needed = set().union(*(needed_files(layout, manifest) for manifest in kept))
    folders = {"current", *(manifest.get("release_id") for manifest in kept)}
    stored = stored_files(layout.store / "files") + stored_files(layout.store / "tables")
    files = [path for path in stored if path not in needed]
    files += [path for path in stored_files(layout.releases) if path.parent.name not in folders]
    runs = sorted(set(live) - {manifest["run_id"] for manifest in kept}, key=manifests.run_number)
    return Pruning(runs, files, sum(path.stat().st_size for path in files))


def prune(project: Project, keep: int) -> Pruning:
    """Manifests always stay. Runs are marked first, so that an interruption leaves only litter."""
    with project.locked():
        pruning = plan_pruning(project, keep)
        if pruning.runs:
            ledger.mark_pruned(project, pruning.runs)
        in_use: list[Path] = []
        for path in pruning.files:
            if in_use and path == checksum_path(in_use[-1]):
                continue
            try:
                path.unlink()
            except PermissionError:
                in_use.append(path)
            if not any(path.parent.iterdir()):
                path.parent.rmdir()
    left = [path for path in pruning.files if path.exists()]
    gone = [path for path in pruning.files if path not in left]
    return Pruning(pruning.runs, gone, pruning.size - sum(p.stat().st_size for p in left), in_use)
