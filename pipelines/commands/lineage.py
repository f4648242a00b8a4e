"""Trace a table back to its files and settings, or a file forward to what it feeds."""

import argparse
import textwrap
from collections.abc import Iterable
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from creditstress.audit.graph import reach
from creditstress.audit.notice import SYNTHETIC
from creditstress.errors import CreditStressError, suggestion
from pipelines.terminal.console import add_project, add_run, text_table

if TYPE_CHECKING:
    from creditstress.release import Release


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument(
        "name",
        metavar="NAME",
        nargs="?",
        help="a table (pd_history), an asset (lambda_3/pd_history) or a file "
        "(landing/a2/2024Q3.csv); without one, list them",
    )
    add_run(parser)
    parser.add_argument("--full", action="store_true", help="give every hash, value and step")


def _show_names(title: str, names: Iterable[str]) -> None:
    if listed := list(dict.fromkeys(names)):
        text = textwrap.fill(", ".join(listed), 100, break_on_hyphens=False, break_long_words=False)
        print(f"\n{title} ({len(listed)})\n{text}")


def _by_folder(files: list[Any]) -> Iterable[Any]:
    """A feed with more than a few files takes one row."""
    folders: dict[str, list[Any]] = {}
    for row in files:
        folders.setdefault("/".join(row[0].split("/")[:2]), []).append(row)
    for folder, own in folders.items():
        together = (f"{folder}/", f"({len(own)} files)", sum(row[2] for row in own))
        yield from own if len(own) <= 2 else [together]


class _Lineage:
    def __init__(self, release: "Release", full: bool) -> None:
        self._release, self._full = release, full
        self.edges = self._rows("asset, source FROM lineage_edges")
        self.files = self._rows("file, sha256, bytes FROM landing_files ORDER BY file")
        self.assets = self._rows(
            "asset, table_name, row_count, left(content_hash, 16), step, function "
            "FROM lineage_assets"
        )
        order = {step["step"]: place for place, step in enumerate(release.manifest["steps"])}
        self.assets.sort(key=lambda row: order[row[4]])

    def _rows(self, selection: str) -> list[Any]:
        return self._release._rows(f"SELECT {selection}")[1]

    def _show_assets(self, title: str, names: set[str]) -> None:
        rows = [row for row in self.assets if row[0] in names]
        if self._full:
            header = ("asset", "table", "rows", "content hash", "step", "function")
            print(f"\n{title}\n{text_table(header, rows)}")
        else:
            _show_names(title.replace("Assets", "Tables"), (row[1] for row in rows))

    def _show_files(self, files: list[Any]) -> None:
        rows = files if self._full else _by_folder(files)
        print(f"\nFiles\n{text_table(('file', 'sha256', 'bytes'), rows)}")

    def overview(self) -> None:
        self._show_assets("Assets", {row[0] for row in self.assets})
        self._show_files(self.files)

    def backward(self, assets: set[str]) -> None:
        behind = reach(assets, self.edges)
        steps = {row[4] for row in self.assets if row[0] in behind}
        files = [row for row in self.files if row[0] in behind or "/" not in row[0]]
        self._show_files(files)
        self._show_settings(steps)
        self._show_assets("Assets, in the order in which they were made", behind)

    def _show_settings(self, steps: set[str]) -> None:
        settings: dict[tuple[str, str], list[str]] = {}
        for step, name, value in self._rows("step, setting, value FROM lineage_settings"):
            if (
                step in steps
                and value not in ("[]", "{}", "null")
                and not value.startswith('"table ')
            ):
                settings.setdefault((name, value), []).append(step)
        keys = self._release.manifest["settings"]
        if not self._full:
            sections = {name.partition(".")[0] for name, _ in settings}
            _show_names("Sections of the settings", sorted(sections & keys.keys()))
            return
        for title, is_key in (("Settings", True), ("Fixed in the code, or derived", False)):
            print(f"\n{title}")
            for (name, value), readers in sorted(settings.items()):
                if (name.partition(".")[0] in keys) == is_key:
                    print(f"{name} = {value}\n    read by {', '.join(readers)}")

    def forward(self, file: str) -> None:
        print(next(f"sha256 {row[1]}, {row[2]:,} bytes" for row in self.files if row[0] == file))
        fed = reach({file}, [(source, asset) for asset, source in self.edges])
        self._show_assets("It feeds", fed if "/" in file else {row[0] for row in self.assets})


def run(args: argparse.Namespace) -> int:
    from creditstress.release import open_release

    with open_release(args.project, args.run) as release:
        lineage, name = _Lineage(release, args.full), PurePath(args.name or "").as_posix()
        assets = {row[0] for row in lineage.assets if name in row[:2]}
        names = [row[0] for row in lineage.files]
        files = [f for f in names if f"/{f}".endswith(f"/{name}") or name.endswith(f"/{f}")]
        if args.name and not assets and len(files) != 1:
            known = [*names, *(label for row in lineage.assets for label in row[:2])]
            hint = f" It could be {' or '.join(files)}." if files else suggestion(name, known)
            raise CreditStressError(f'"{name}" is not one table, asset or file of the run.{hint}')
        title = f"{args.name or 'Lineage'} in run {release.run_id}"
        print(*[SYNTHETIC] * release.synthetic, title, sep="\n")
        if not args.name:
            lineage.overview()
        elif assets:
            lineage.backward(assets)
        else:
            lineage.forward(files[0])
    if not args.full:
        print("\n--full gives every hash, value and step. `explain` traces one number.")
    return 0
