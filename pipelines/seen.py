"""Which results Dagster's event log already shows, so that a refresh need not launch them again.

Each step costs Dagster a tenth of a second even when its result is reused.
"""

from pathlib import Path

from creditstress.audit.seals import digest, read_sealed
from creditstress.errors import StoreError
from pipelines.landing import LANDING_STEP
from pipelines.run import Run
from resources.files import write_sealed
from resources.project import Project


def dagster_home(project: Project) -> Path:
    return project.scratch / "dagster"


def _note(run: Run) -> Path:
    log = digest(run.settings.cluster.database)[:16] if run.settings.cluster else "local"
    return dagster_home(run.project) / f"seen-{log}.json"


def _seen(run: Run) -> dict[str, str]:
    try:
        return dict(read_sealed(_note(run))["steps"])
    except StoreError:
        return {}


def _shown(run: Run) -> dict[str, str]:
    return {
        name: f"{record.key} {sum(verdict.waived for verdict in record.verdicts)}"
        for name, record in run.records().items()
    }


def unseen_steps(run: Run) -> list[str]:
    seen, shown = _seen(run), _shown(run)
    names = [LANDING_STEP, *run.graph.by_name]
    return [name for name in names if name not in shown or seen.get(name) != shown[name]]


def forget(run: Run) -> None:
    """Before a launch: whatever it may change is unknown until it has ended."""
    unseen = set(unseen_steps(run))
    kept = {name: key for name, key in _seen(run).items() if name not in unseen}
    write_sealed(_note(run), {"steps": kept}, durable=False)


def remember(run: Run) -> None:
    """After a launch that has shown every step."""
    write_sealed(_note(run), {"steps": _shown(run)}, durable=False)
