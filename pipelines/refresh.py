"""Bringing a project up to date."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from creditstress.audit import manifests
from creditstress.audit.seals import Document
from creditstress.errors import CreditStressError, StoreError
from pipelines.engine.landing import LANDING_STEP
from pipelines.engine.publication import publish, write_report
from pipelines.engine.records import Record
from pipelines.engine.run import Run, started_run
from pipelines.orchestration.home import dagster_home
from resources.project import Project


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


def refresh(
    project: Project,
    engine: Literal["dagster", "plain"] = "dagster",
    watch: Callable[[Run], Callable[[Record], None]] | None = None,
    report: bool = True,
) -> Outcome:
    """Run what is out of date and publish, or raise an error that lists every problem found.

    The `plain` engine runs the same steps in a loop, and leaves no trace in the Dagster UI.
    `watch` is given the run once it has started, and returns what to call as each step ends.
    """
    with started_run(project, "command") as run:
        if watch:
            run.on_record = watch(run)
        if engine == "dagster" and _has_news(run):
            from pipelines.orchestration.launch import launch

            launch(run)  # its last two ops publish and write the report
            _require_success(run)
            return Outcome(manifests.read_manifest(project, run.run_id))
        run.execute_all()
        _require_success(run)
        manifest = publish(run)
        if report:
            write_report(project, manifest)
        return Outcome(manifest)


def _has_news(run: Run) -> bool:
    """Whether Dagster has anything to run or to show. If not, it is not even imported."""
    earlier = manifests.run_ids(run.project)
    if not earlier or not dagster_home(run.project, run.settings).is_dir():
        return True
    try:
        last = manifests.read_manifest(run.project, earlier[-1])
    except StoreError:
        return True
    keys = {name: record.key for name, record in run.records().items()}
    return last["status"] != manifests.PUBLISHED or keys != {
        step["step"]: step["key"] for step in last["steps"]
    }


def _require_success(run: Run) -> None:
    if problems := run.problems():
        if run.ended:  # published, but the report failed
            raise CreditStressError(problems)
        kept = run.project.pointer.exists()
        state = "the current release is unchanged" if kept else "there is no release yet"
        raise CreditStressError(f"{problems}\nNothing was published; {state}.")
