"""Carrying out a run from the command line with Dagster, so that its UI shows it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg
from sqlalchemy.exc import DBAPIError

from creditstress.errors import CreditStressError, StoreError
from creditstress.settings.execution import ClusterSettings
from pipelines.definitions import QUIET, RUN_TAG, build_definitions, job_of_run
from pipelines.engine.landing import LANDING_STEP
from pipelines.engine.publication import REPORT_ASSET, WAREHOUSE_ASSET
from pipelines.engine.run import Run
from pipelines.orchestration import seen
from pipelines.orchestration.automation import JOB
from pipelines.orchestration.instance import instance_folder
from pipelines.orchestration.metadata import asset_key
from resources.project import Project


@contextmanager
def open_instance(project: Project, cluster: ClusterSettings | None) -> Iterator[Any]:
    try:
        with (
            instance_folder(project, cluster) as folder,
            dg.DagsterInstance.from_config(str(folder)) as instance,
        ):
            yield instance
    except DBAPIError as error:
        raise StoreError(
            f"Dagster's event log could not be written ({error.orig}). Check the disk's free "
            f"space. If it is damaged, delete {seen.dagster_home(project)}; it has no results."
        ) from None


@contextmanager
def _following(run: Run) -> Iterator[None]:
    """Report the steps that other processes add to the journal."""
    done, known, view = threading.Event(), set(run.records()), Run(run.project, run.run_id)

    def follow() -> None:
        while not done.wait(0.5):
            for name in sorted(set(view.records()) - known):
                known.add(name)
                run.on_record(view.records()[name])

    follower = threading.Thread(target=follow, daemon=True)
    follower.start()
    try:
        yield
    finally:
        done.set()
        follower.join()


def _execute(run: Run, **options: Any) -> Any:
    if run.settings.cluster is None:
        job = build_definitions(run.project, run).resolve_job_def(JOB)
        return job.execute_in_process(**options)
    chosen = [WAREHOUSE_ASSET, REPORT_ASSET]
    for name in seen.unseen_steps(run):
        chosen += run.graph.landing if name == LANDING_STEP else run.graph.by_name[name].assets
    job = dg.build_reconstructable_job(
        job_of_run.__module__, job_of_run.__name__, (str(run.project.root), run.run_id)
    )
    with _following(run):
        return dg.execute_job(job, asset_selection=list(map(asset_key, chosen)), **options)


def launch(run: Run) -> None:
    """Launch the unseen steps and the release. A step's own failure is left in its record."""
    if cluster := run.settings.cluster:
        from pipelines.orchestration.cluster import require_cluster

        require_cluster(cluster)
    with open_instance(run.project, cluster) as instance:
        seen.forget(run)
        result = _execute(
            run,
            run_config=QUIET,
            instance=instance,
            raise_on_error=False,
            tags={RUN_TAG: run.run_id},
        )
    if result.success:
        seen.remember(run)
    elif all(record.succeeded for record in run.records().values()):
        ends = (event.event_specific_data for event in result.all_events if event.is_failure)
        said = (str((end.error.cause or end.error).message).strip() for end in ends if end.error)
        raise CreditStressError(run.failure or "\n".join(said) or "Dagster did not finish the run.")
