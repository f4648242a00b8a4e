"""What a refresh would do, worked out without doing it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from assets.graph import Graph, build_graph
from assets.step import Step
from creditstress.audit.layout import SETTINGS_FILE
from creditstress.audit.manifests import archived_files
from creditstress.audit.seals import Document
from creditstress.settings.root import Settings
from creditstress.tables.schema import Table
from pipelines.engine.executor import Executor
from pipelines.engine.fingerprint import differences, recipe
from pipelines.engine.landing import entry, landing_record, survey
from pipelines.engine.records import Record
from resources import ledger
from resources.archive import Archive
from resources.content import content_hash
from resources.memo import Memo
from resources.project import Project
from resources.store import Store, to_arrow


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


def stored_executor(project: Project, graph: Graph, store: Store) -> Executor:
    """The executor that works on the project's own archive, store and memo."""
    return Executor(graph, store, Memo(project, store), lambda _, sha: project.archived(sha))


def landed(project: Project, graph: Graph) -> tuple[list[Document], Record]:
    """The files as they lie now, and the landing record that a run would make of them."""
    archive = Archive(project)
    inputs, unread = survey(project, graph, archive.digest)
    inputs.append(
        entry(SETTINGS_FILE, archive.digest(project.settings_file), project.settings_file)
    )

    def hashed(frame: pd.DataFrame, table: Table) -> Document:
        return {
            "table": table.name,
            "hash": content_hash(to_arrow(frame, table)),
            "rows": len(frame),
        }

    return inputs, landing_record(graph, inputs, unread, hashed)


def _look(project: Project, settings: Settings) -> tuple[Graph, list[Document], dict[str, Record]]:
    """The graph, the inputs as they lie now, and the records of all that is up to date."""
    graph = build_graph(settings)
    inputs, landing = landed(project, graph)
    reused = settled(stored_executor(project, graph, Store(project)), landing.hashes)
    return graph, inputs, {landing.step: landing} | reused


def published_again(project: Project) -> dict[str, Record] | None:
    """Every step's record, if a refresh would only publish the current release again."""
    settings = project.settings()
    graph, _, reused = _look(project, settings)
    release = ledger.current_manifest(project) or {"steps": []}
    published = {step["step"]: step["key"] for step in release["steps"]}
    if set(graph.by_name) - set(reused) or published != {n: r.key for n, r in reused.items()}:
        return None
    return {name: record.with_waivers(settings.waivers) for name, record in reused.items()}


def dry_run(project: Project) -> list[Intention]:
    """Reasons are given against the current release. Nothing is written."""
    graph, inputs, reused = _look(project, project.settings())
    known = {asset: found for record in reused.values() for asset, found in record.hashes.items()}
    release = ledger.current_manifest(project) or {"steps": [], "inputs": []}
    earlier = {step["step"]: step for step in release["steps"]}
    files = archived_files(release), archived_files({"inputs": inputs})

    def intention(step: Step) -> Intention:
        if step.name in reused:
            return Intention(step, "reuse", [])
        if step.name not in earlier:
            return Intention(step, "run", ["it is not in the current release"])
        then, upstream = earlier[step.name], graph.upstream(step)
        altered = differences(then["recipe"], recipe(step), step.setting_names)
        reasons = [f"{name} changed" for name in altered]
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
