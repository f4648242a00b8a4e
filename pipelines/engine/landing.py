"""The first step of a run: list what has landed, by feed."""

from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from assets.graph import SETTINGS_ASSET, Graph
from creditstress.audit.layout import SETTINGS_FILE, Layout
from creditstress.audit.seals import Document, digest
from creditstress.errors import InputError, suggestion
from creditstress.readers import limits
from creditstress.tables.audit import LANDING_FILES
from creditstress.tables.schema import Table
from pipelines.engine.records import Record
from quality.declared import output_verdict
from quality.verdicts import Check, Finding, judge
from resources.archive import landing_files

LANDING_STEP = "archive_landing"
ALL_FILES_READ = Check("all_files_read", "Every file in landing/ belongs to a feed.", False)


def _folder(name: str) -> str | None:
    parts = name.split("/")
    return parts[1] if len(parts) > 2 else None


def entry(name: str, sha256: str, path: Path) -> Document:
    return {"file": name, "sha256": sha256, "bytes": path.stat().st_size}


def _oversize(name: str, path: Path) -> str | None:
    size, suffix = path.stat().st_size, path.suffix.lower()
    limit = limits.FILE_BYTES
    if suffix in (".json", ".xml"):
        limit = min(limit, limits.DOCUMENT_BYTES)
    elif suffix in (".xlsx", ".xlsm"):
        limit = min(limit, limits.WORKBOOK_BYTES)
    if size <= limit:
        return None
    return (
        f"{name}: it has {size:,} bytes, and the limit for such a file is {limit:,}. Split it, "
        "or move it out of landing/."
    )


def survey(
    layout: Layout, graph: Graph, hash_of: Callable[[Path], str]
) -> tuple[list[Document], list[str]]:
    """The files in a feed's folder, with their hashes, and the names of all others.

    No file is hashed or copied until all are known to be within their limits.
    """
    found = list(landing_files(layout))
    fed = [(name, path) for name, path in found if _folder(name) in graph.folders]
    if refused := [problem for name, path in fed if (problem := _oversize(name, path))]:
        raise InputError("\n".join(refused))
    read = [entry(name, hash_of(path), path) for name, path in fed]
    return read, [name for name, _ in found if _folder(name) not in graph.folders]


def landing_record(
    graph: Graph,
    inputs: list[Document],
    unread: Iterable[str],
    keep: Callable[[pd.DataFrame, Table], Document],
) -> Record:
    """A `landing/<feed>` asset lists that feed's files, so it changes exactly when one does."""
    listed: dict[str, list[Document]] = {asset: [] for asset in graph.landing}
    for file in inputs:
        name = file["file"]
        asset = SETTINGS_ASSET if name == SETTINGS_FILE else f"landing/{_folder(name)}"
        if asset in listed:
            listed[asset].append(file)
    frames = {asset: LANDING_FILES.conform(pd.DataFrame(files)) for asset, files in listed.items()}
    outputs = {asset: keep(frame, LANDING_FILES) for asset, frame in frames.items()}
    strays = [
        Finding(
            "not read, because it is not in the folder of a feed that this project has."
            f"{suggestion((_folder(name) or '').lower(), graph.folders)}"
            " Move it, or turn on its block.",
            name,
        )
        for name in unread
    ]
    verdicts = [output_verdict(asset, LANDING_FILES, frame) for asset, frame in frames.items()]
    verdicts.append(judge(SETTINGS_ASSET, ALL_FILES_READ, len(inputs) + len(strays), strays))
    key = digest([outputs, [str(stray) for stray in strays]])
    return Record(LANDING_STEP, key, {}, {}, outputs, verdicts)
