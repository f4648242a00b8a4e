"""A project's Dagster definitions."""

from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from assets.graph import Graph, build_graph
from pipelines import seen
from pipelines.automation import JOB, landing_sensor, quarterly_schedule
from pipelines.dagster_assets import graph_assets
from pipelines.run import Run, started_run
from pipelines.shape import shape
from resources.io_manager import ReferenceIOManager
from resources.project import Project


def _run_resource(project: Project, graph: Graph) -> dg.ResourceDefinition:
    @dg.resource(description="The run's journal. It holds the project's lock until the run ends.")
    def run_resource(context: dg.InitResourceContext) -> Iterator[Run]:
        tags = context.run.tags
        automatic = (kind for kind in ("sensor", "schedule") if f"dagster/{kind}_name" in tags)
        with started_run(project, next(automatic, "ui")) as run:
            if shape(run.graph) != shape(graph):
                raise dg.Failure("The settings have changed the graph. Reload the definitions.")
            seen.forget(run)
            yield run
            own_log = Path(context.instance.root_directory) == seen.dagster_home(project)
            if own_log and run.ended and context.run.asset_selection is None:
                seen.remember(run)

    return run_resource


@dg.io_manager(required_resource_keys={"run"})
def _references(context: dg.InitResourceContext) -> ReferenceIOManager:
    return ReferenceIOManager(context.resources.run)


def build_definitions(project: Project, run: Run | None = None) -> dg.Definitions:
    """Each launch starts a run of its own, unless it is to carry out the `run` that is given."""
    settings = run.settings if run else project.settings()
    graph = run.graph if run else build_graph(settings)
    job = dg.define_asset_job(
        JOB, description="Recompute what has changed, reuse the rest, and publish a release."
    )
    return dg.Definitions(
        assets=graph_assets(graph),
        jobs=[job],
        sensors=[] if run else [landing_sensor(project, graph, job)],
        schedules=[] if run else [quarterly_schedule(settings.automation, job)],
        resources={"run": run or _run_resource(project, graph), "io_manager": _references},
        # A step costs 0.1 s in this process, and 1.7 s in one of its own.
        executor=dg.in_process_executor,
    )
