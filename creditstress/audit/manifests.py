"""Finding and reading the manifests of a project's runs."""

from creditstress.audit.layout import SETTINGS_FILE, Layout
from creditstress.audit.seals import Document, read_sealed
from creditstress.errors import StoreError, suggestion

FORMAT_VERSION = 1
PUBLISHED = "published"


def run_ids(layout: Layout) -> list[str]:
    """Every recorded run, oldest first. An id is a number and a time: `0007-20260215T093000Z`."""
    return sorted((path.stem for path in layout.runs.glob("[0-9]*-*.json")), key=run_number)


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
    known = run_ids(layout)
    for run_id in known:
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
