"""One run of a project, from archiving its inputs to recording how it ended.

Its state is a journal on disk, so that steps in other processes can join it and so that the next
run can record it if it is killed.
"""

import getpass
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TypeVar, cast

from filelock import FileLock, Timeout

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
from pipelines.engine.plan import settled, stored_executor
from pipelines.engine.records import Record
from pipelines.engine.software import archive_software
from resources import ledger
from resources.archive import Archive
from resources.files import PARTIAL, write_sealed
from resources.project import Project
from resources.store import Store

Result = TypeVar("Result")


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
        # Whether a step is better left to another process.
        self.leaves: Callable[[Step], bool] = lambda _: False
        # Asked for each step: whether all that are ready are to be computed first.
        self.hurries: Callable[[], bool] = lambda: False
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
    def draft_report(self) -> Path:
        return self._journal / "report.html"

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

    def ready(self) -> list[Step]:
        """The steps that have not ended and whose inputs exist, the most awaited first."""
        records = self.records()
        made = {asset for record in records.values() for asset in record.outputs}
        pending = (step for step in self.graph.by_urgency if step.name not in records)
        return [step for step in pending if made.issuperset(self.graph.upstream(step))]

    def _claim(self, work: str, timeout: float = -1) -> FileLock:
        """A lock that keeps the run's processes from doing the same work."""
        return FileLock(self._journal / f"{work}.lock", timeout=timeout)

    def once(self, work: str, do: Callable[[], Result]) -> Result:
        """The result of `do`, from whichever of the run's processes comes to it first."""
        path = self._journal / f"{work}.json"
        with self._claim(work):
            if not path.exists():
                write_sealed(path, {"result": do()}, durable=False)
        return cast(Result, read_sealed(path)["result"])

    def attempt(self, step: Step, hashes: Mapping[str, str] | None = None) -> bool:
        """Run a step whose inputs exist, unless another process has claimed it."""
        if self.leaves(step):
            return False
        with suppress(Timeout), self._claim(step.name, timeout=0):
            if step.name not in self.records():
                known = {
                    a: h for record in self._records.values() for a, h in record.hashes.items()
                }
                self._save(step.name, [self.executor.execute(step, hashes or known)])
            return True
        return False

    def execute(self, name: str, hashes: Mapping[str, str] | None = None) -> Record:
        """The step's record. While another process is making it, this one takes other steps."""
        step = self.graph.by_name[name]
        hurried = self.hurries()
        while hurried and self._fill_in():
            ended = self.records()
            for done in (s.name for s in self.graph.steps if s.name in ended):
                self.on_record(ended[done])
        while name not in self.records():
            if not (self.attempt(step, hashes) or self._fill_in()):
                time.sleep(0.01)
        self.on_record(self._records[name])
        return self._records[name]

    def _fill_in(self) -> bool:
        return self.settings.cluster is None and any(map(self.attempt, self.ready()))

    def execute_all(self) -> None:
        """Run each step whose inputs can be made."""
        while ready := self.ready():
            for step in ready:
                self.execute(step.name)

    def end(self, status: str, **entries: object) -> Document:
        steps = [record.to_json() for record in self.records().values()]
        manifest = self.header | {"status": status, "error": None, "steps": steps} | entries
        return ledger.append(self.project, manifest)

    def discard_journal(self) -> None:
        shutil.rmtree(self._journal, ignore_errors=True)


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
        run.header = {"format_version": FORMAT_VERSION, "run_id": run.run_id, "started": started}
        try:
            run.note(user=_user(), trigger=trigger, settings=None, inputs=[])
            run.note(**archive_software(project))
            run.begin()
            yield run
        except Exception as raised:
            run.failure = explain(raised)
            raise
        except KeyboardInterrupt:
            run.failure = "Stopped by the user."
            raise
        finally:
            # On a full disk the journal stays, and the next run records this one.
            with suppress(OSError):
                if not run.ended:
                    failed = run.failure or not all(r.succeeded for r in run.records().values())
                    run.end("failed" if failed else "unpublished", error=run.failure)
                run.discard_journal()
