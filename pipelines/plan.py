"""What a refresh would do, worked out without doing it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from assets.graph import build_graph
from assets.step import Step
from creditstress.audit.manifests import archived_files
from creditstress.audit.seals import Document
from creditstress.tables.schema import Table
from pipelines.executor import Executor
from pipelines.fingerprint import differences, recipe
from pipelines.landing import landing_record, survey
from pipelines.records import Record
from resources import ledger
from resources.archive import Archive
from resources.memo import Memo
from resources.project import Project
from resources.store import Store, content_hash, to_arrow


def settled(executor: Executor, hashes: Mapping[str, str]) -> dict[str, Record]:
    """The steps whose results are already stored, given the hashes of the landing assets."""
    known, found = dict(hashes), {}
    for step in executor.graph.steps:
        if all(asset in known for asset in executor.graph.upstream(step)):
            record = executor.recall(executor.blank(step, known))
            if record and record.succeeded:
                found[step.name] = record
                known |= record.hashes
    return found


@dataclass(frozen=True)
class Intention:
    """A step `may` run when that depends on whether a step before it gives a new result."""

    step: Step
    action: Literal["reuse", "run", "may run"]
    reasons: list[str]


def _changed_files(before: Mapping[str, str], now: Mapping[str, str], asset: str) -> Iterator[str]:
    for name in sorted({*before, *now}):
        if name.startswith(f"{asset}/") and before.get(name) != now.get(name):
            fate = "is new" if name not in before else "changed" if name in now else "is gone"
            yield f"{name} {fate}"


def dry_run(project: Project) -> list[Intention]:
    """Reasons are given against the current release. Nothing is written."""
    graph, store = build_graph(project.settings()), Store(project)
    executor = Executor(graph, store, Memo(project, store), lambda _, sha: project.archived(sha))
    inputs, unread = survey(project, graph, Archive(project).digest)

    def hashed(frame: pd.DataFrame, table: Table) -> Document:
        return {"hash": content_hash(to_arrow(frame, table))}

    known = landing_record(graph, inputs, unread, hashed).hashes
    reused = settled(executor, known)
    for record in reused.values():
        known |= record.hashes
    release = ledger.current_manifest(project) or {"steps": [], "inputs": []}
    earlier = {entry["step"]: entry for entry in release["steps"]}
    files = archived_files(release), archived_files({"inputs": inputs})

    def intention(step: Step) -> Intention:
        if step.name in reused:
            return Intention(step, "reuse", [])
        if step.name not in earlier:
            return Intention(step, "run", ["it is not in the current release"])
        then, upstream = earlier[step.name], graph.upstream(step)
        reasons = [f"{name} changed" for name in differences(then["recipe"], recipe(step))]
        reasons += [f"{asset} is gone" for asset in then["inputs"] if asset not in upstream]
        for asset in upstream:
            if asset not in then["inputs"]:
                reasons.append(f"{asset} is new")
            elif asset in known and known[asset] != then["inputs"][asset]:
                reasons += list(_changed_files(*files, asset)) or [f"{asset} changed"]
        if not reasons and (pending := [asset for asset in upstream if asset not in known]):
            return Intention(step, "may run", [f"if {' or '.join(pending)} changes"])
        return Intention(step, "run", reasons or ["its stored result is missing or damaged"])

    return [intention(step) for step in graph.steps]
