"""A project's Dagster definitions."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import dagster as dg

from assets.graph import Graph, build_graph
from creditstress.settings.execution import ClusterSettings
from pipelines.engine.run import Run, started_run
from pipelines.orchestration import seen
from pipelines.orchestration.automation import JOB, landing_sensor, quarterly_schedule
from pipelines.orchestration.dagster_assets import graph_assets, unseen_assets
from pipelines.orchestration.shape import shape
from resources.io_manager import ReferenceIOManager
from resources.project import Project

RUN_TAG = "creditstress/run"
# The event log has every message; on the console they would bury the few that matter.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@contextmanager
def _launched_run(project: Project, graph: Graph, launch: Any, instance: Any) -> Iterator[Run]:
    """The run of a launch from the UI, the sensor or the schedule."""
    automatic = (kind for kind in ("sensor", "schedule") if f"dagster/{kind}_name" in launch.tags)
    with started_run(project, next(automatic, "ui")) as run:
        if shape(run.graph) != shape(graph):
            raise dg.Failure("The settings have changed the graph. Reload the definitions.")
        instance.add_run_tags(launch.run_id, {RUN_TAG: run.run_id})
        seen.forget(run)
        yield run
        own_log = Path(instance.root_directory) == seen.dagster_home(project)
        if own_log and run.ended and launch.asset_selection is None:
            seen.remember(run)


def _run_resource(project: Project, graph: Graph, clustered: bool) -> dg.ResourceDefinition:
    @dg.resource(description="The run's journal.")
    def run_resource(context: dg.InitResourceContext) -> Iterator[Run]:
        if clustered:
            yield Run(project, context.run.tags[RUN_TAG])
            return
        with _launched_run(project, graph, context.run, context.instance) as run:
            yield run

    return run_resource


@dg.io_manager(required_resource_keys={"run"})
def _references(context: dg.InitResourceContext) -> ReferenceIOManager:
    return ReferenceIOManager(context.resources.run)


def _executor(
    project: Project, graph: Graph, cluster: ClusterSettings | None, run: Run | None
) -> dg.ExecutorDefinition:
    if cluster is None:
        return dg.in_process_executor  # a step in a process of its own would cost 1.7 s
    from pipelines.orchestration.cluster import cluster_executor

    return cluster_executor(cluster, None if run else partial(_launched_run, project, graph))


def build_definitions(project: Project, run: Run | None = None) -> dg.Definitions:
    """Each launch starts a run of its own, unless it is to carry out the `run` that is given."""
    settings = run.settings if run else project.settings()
    graph = run.graph if run else build_graph(settings)
    job = dg.define_asset_job(
        JOB,
        description="Recompute what has changed, reuse the rest, and publish a release.",
        config=QUIET,
    )
    journal = run or _run_resource(project, graph, clustered=settings.cluster is not None)
    return dg.Definitions(
        assets=unseen_assets(run) if run and settings.cluster is None else graph_assets(graph),
        jobs=[job],
        sensors=[] if run else [landing_sensor(project, graph, job)],
        schedules=[] if run else [quarterly_schedule(settings.automation, job)],
        resources={"run": journal, "io_manager": _references},
        executor=_executor(project, graph, settings.cluster, run),
    )


@lru_cache(maxsize=1)
def job_of_run(root: str, run_id: str) -> dg.JobDefinition:
    """How a worker finds the job of a run that the command line started."""
    project = Project(root)
    return build_definitions(project, Run(project, run_id)).resolve_job_def(JOB)
