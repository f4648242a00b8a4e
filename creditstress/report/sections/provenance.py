"""The run behind the page, and how to check it."""

from collections.abc import Iterator

import pandas as pd

from creditstress.release import Release
from creditstress.report.blocks import Block, Details, Listing, Points, Text
from creditstress.report.formats import counted
from creditstress.tables.audit import LANDING_FILES, LINEAGE_ASSETS

ORDER = 94
TITLE = "Provenance"
TABLES = ()

_FILES_IN_VIEW, _MOST_FILES = 20, 500


def blocks(release: Release) -> Iterator[Block]:
    manifest = release.manifest
    yield Points(
        [
            ("Run", release.run_id),
            ("Started", f"{manifest['started']}, by {manifest['user']}"),
            ("Software", f"creditstress {manifest['version']}"),
            ("Seed", str(manifest["settings"]["project"]["seed"])),
            ("Previous release", manifest["previous_release"] or "none"),
        ]
    )
    yield Text(
        "This command, run in the project's folder, checks every stored hash and recomputes the "
        "release from its archived inputs:"
    )
    yield Text(f"creditstress verify . {release.run_id}", "code")

    files = release.table(LANDING_FILES.name)[["file", "bytes", "sha256"]]
    inputs = files.set_axis(["File", "Bytes", "SHA-256"], axis=1)
    title = counted(len(inputs), "input file")
    rest = f"The table {LANDING_FILES.name} has the rest." * (len(inputs) > _MOST_FILES)
    yield (
        Listing(title, inputs)
        if len(inputs) <= _FILES_IN_VIEW
        else Details(title, [Listing("", inputs.head(_MOST_FILES), note=rest)])
    )
    assets = release.table(LINEAGE_ASSETS.name)[["asset", "row_count", "content_hash"]]
    outputs = Listing("", assets.set_axis(["Asset", "Rows", "Content hash"], axis=1))
    yield Details(counted(len(assets), "computed table"), [outputs])
    libraries = pd.DataFrame(sorted(manifest["libraries"].items()), columns=["Library", "Version"])
    yield Details("Library versions", [Listing("", libraries)])
