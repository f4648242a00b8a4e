"""One run of a project, from archiving its inputs to recording how it ended.

Its state is a journal on disk, so that steps in other processes can join it and so that the next
run can record it if it is killed.
"""

import getpass
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path

from assets.graph import Graph, build_graph
from assets.step import Step
from creditstress.audit.layout import SETTINGS_FILE
from creditstress.audit.manifests import FORMAT_VERSION, run_ids, run_number
from creditstress.audit.seals import Document, read_sealed
from creditstress.errors import StoreError
from creditstress.settings.load import parse_settings, validate_settings
from creditstress.settings.root import Settings
from pipelines.engine.executor import Executor
from pipelines.engine.failures import explain
from pipelines.engine.landing import LANDING_STEP, entry, landing_record, survey
from pipelines.engine.messages import refusal
from pipelines.engine.plan import settled, stored_executor
from pipelines.engine.records import Record
from pipelines.engine.software import archive_software
from resources import ledger
from resources.archive import Archive
from resources.files import PARTIAL, write_sealed
from resources.project import Project
from resources.store import Store

STOPPED = "Stopped by the user."


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


class Run:
    def __init__(self, project: Project, run_id: str) -> None:
        self.project, self.run_id = project, run_id
        self.store = Store(project)
        self.on_record: Callable[[Record], None] = lambda _: None
        self.failure: str | None = None
        self._journal = project.scratch / "work" / run_id
        self._records: dict[str, Record] = {}
        self._read: set[Path] = set()

    @cached_property
    def header(self) -> Document:
        """The part of the manifest that is known before any step runs."""
        return read_sealed(self._journal / "run.json")

    @cached_property
    def settings(self) -> Settings:
        """As they stood at the start; an edit since then belongs to the next run."""
        return validate_settings(self.header["settings"])

    @cached_property
    def graph(self) -> Graph:
        return build_graph(self.settings)

    @cached_property
    def executor(self) -> Executor:
        return stored_executor(self.project, self.graph, self.store)

    @property
    def ended(self) -> bool:
        return self.project.manifest(self.run_id).exists()

    @property
    def exists(self) -> bool:
        return self._journal.exists() or self.ended

    def note(self, **entries: object) -> None:
        self.header = self.header | entries
        write_sealed(self._journal / "run.json", self.header, durable=False)

    def begin(self) -> None:
        """Archive the settings and the landing files, and note what is already up to date."""
        project, archive = self.project, Archive(self.project)
        project.settings()  # refused settings may hold a password, and are not archived
        sha256 = archive.add(project.settings_file)
        own = entry(SETTINGS_FILE, sha256, project.archived(sha256))
        self.settings = parse_settings(project.archived(sha256).read_bytes())
        self.note(settings=self.settings.model_dump(mode="json"), seed=self.settings.project.seed)
        inputs, unread = survey(project, self.graph, archive.add)
        self.note(inputs=[own, *inputs])
        landing = landing_record(self.graph, [own, *inputs], unread, self.executor.keep)
        self._save("settled", [landing, *settled(self.executor, landing.hashes).values()])

    def _save(self, name: str, records: list[Record]) -> None:
        signed = [record.with_waivers(self.settings.waivers) for record in records]
        entries = {"records": [record.to_json() for record in signed]}
        write_sealed(self._journal / f"steps-{name}.json", entries, durable=False)
        self._records |= {record.step: record for record in signed}
        self._read.add(self._journal / f"steps-{name}.json")

    def records(self) -> dict[str, Record]:
        """Every step that has ended so far, in this process or in another."""
        for path in sorted(set(self._journal.glob("steps-*.json")) - self._read):
            self._records |= {e["step"]: Record.from_json(e) for e in read_sealed(path)["records"]}
            self._read.add(path)
        return self._records

    def reference(self, asset: str) -> str | None:
        """The content hash that the asset has in this run, if it has been made."""
        producer = self.graph.producer.get(asset)
        name = producer.name if producer else LANDING_STEP
        record = self._records.get(name) or self.records().get(name)
        return record.hashes.get(asset) if record else None

    def execute(self, step: Step, hashes: Mapping[str, str]) -> Record:
        """The step's record, made from the inputs with these hashes unless the run has it."""
        if step.name not in self.records():
            self._save(step.name, [self.executor.execute(step, hashes)])
        return self._records[step.name]

    def execute_all(self) -> None:
        """Run each step whose inputs can be made, without Dagster."""
        known = dict(self._records[LANDING_STEP].hashes)
        for step in self.graph.steps:
            if all(asset in known for asset in self.graph.upstream(step)):
                record = self.execute(step, known)
                known |= record.hashes
                self.on_record(record)

    def problems(self) -> str:
        """Why the run has failed; empty if it has not."""
        records = self.records().values()
        if all(record.succeeded for record in records):
            return self.failure or ""
        from pipelines.engine.readiness import Made, feed_reaches, shortfall

        hashes = {asset: found for record in records for asset, found in record.hashes.items()}
        late = shortfall(feed_reaches(self.graph, self.settings, Made(self.store, hashes)))
        return "\n".join(filter(None, [*late, refusal(records), self.failure]))

    def end(self, status: str, **entries: object) -> Document:
        steps = [record.to_json() for record in self.records().values()]
        manifest = self.header | {"status": status, "error": None, "steps": steps} | entries
        return ledger.append(self.project, manifest)

    def discard_journal(self) -> None:
        shutil.rmtree(self._journal, ignore_errors=True)


# The run that this process last started or joined. Joining anew builds the graph again.
_latest: list[Run] = []


def joined_run(project: Project, run_id: str) -> Run:
    """A run that has been started, here or in another process."""
    if not _latest or (_latest[0].project, _latest[0].run_id) != (project, run_id):
        _latest[:] = [Run(project, run_id)]
    return _latest[0]


def _recover(project: Project) -> None:
    """Record the runs that were killed, and clear away the files that they were writing."""
    for journal in sorted((project.scratch / "work").glob("*")):
        run = Run(project, journal.name)
        if not any(run_number(run_id) >= run_number(run.run_id) for run_id in run_ids(project)):
            with suppress(StoreError):  # it died before its journal was whole
                run.end("interrupted")
        litter = list(project.root.glob(f".*{PARTIAL}"))
        for folder in (project.store, project.releases, project.scratch):
            litter += folder.rglob(f".*{PARTIAL}*")
        for partial in litter:
            shutil.rmtree(partial) if partial.is_dir() else partial.unlink(missing_ok=True)
        run.discard_journal()


@contextmanager
def started_run(project: Project, trigger: str) -> Iterator[Run]:
    """A new run that holds the project's lock. However it ends, it leaves a manifest."""
    project.settings_bytes()
    with project.locked():
        _recover(project)
        started = ledger.now()
        run = Run(project, ledger.next_run_id(project, started))
        _latest[:] = [run]
        run.header = {"format_version": FORMAT_VERSION, "run_id": run.run_id, "started": started}
        try:
            run.note(user=_user(), trigger=trigger, settings=None, inputs=[])
            run.note(**archive_software(project))
            run.begin()
            yield run
        except Exception as raised:
            run.failure = run.failure or explain(raised)
            raise
        except KeyboardInterrupt:
            run.failure = STOPPED
            raise
        finally:
            _latest.clear()
            # On a full disk the journal stays, and the next run records this one.
            with suppress(OSError):
                if not run.ended:
                    failed = run.failure or not all(r.succeeded for r in run.records().values())
                    run.end("failed" if failed else "unpublished", error=run.failure)
                run.discard_journal()
