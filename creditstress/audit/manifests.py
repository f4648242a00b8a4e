"""Finding and reading the manifests of a project's runs."""

import re
from contextlib import suppress

from creditstress.audit.layout import REPORT, SETTINGS_FILE, Layout
from creditstress.audit.seals import Document, read_sealed
from creditstress.errors import StoreError, suggestion

FORMAT_VERSION = 2
PUBLISHED = "published"
_RUN_ID = re.compile(r"\d+-\d{8}T\d{6}Z")


def run_ids(layout: Layout) -> list[str]:
    """Every recorded run, oldest first. An id is a number and a time: `0007-20260215T093000Z`."""
    names = (path.stem for path in layout.runs.glob("*.json"))
    return sorted(filter(_RUN_ID.fullmatch, names), key=run_number)


def known_runs(layout: Layout) -> dict[str, str | None]:
    """Every run of which there is a trace, oldest first, with its manifest's hash if one was noted.

    The register has them all. The other traces serve where it is damaged, or was put back from an
    older backup, or does not exist because the project is of format 1.
    """
    named = [path.parent.name for path in layout.releases.glob(f"*/{REPORT}")]
    named += [path.stem for path in layout.releases.glob("current/*.duckdb")]
    hashes: dict[str, str | None] = {}
    with suppress(StoreError):
        said = annotations(layout)
        named += [*said["labels"], *said["pruned"]]
    with suppress(StoreError):
        pointer = read_sealed(layout.pointer)
        hashes[pointer["run_id"]] = pointer["manifest_sha256"]
    with suppress(StoreError):
        hashes |= read_sealed(layout.register)["runs"]
    present = run_ids(layout)
    known = {*present, *hashes, *filter(_RUN_ID.fullmatch, named)}
    numbers = set(map(run_number, known))
    for run_id in present:  # after a gap in the numbers, the chain has the name
        if run_number(run_id) > 1 and run_number(run_id) - 1 not in numbers:
            with suppress(StoreError):
                if link := read_sealed(layout.manifest(run_id))["previous"]:
                    hashes[link["run_id"]] = link["sha256"]
    return {run_id: hashes.get(run_id) for run_id in sorted({*known, *hashes}, key=_order)}


def lost_runs(layout: Layout) -> list[str]:
    """The runs whose manifests have been deleted."""
    return [run_id for run_id in known_runs(layout) if not layout.manifest(run_id).is_file()]


def _order(run_id: str) -> tuple[int, str]:
    return run_number(run_id), run_id


def run_number(run_id: str) -> int:
    return int(run_id.partition("-")[0])


def read_manifest(layout: Layout, run_id: str) -> Document:
    manifest = read_sealed(layout.manifest(run_id))
    if manifest["format_version"] > FORMAT_VERSION:
        raise StoreError(
            f"Run {run_id} was stored in format {manifest['format_version']} by creditstress "
            f"{manifest['version']}; this one reads up to {FORMAT_VERSION}. Upgrade creditstress."
        )
    if manifest["run_id"] != run_id:
        raise StoreError(f"{layout.manifest(run_id)} is the manifest of {manifest['run_id']}.")
    return manifest


def annotations(layout: Layout) -> Document:
    """What was said of runs afterwards: `labels` by run, and the runs that were `pruned`."""
    if layout.annotations.exists():
        return read_sealed(layout.annotations)
    return {"labels": {}, "pruned": []}


def current_id(layout: Layout) -> str | None:
    return read_sealed(layout.pointer)["run_id"] if layout.pointer.exists() else None


def require_project(layout: Layout) -> None:
    if not layout.store.is_dir() and not layout.settings_file.is_file():
        raise StoreError(f"{layout.root} is not a project: it has no {SETTINGS_FILE} or store/.")


def resolve(layout: Layout, name: str | None) -> str:
    """The id of the run that a user names by id, number or label; by default the current one."""
    require_project(layout)
    if name is None or name == "current":
        if current := current_id(layout):
            return current
        raise StoreError(f"{layout.root} has no release yet. Run `creditstress refresh` on it.")
    known = known_runs(layout)
    for run_id in reversed(known):
        if name == run_id or (name.isdecimal() and int(name) == run_number(run_id)):
            return run_id
    labelled = {label: run_id for run_id, label in annotations(layout)["labels"].items()}
    if name in labelled:
        return labelled[name]
    raise StoreError(
        f'{layout.root} has no run "{name}".{suggestion(name, [*known, *labelled])} '
        "`creditstress runs` lists them."
    )


def published_manifest(layout: Layout, name: str | None) -> Document:
    """The manifest of a run whose tables can be read."""
    manifest = read_manifest(layout, resolve(layout, name))
    run_id = manifest["run_id"]
    if manifest["status"] != PUBLISHED:
        raise StoreError(f"Run {run_id} published nothing ({manifest['status']}). Choose another.")
    if run_id in annotations(layout)["pruned"]:
        raise StoreError(f"Run {run_id} was pruned; only its manifest remains.")
    return manifest


def outputs(manifest: Document) -> dict[str, Document]:
    """Each asset's `table`, `hash` and `rows`."""
    return {key: made for step in manifest["steps"] for key, made in step["outputs"].items()}


def stored_tables(manifest: Document) -> dict[str, list[str]]:
    """The content hashes that are stacked into each table of the release."""
    tables: dict[str, list[str]] = {}
    for made in outputs(manifest).values():
        tables.setdefault(made["table"], []).append(made["hash"])
    return tables | {name: [found] for name, found in manifest["release_tables"].items()}


def archived_files(manifest: Document) -> dict[str, str]:
    """The SHA-256 of each input file, the settings included, by name."""
    return {entry["file"]: entry["sha256"] for entry in manifest["inputs"]}


def archived_software(manifest: Document) -> dict[str, str]:
    """The SHA-256 of the program's `source` and of its `requirements`. Format 1 kept neither."""
    return dict(manifest.get("software", {}))
