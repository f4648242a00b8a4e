"""Carrying out a run from the command line with Dagster, so that its UI shows it."""

import dagster as dg

from creditstress.errors import CreditStressError
from pipelines import seen
from pipelines.automation import JOB
from pipelines.definitions import build_definitions
from pipelines.instance import prepared_home
from pipelines.landing import LANDING_STEP
from pipelines.metadata import asset_key
from pipelines.publication import REPORT_ASSET, WAREHOUSE_ASSET
from pipelines.run import Run

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def launch(run: Run, steps: list[str]) -> None:
    """Launch `steps` and the release. A step's own failure is left in its record."""
    graph = run.graph
    chosen = [WAREHOUSE_ASSET, REPORT_ASSET]
    for name in steps:
        chosen += graph.landing if name == LANDING_STEP else graph.by_name[name].assets
    job = build_definitions(run.project, run).resolve_job_def(JOB)
    with dg.DagsterInstance.from_config(str(prepared_home(run.project))) as instance:
        seen.forget(run)
        result = job.execute_in_process(
            run_config=_QUIET,
            instance=instance,
            asset_selection=[asset_key(asset) for asset in chosen],
            raise_on_error=False,
            tags={"creditstress/run": run.run_id},
        )
    if result.success:
        seen.remember(run)
    elif all(record.succeeded for record in run.records().values()):
        ends = (event.event_specific_data for event in result.all_events if event.is_failure)
        said = (str((end.error.cause or end.error).message).strip() for end in ends if end.error)
        raise CreditStressError(run.failure or "\n".join(said) or "Dagster did not finish the run.")
