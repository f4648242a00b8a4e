"""The Dagster instance that keeps a project's event log."""

from pathlib import Path

from pipelines.seen import dagster_home
from resources.files import replacing
from resources.project import Project

_CONFIGURATION = """\
# creditstress rewrites this file.
telemetry:
  enabled: false
nux:
  enabled: false
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
run_coordinator:
  module: dagster
  class: DefaultRunCoordinator
"""


def prepared_home(project: Project) -> Path:
    home = dagster_home(project)
    with replacing(home / "dagster.yaml", durable=False) as partial:
        partial.write_text(_CONFIGURATION, encoding="utf-8")
    return home
