"""Which results Dagster's event log already shows, so that a refresh need not launch them again.

Each asset costs Dagster some hundredths of a second even when its result is reused.
"""

from collections.abc import Iterable
from pathlib import Path

from assets.graph import SETTINGS_ASSET
from creditstress.audit.seals import digest, read_sealed
from creditstress.errors import StoreError
from pipelines.engine.landing import LANDING_STEP
from pipelines.engine.run import Run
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
    """By step, and for the landing step by asset too."""
    records = run.records()
    return records[LANDING_STEP].hashes | {
        name: f"{record.key} {sum(verdict.waived for verdict in record.verdicts)}"
        for name, record in records.items()
    }


def _unseen(run: Run, names: Iterable[str]) -> list[str]:
    seen, shown = _seen(run), _shown(run)
    return [name for name in names if name not in shown or seen.get(name) != shown[name]]


def unseen_steps(run: Run) -> list[str]:
    return _unseen(run, [LANDING_STEP, *run.graph.by_name])


def unseen_landing(run: Run) -> list[str]:
    """The landing assets to show. The settings' carries a check on the whole folder."""
    return sorted({SETTINGS_ASSET, *_unseen(run, run.graph.landing)})


def forget(run: Run) -> None:
    """Before a launch: whatever it may change is unknown until it has ended."""
    unseen = set(_unseen(run, [LANDING_STEP, *run.graph.by_name, *run.graph.landing]))
    kept = {name: key for name, key in _seen(run).items() if name not in unseen}
    write_sealed(_note(run), {"steps": kept}, durable=False)


def remember(run: Run) -> None:
    """After a launch that has shown every step."""
    write_sealed(_note(run), {"steps": _shown(run)}, durable=False)
