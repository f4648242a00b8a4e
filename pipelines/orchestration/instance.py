"""The Dagster instance that keeps a project's event log."""

import glob
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from creditstress.settings.execution import ClusterSettings
from pipelines.orchestration.seen import dagster_home
from resources.files import replacing
from resources.project import Project


def _part(path: str, folder: Path | None = None) -> dict[str, object]:
    module, _, name = path.rpartition(".")
    return {"module": module, "class": name, "config": {"base_dir": str(folder)} if folder else {}}


def _configuration(home: Path, cluster: ClusterSettings | None) -> dict[str, object]:
    storage = "dagster._core.storage"
    common = {
        "telemetry": {"enabled": False},
        "nux": {"enabled": False},
        "local_artifact_storage": _part(f"{storage}.root.LocalArtifactStorage", home),
        "compute_logs": _part(f"{storage}.noop_compute_log_manager.NoOpComputeLogManager"),
        "run_coordinator": _part("dagster._core.run_coordinator.DefaultRunCoordinator"),
    }
    if cluster:
        # SQLAlchemy's default driver is not the one that dagster-postgres installs.
        address = cluster.database.replace("://", "+psycopg2://", 1)
        return {**common, "storage": {"postgres": {"postgres_url": address}}}
    return {
        **common,
        "run_storage": _part(f"{storage}.runs.SqliteRunStorage", home / "history"),
        "event_log_storage": _part("resources.event_log.EventLog", home / "history" / "runs"),
        "schedule_storage": _part(f"{storage}.schedules.SqliteScheduleStorage", home / "schedules"),
    }


@contextmanager
def instance_folder(project: Project, cluster: ClusterSettings | None = None) -> Iterator[Path]:
    """The folder with the instance's dagster.yaml, written anew since the project may have moved.

    Dagster reads that file's path as a pattern. In a folder such as `run [2024]` it would find
    nothing and take its defaults, telemetry among them, so there the file goes elsewhere.
    """
    home = dagster_home(project)
    home.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="creditstress-") as elsewhere:
        folder = home if glob.escape(str(home)) == str(home) else Path(elsewhere)
        text = json.dumps(_configuration(home, cluster), indent=2, ensure_ascii=False)
        with replacing(folder / "dagster.yaml", durable=False) as partial:
            partial.write_text(text, encoding="utf-8")
        yield folder
