"""What watches a project's files, and launches a refresh by itself."""

import datetime
import json
import time
from typing import Any

import dagster as dg

from assets.graph import Graph, build_graph
from creditstress.audit.seals import digest
from creditstress.errors import CreditStressError
from creditstress.settings.execution import AutomationSettings
from pipelines.engine import plan
from pipelines.engine.landing import LANDING_STEP
from pipelines.engine.publication import is_overdue_unreported
from pipelines.orchestration.execution import PROJECT_TAG, fail_killed_launches, open_launches
from pipelines.orchestration.instance import unshown
from pipelines.orchestration.metadata import asset_key, shape
from resources.archive import landing_files, signature
from resources.project import Project

_UNFINISHED = (".part", ".partial", ".crdownload", ".download", ".filepart", ".tmp")
_WAITING = [getattr(dg.DagsterRunStatus, name) for name in ("QUEUED", "NOT_STARTED", "STARTING")]
_LONGEST_START = datetime.timedelta(minutes=5)
_ALWAYS_ON = {"minimum_interval_seconds": 5, "default_status": dg.DefaultSensorStatus.RUNNING}


def _still_files(project: Project, context: dg.SensorEvaluationContext, seconds: float) -> Any:
    """The sensor's cursor, once no file has changed for so long. A change starts a new cursor."""
    files = [("settings", project.settings_file), *landing_files(project)]
    state = digest([(name, signature(path)) for name, path in files])
    cursor = json.loads(context.cursor or "{}")
    if cursor.get("state") != state:
        cursor = {"state": state, "since": time.time(), "judged": None}
        context.update_cursor(json.dumps(cursor))
    if unfinished := [name for name, _ in files if name.lower().endswith(_UNFINISHED)]:
        raise CreditStressError(f"{unfinished[0]} is still being copied.")
    if time.time() - cursor["since"] < seconds:
        raise CreditStressError("Waiting for the files to stop changing.")
    return cursor


def observing_sensor(project: Project, graph: Graph) -> dg.SensorDefinition:
    @dg.sensor(
        name="landing_observed",
        description="Notes each change of the files or settings, so that what reads them is shown "
        "as out of date. It launches nothing.",
        **_ALWAYS_ON,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        try:
            cursor = _still_files(project, context, 0)
            if cursor["judged"]:
                return dg.SkipReason("Nothing has changed.")
            _, landing = plan.landed(project, graph)
        except (CreditStressError, OSError) as error:
            return dg.SkipReason(str(error))
        events = [
            dg.AssetMaterialization(
                asset_key(asset),
                description="Seen in the project folder. The next run archives it.",
                tags={"dagster/data_version": landing.hashes[asset]},
            )
            for asset in sorted(unshown(context.instance, {LANDING_STEP: landing}))
        ]
        context.update_cursor(json.dumps(cursor | {"judged": True}))
        return dg.SensorResult(asset_events=events)

    return sensor


def _require_no_launch_waiting(project: Project, instance: dg.DagsterInstance) -> None:
    """One that has been starting for long will never start, and must not hold up the others."""
    recent = datetime.datetime.now(datetime.UTC) - _LONGEST_START
    ours = {PROJECT_TAG: str(project.root)}
    if instance.get_runs(dg.RunsFilter(statuses=_WAITING, tags=ours, updated_after=recent)):
        raise CreditStressError("A refresh is starting.")


def _is_out_of_date(project: Project, instance: dg.DagsterInstance) -> bool:
    records = plan.published_again(project)
    return records is None or bool(unshown(instance, records))


def refreshing_sensor(project: Project, graph: Graph, job: Any, config: Any) -> dg.SensorDefinition:
    @dg.sensor(
        name="landing_changed",
        job=job,
        description="Refreshes once the landing files and the settings have stopped changing.",
        **_ALWAYS_ON,
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        today, instance = datetime.date.today().isoformat(), context.instance
        try:
            settings = project.settings()
            cursor = _still_files(project, context, settings.automation.quiet_seconds)
            if open_launches(project, instance):
                with project.locked():  # raises while a refresh is running
                    killed = fail_killed_launches(project, instance)
                if killed and not cursor.get("retried"):  # only once: it may be killed again
                    cursor |= {"judged": None, "retried": True}
                    context.update_cursor(json.dumps(cursor))
            if cursor["judged"] == today:
                return dg.SkipReason("Nothing has changed.")
            if shape(build_graph(settings)) != shape(graph):
                return dg.SkipReason("The settings have changed the graph. Reload the definitions.")
            _require_no_launch_waiting(project, instance)
            with project.locked():
                pass
            # Unchanged files are looked at again each day, since returns may have fallen overdue.
            changed = cursor["judged"] is None and _is_out_of_date(project, instance)
            due = changed or is_overdue_unreported(project)
        except (CreditStressError, OSError) as error:
            return dg.SkipReason(str(error))
        context.update_cursor(json.dumps(cursor | {"judged": today}))
        if due:
            return dg.RunRequest(run_config=config)
        return dg.SkipReason("The current release is up to date.")

    return sensor


def quarterly_schedule(
    settings: AutomationSettings, job: Any, config: Any
) -> dg.ScheduleDefinition:
    return dg.ScheduleDefinition(
        name="quarterly",
        job=job,
        run_config=config,
        cron_schedule=settings.schedule,
        execution_timezone="UTC",
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Refreshes each quarter, soon after the returns are due.",
    )
