"""Reading and checking a project's inputs where they lie, leaving the project untouched."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from assets.graph import Graph, build_graph
from assets.step import Step, branch
from creditstress.audit.layout import Layout
from creditstress.audit.seals import file_digest
from creditstress.errors import place
from creditstress.intake.coverage import Reach
from creditstress.settings.root import Settings
from creditstress.tables.feeds import READING_NOTES
from pipelines.engine.executor import Executor
from pipelines.engine.landing import landing_record, survey
from pipelines.engine.readiness import (
    Made,
    feed_reaches,
    lacking_in_banks,
    lacks_a_candidate,
    shortfall,
)
from pipelines.engine.records import Record
from resources.project import Project
from resources.store import Store

# The first steps of each block that a lack of input can stop. They are run for their refusals.
_REHEARSED = (
    "generate_scenarios",
    "read_household_conditions",
    "bank_interest_rates",
    "estimate_firm_satellites",
    "estimate_firm_probit",
)


@dataclass(frozen=True)
class Inspection:
    """`lacking` has what would stop a refresh and is in no record."""

    records: list[Record]
    understood: dict[str, list[str]]
    synthetic: bool
    reaches: list[Reach]
    lacking: list[str]


def _leading_to(graph: Graph, names: Iterable[str]) -> list[Step]:
    wanted = set(names)
    for step in reversed(graph.steps):
        if step.name in wanted:
            wanted |= {graph.producer[a].name for a in graph.upstream(step) if a in graph.producer}
    return [step for step in graph.steps if step.name in wanted]


def _steps(graph: Graph, settings: Settings, made: Made) -> Iterator[Step]:
    inputs = [step.name for step in graph.before_the_models().steps]
    headline = branch(settings.filter.headline)
    first = _leading_to(graph, (*inputs, *_REHEARSED, f"select_{headline}"))
    yield from first
    # Only the fitted models can tell whether they need what is missing.
    if lacks_a_candidate(made, f"{headline}/pd_history"):
        further = _leading_to(graph, [f"project_{headline}"])
        yield from (step for step in further if step not in first)


def _understood(records: list[Record], store: Store) -> dict[str, list[str]]:
    understood: dict[str, list[str]] = {}
    for made in (made for record in records for made in record.outputs.values()):
        if made["table"] == READING_NOTES.name:
            notes = store.get(made["hash"]).fillna({"sheet": ""})
            for note in notes[notes["level"] == "understood"].itertuples():
                understood.setdefault(place(note.file, note.sheet), []).append(note.message)
    return understood


def inspect_inputs(project: Project) -> Inspection:
    settings = project.settings()
    graph = build_graph(settings)
    inputs, unread = survey(project, graph, file_digest)
    checked = graph.before_the_models().by_name
    with tempfile.TemporaryDirectory(prefix="creditstress-") as scratch:
        store = Store(Layout(Path(scratch)))
        executor = Executor(graph, store, None, lambda name, _: project.root / name)
        records = [landing_record(graph, inputs, unread, executor.keep)]
        hashes = records[0].hashes
        made = Made(store, hashes)
        for step in _steps(graph, settings, made):
            if all(asset in hashes for asset in graph.upstream(step)):
                record = executor.execute(step, hashes)
                hashes |= record.hashes
                kept = record.verdicts if step.name in checked else record.refusals
                records.append(replace(record, verdicts=kept))
        reaches = feed_reaches(graph, settings, made)
        lacking = shortfall(reaches) or lacking_in_banks(graph, settings, made)
        understood = _understood(records, store)
    signed = [record.with_waivers(settings.waivers) for record in records]
    return Inspection(signed, understood, settings.project.synthetic, reaches, lacking)
