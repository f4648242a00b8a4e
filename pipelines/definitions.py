"""A project's Dagster definitions."""

from contextlib import nullcontext
from functools import lru_cache, partial
from typing import Any

import dagster as dg

from assets.graph import build_graph
from pipelines.engine.run import joined_run
from pipelines.orchestration import automation
from pipelines.orchestration.dagster_assets import graph_assets
from pipelines.orchestration.execution import PROJECT_TAG, executor, new_run, run_resource
from resources.project import Project

JOB = "refresh"
# The event log has every message; on the console they would bury the few that matter.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def _job(project: Project) -> Any:
    return dg.define_asset_job(
        JOB,
        description="Recompute what has changed, reuse the rest, and publish a release.",
        run_tags={PROJECT_TAG: str(project.root)},
    )


def build_definitions(project: Project) -> dg.Definitions:
    """The code location. Each launch starts a run of its own."""
    settings = project.settings()
    graph, job = build_graph(settings), _job(project)
    opener = partial(new_run, project, graph)
    return dg.Definitions(
        assets=graph_assets(graph, graph.landing, graph.by_name),
        jobs=[job],
        sensors=[
            automation.observing_sensor(project, graph),
            automation.refreshing_sensor(project, graph, job, QUIET),
        ],
        schedules=[automation.quarterly_schedule(settings.automation, job, QUIET)],
        resources={"run": run_resource(project, opener)},
        executor=executor(settings, opener),
    )


@lru_cache(maxsize=1)  # Dagster asks more than once
def job_of_run(root: str, run_id: str, landing: str, steps: str) -> dg.JobDefinition:
    """The job of a run that has been started, cut down to the named landing assets and steps."""
    run = joined_run(Project(root), run_id)

    def opener(_: dg.DagsterRun) -> nullcontext:
        return nullcontext(run)

    return dg.Definitions(
        assets=graph_assets(run.graph, landing.split(), steps.split()),
        jobs=[_job(run.project)],
        resources={"run": run_resource(run.project, opener)},
        executor=executor(run.settings, opener),
    ).resolve_job_def(JOB)
