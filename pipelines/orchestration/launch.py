"""Having Dagster carry out a run that the command line has started."""

import dagster as dg

from assets.graph import SETTINGS_ASSET
from pipelines.definitions import QUIET, job_of_run
from pipelines.engine.run import STOPPED, Run
from pipelines.orchestration.instance import open_instance, unshown


def launch(run: Run) -> None:
    """Launch the steps that are not stored or not shown, and the release. Failures stay in `run`.

    Leaving the others out saves some hundredths of a second for each of their assets.
    """
    if run.settings.cluster:
        from pipelines.orchestration.cluster import require_cluster

        require_cluster(run.settings.cluster)
    with open_instance(run.project, run.settings) as instance:
        stored = run.records()
        news = unshown(instance, stored)
        # The settings' asset carries a check on the whole of landing/.
        landing = [asset for asset in run.graph.landing if asset in {SETTINGS_ASSET, *news}]
        steps = [s.name for s in run.graph.steps if s.name not in stored or news & set(s.assets)]
        arguments = (str(run.project.root), run.run_id, " ".join(landing), " ".join(steps))
        job = dg.build_reconstructable_job(job_of_run.__module__, job_of_run.__name__, arguments)
        result = dg.execute_job(job, instance, run_config=QUIET)
    if run.failure == STOPPED:
        raise KeyboardInterrupt
    if not (result.success or run.problems()):
        run.failure = "Dagster did not finish the run. `creditstress ui` shows its log."
