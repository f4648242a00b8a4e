"""What launches a refresh by itself under `creditstress ui`."""

import datetime
import json
import time
from typing import Any

import dagster as dg

from assets.graph import Graph, build_graph
from creditstress.audit.seals import digest
from creditstress.errors import CreditStressError
from creditstress.settings.execution import AutomationSettings
from pipelines.engine.plan import is_current
from pipelines.engine.publication import is_overdue_unreported
from pipelines.orchestration.shape import shape
from resources.archive import landing_files, signature
from resources.project import Project

JOB = "refresh"
_UNFINISHED = (".part", ".partial", ".crdownload", ".download", ".filepart", ".tmp")
_ACTIVE = [
    getattr(dg.DagsterRunStatus, s) for s in ("QUEUED", "NOT_STARTED", "STARTING", "STARTED")
]


def _obstacle(project: Project, graph: Graph, instance: dg.DagsterInstance) -> str | None:
    """Why a launch now would be refused or would fail."""
    if shape(build_graph(project.settings())) != shape(graph):
        return "The settings have changed the graph; waiting for the definitions to reload."
    if instance.get_runs(dg.RunsFilter(statuses=_ACTIVE), limit=1):
        return "A refresh is running."
    with project.locked():
        return None


def _is_shown(project: Project, instance: dg.DagsterInstance) -> bool:
    return bool(instance.get_runs(limit=1)) and is_current(project)


def landing_sensor(project: Project, graph: Graph, job: Any) -> dg.SensorDefinition:
    @dg.sensor(
        name="landing_changed",
        job=job,
        minimum_interval_seconds=5,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Refreshes once the landing files and the settings have stopped changing.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        try:
            files = [("settings", project.settings_file), *landing_files(project)]
            state = digest([(name, signature(path)) for name, path in files])
            cursor = json.loads(context.cursor or "{}")
            if cursor.get("state") != state:
                cursor = {"state": state, "since": time.time(), "judged": None}
                context.update_cursor(json.dumps(cursor))
            if unfinished := [name for name, _ in files if name.lower().endswith(_UNFINISHED)]:
                return dg.SkipReason(f"{unfinished[0]} is still being copied.")
            if time.time() - cursor["since"] < project.settings().automation.quiet_seconds:
                return dg.SkipReason("Waiting for the files to stop changing.")
            today = datetime.date.today().isoformat()
            if cursor["judged"] == today:
                return dg.SkipReason("Nothing has changed.")
            if reason := _obstacle(project, graph, context.instance):
                return dg.SkipReason(reason)
            # Unchanged files are looked at again each day, since returns may have fallen overdue.
            changed = cursor["judged"] is None and not _is_shown(project, context.instance)
            due = changed or is_overdue_unreported(project)
        except (CreditStressError, OSError) as error:
            return dg.SkipReason(str(error))
        context.update_cursor(json.dumps(cursor | {"judged": today}))
        return dg.RunRequest() if due else dg.SkipReason("The current release is up to date.")

    return sensor


def quarterly_schedule(automation: AutomationSettings, job: Any) -> dg.ScheduleDefinition:
    return dg.ScheduleDefinition(
        name="quarterly",
        job=job,
        cron_schedule=automation.schedule,
        execution_timezone="UTC",
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Refreshes each quarter, soon after the returns are due.",
    )
