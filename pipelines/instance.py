"""The Dagster instance that keeps a project's event log."""

import json
from pathlib import Path

from creditstress.settings.execution import ClusterSettings
from pipelines.seen import dagster_home
from resources.files import replacing
from resources.project import Project


def _storage(module: str, name: str, **config: str) -> dict[str, object]:
    return {"module": module, "class": name, "config": config}


def prepared_home(project: Project, cluster: ClusterSettings | None = None) -> Path:
    """The instance's folder. Its dagster.yaml is written anew, since the project may have moved."""
    home = dagster_home(project)
    configuration: dict[str, object] = {
        "telemetry": {"enabled": False},
        "nux": {"enabled": False},
        "compute_logs": _storage(
            "dagster._core.storage.noop_compute_log_manager", "NoOpComputeLogManager"
        ),
        "run_coordinator": _storage("dagster._core.run_coordinator", "DefaultRunCoordinator"),
    }
    if cluster:
        configuration["storage"] = {"postgres": {"postgres_url": cluster.database}}
    else:
        log = _storage("resources.event_log", "EventLog", base_dir=str(home / "history" / "runs"))
        configuration["event_log_storage"] = log
    with replacing(home / "dagster.yaml", durable=False) as partial:
        partial.write_text(json.dumps(configuration, indent=2, ensure_ascii=False), "utf-8")
    return home
