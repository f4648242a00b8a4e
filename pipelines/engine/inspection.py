"""Reading and checking a project's inputs where they lie, leaving the project untouched."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from assets.graph import build_graph
from creditstress.audit.layout import Layout
from creditstress.audit.seals import file_digest
from creditstress.errors import place
from creditstress.tables.feeds import READING_NOTES
from pipelines.engine.executor import Executor
from pipelines.engine.landing import landing_record, survey
from pipelines.engine.records import Record
from resources.project import Project
from resources.store import Store


@dataclass(frozen=True)
class Inspection:
    records: list[Record]
    understood: dict[str, list[str]]
    synthetic: bool


def inspect_inputs(project: Project) -> Inspection:
    settings = project.settings()
    whole = build_graph(settings)
    inputs, unread = survey(project, whole, file_digest)
    understood: dict[str, list[str]] = {}
    with tempfile.TemporaryDirectory(prefix="creditstress-") as scratch:
        store = Store(Layout(Path(scratch)))
        executor = Executor(whole.before_the_models(), store, None, lambda n, _: project.root / n)
        landing = landing_record(whole, inputs, unread, executor.keep)
        records = [landing, *executor.run_all(landing.hashes)]
        for made in (made for record in records for made in record.outputs.values()):
            if made["table"] == READING_NOTES.name:
                notes = store.get(made["hash"]).fillna({"sheet": ""})
                for note in notes[notes["level"] == "understood"].itertuples():
                    understood.setdefault(place(note.file, note.sheet), []).append(note.message)
    signed = [record.with_waivers(settings.waivers) for record in records]
    return Inspection(signed, understood, settings.project.synthetic)
