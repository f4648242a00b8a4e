"""List a project's runs, failed ones too, or label one."""

import argparse
import json
from typing import Any

from creditstress.audit import manifests
from creditstress.audit.notice import SYNTHETIC
from creditstress.errors import StoreError
from pipelines.terminal.console import add_project, say, text_table
from resources import ledger
from resources.project import Project


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument(
        "--label",
        nargs=2,
        metavar=("ID", "TEXT"),
        help='name a run, which also keeps it from being pruned; "" removes the name',
    )
    parser.add_argument("--json", action="store_true", help="print the list as JSON")


def _why(manifest: dict[str, Any]) -> str | None:
    """The first thing that stopped the run."""
    causes = []
    for step in manifest["steps"]:
        causes += [
            v["findings"][0]["message"] for v in step["verdicts"] if v["blocking"] and v["failures"]
        ]
        causes.append(step["error"])
    return next(filter(None, [manifest["error"], *causes]), None)


def _entry(project: Project, run_id: str) -> dict[str, Any]:
    try:
        manifest = manifests.read_manifest(project, run_id)
    except StoreError as error:
        status = "unreadable" if project.manifest(run_id).exists() else "missing"
        return {"run_id": run_id, "status": status, "error": str(error)}
    return {name: manifest[name] for name in ("run_id", "status", "started", "user", "trigger")} | {
        "computed": sum(len(step["outputs"]) for step in manifest["steps"] if step["computed"]),
        "synthetic": bool(manifest["settings"] and manifest["settings"]["project"]["synthetic"]),
        "error": _why(manifest),
    }


def run(args: argparse.Namespace) -> int:
    project = Project(args.project)
    manifests.require_project(project)
    if args.label:
        with project.locked():
            ledger.label(project, manifests.resolve(project, args.label[0]), args.label[1].strip())
    said, current = manifests.annotations(project), manifests.current_id(project)
    entries: list[dict[str, Any]] = [
        _entry(project, run_id)
        | {"label": said["labels"].get(run_id), "current": run_id == current}
        | {"pruned": run_id in said["pruned"]}
        for run_id in manifests.known_runs(project)
    ]
    if any(entry.get("synthetic") for entry in entries):
        say(SYNTHETIC)
    if args.json:
        print(json.dumps(entries))
        return 0
    rows = [
        (
            entry["run_id"],
            ", ".join([entry["status"], *(mark for mark in ("current", "pruned") if entry[mark])]),
            *(entry.get(name) for name in ("user", "trigger", "computed", "label")),
            (entry["error"] or "").partition("\n")[0][:100],
        )
        for entry in entries
    ]
    header = ("run", "status", "by", "from", "computed", "label", "problem")
    print(text_table(header, rows) if rows else "No runs yet.")
    return 0
