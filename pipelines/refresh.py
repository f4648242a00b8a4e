"""Bringing a project up to date."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from creditstress.audit import manifests
from creditstress.audit.seals import Document
from creditstress.errors import CreditStressError
from pipelines.engine.ahead import Ahead
from pipelines.engine.landing import LANDING_STEP
from pipelines.engine.messages import refusal
from pipelines.engine.publication import publish, write_report
from pipelines.engine.records import Record
from pipelines.engine.run import Run, started_run
from pipelines.orchestration.seen import unseen_steps
from resources.project import Project

Engine = Literal["dagster", "plain"]
# With fewer steps to run, importing Great Expectations a second time costs more than it saves.
_WORTH_SHARING = 50


@dataclass(frozen=True)
class Outcome:
    manifest: Document

    @property
    def run_id(self) -> str:
        return str(self.manifest["run_id"])

    def _assets(self, computed: bool) -> list[str]:
        steps = (step for step in self.manifest["steps"] if step["step"] != LANDING_STEP)
        return sorted(a for step in steps if step["computed"] == computed for a in step["outputs"])

    @property
    def computed(self) -> list[str]:
        return self._assets(computed=True)

    @property
    def reused(self) -> list[str]:
        return self._assets(computed=False)


def _require_success(run: Run) -> None:
    if not all(record.succeeded for record in run.records().values()):
        kept = (
            "the current release is unchanged"
            if run.project.pointer.exists()
            else "there is no release yet"
        )
        problems = refusal(run.records().values())
        raise CreditStressError(f"{problems}\nNothing was published; {kept}.")


@contextmanager
def _shared(run: Run, ahead: Ahead | None) -> Iterator[None]:
    """The second process works on the run only inside this block, and so only under its lock."""
    if ahead is None:
        yield
        return
    with ahead:
        if run.settings.cluster:
            ahead.stop()
        ahead.join(str(run.project.root), run.run_id)
        if (pending := len(set(run.graph.by_name) - set(run.records()))) < _WORTH_SHARING:
            run.leaves = lambda step: step.suite and ahead.alive()
            # Most of Dagster's records wait for the end, when the other core draws the report.
            asked = itertools.count()
            run.hurries = lambda: next(asked) >= pending // 3
        yield


def refresh(
    project: Project,
    engine: Engine = "dagster",
    watch: Callable[[Run], Callable[[Record], None]] | None = None,
    report: bool = True,
    ahead: Ahead | None = None,
) -> Outcome:
    """Run what is out of date and publish, or raise an error that lists every problem found.

    The `plain` engine runs the same steps in a loop, and leaves no trace in the Dagster UI.
    `watch` is given the run once it has started, and returns what to call as each step ends.
    """
    with started_run(project, "command") as run:
        if watch:
            run.on_record = watch(run)
        if engine == "dagster" and unseen_steps(run):
            with _shared(run, ahead):
                from pipelines.orchestration.launch import launch

                launch(run)
            _require_success(run)
            return Outcome(manifests.read_manifest(project, run.run_id))
        run.execute_all()
        _require_success(run)
        manifest = publish(run)
        if report:
            write_report(project, manifest)
        return Outcome(manifest)
