"""Tying a launch in Dagster to a run of the project, under any of Dagster's executors.

The process that directs the launch opens the run, holds the project's lock and closes the run.
Each op joins it, wherever that is executed.
"""

import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import dagster as dg
from sqlalchemy.exc import DBAPIError

from assets.graph import Graph, stage_modules
from creditstress.audit import manifests
from creditstress.errors import CreditStressError
from creditstress.settings.root import Settings
from pipelines.engine.failures import explain
from pipelines.engine.run import STOPPED, Run, joined_run, started_run
from pipelines.orchestration.metadata import shape
from pipelines.terminal.console import say
from resources import dagster_internals
from resources.project import Project

RUN_TAG = "creditstress/run"
PROJECT_TAG = "creditstress/project"
_STATE_TAG = "creditstress/state"
_GRAPH_CHANGED = "The settings have changed the graph. Reload the definitions."

Opener = Callable[[dg.DagsterRun], AbstractContextManager[Run]]


@contextmanager
def new_run(project: Project, graph: Graph, launch: dg.DagsterRun) -> Iterator[Run]:
    """The run of a launch that began in Dagster. Its terminal is told why if it fails."""
    automatic = (kind for kind in ("sensor", "schedule") if f"dagster/{kind}_name" in launch.tags)
    try:
        with started_run(project, next(automatic, "ui")) as run:
            if shape(run.graph) != shape(graph):
                raise CreditStressError(_GRAPH_CHANGED)
            yield run
    except (CreditStressError, OSError) as error:
        say(f"The refresh failed. {explain(error)}")
        raise dg.Failure(explain(error), allow_retries=False) from None
    if problems := run.problems():
        say(f"Run {run.run_id} failed.", problems)
    elif manifests.current_id(project) == run.run_id:
        say(f"Published {run.run_id}.")


def open_launches(project: Project, instance: dg.DagsterInstance) -> list[dg.DagsterRun]:
    """The launches that have opened a run of this project, and not closed it."""
    started = [dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
    found = instance.get_runs(dg.RunsFilter(statuses=started, tags={_STATE_TAG: "open"}))
    return [launch for launch in found if Run(project, launch.tags[RUN_TAG]).exists]


def fail_killed_launches(project: Project, instance: dg.DagsterInstance) -> bool:
    """Whoever holds the lock knows the open launches to be dead. Were there any?"""
    killed = open_launches(project, instance)
    for launch in killed:
        instance.add_run_tags(launch.run_id, {_STATE_TAG: "killed"})
        dagster_internals.report_failed(instance, launch, "Its process was killed.")
    return bool(killed)


@contextmanager
def _opened(opener: Opener, launch: dg.DagsterRun, instance: dg.DagsterInstance) -> Iterator[Run]:
    # A launch may have copied its tags from another.
    instance.add_run_tags(launch.run_id, {_STATE_TAG: "opening"})
    with opener(launch) as run:
        fail_killed_launches(run.project, instance)
        instance.add_run_tags(launch.run_id, {RUN_TAG: run.run_id, _STATE_TAG: "open"})
        try:
            yield run
        except (KeyboardInterrupt, dg.DagsterExecutionInterruptedError):
            run.failure = STOPPED
            dagster_internals.report_cancelling(instance, launch)
            raise
        except DBAPIError as error:
            run.failure = f"Dagster's event log could not be written ({error.orig})."
            raise
        except Exception as error:
            run.failure = run.failure or explain(error)
            raise
        finally:
            instance.add_run_tags(launch.run_id, {_STATE_TAG: "closed"})


def run_resource(project: Project, opener: Opener) -> dg.ResourceDefinition:
    @dg.resource(description="The project's run: its settings, archived files and results so far.")
    def run(context: dg.InitResourceContext) -> Iterator[Run]:
        tags = context.instance.get_run_by_id(context.run.run_id).tags
        if _STATE_TAG in tags:
            yield joined_run(project, tags[RUN_TAG])
        else:  # `execute_in_process` goes round the job's executor
            with _opened(opener, context.run, context.instance) as opened:
                yield opened

    return run


class _WithinRun(dg.Executor):
    """One of Dagster's executors, with the project's run open around it."""

    def __init__(self, inner: dg.Executor, opener: Opener) -> None:
        self._inner, self._opener = inner, opener

    @property
    def retries(self) -> Any:
        return self._inner.retries

    def __getattr__(self, name: str) -> Any:
        """An executor finds its own options on the launch's executor, which is this one."""
        return getattr(self._inner, name)

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        with _opened(self._opener, plan_context.dagster_run, plan_context.instance) as run:
            for event in self._inner.execute(plan_context, execution_plan):
                if event.is_step_success or event.is_step_failure:
                    if record := run.records().get(event.step_key):
                        run.on_record(record)
                    elif event.is_step_failure and not run.failure:
                        run.failure = dagster_internals.cause_of_failure(event)
                yield event


def _processes(count: int) -> dict[str, Any]:
    """Where the system can, each step's process is forked from one that has made the imports."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return {"max_concurrent": count}
    ours = ["pipelines.definitions", *(module.__name__ for module in stage_modules())]
    preload = {"preload_modules": [*ours, "great_expectations"]}
    return {"max_concurrent": count, "start_method": {"forkserver": preload}}


def executor(settings: Settings, opener: Opener) -> dg.ExecutorDefinition:
    """Takes Dagster's usual `in_process` or `multiprocess` config; settings give the default."""
    local = {"in_process": dg.in_process_executor, "multiprocess": dg.multiprocess_executor}
    choices = {name: kind.config_schema.as_field() for name, kind in local.items()}
    default: dict[str, Any] = {"in_process": {}}
    if settings.cluster:
        choices["celery"], default = dg.Field({}), {"celery": {}}
    elif settings.execution.processes > 1:
        default = {"multiprocess": _processes(settings.execution.processes)}

    @dg.executor(
        name="creditstress",
        config_schema=dg.Field(dg.Selector(choices), default_value=default),
        requirements=lambda config: (
            [] if "in_process" in config else dg.multiple_process_executor_requirements()
        ),
    )
    def within_run(context: dg.InitExecutorContext) -> dg.Executor:
        ((name, config),) = context.executor_config.items()
        if settings.cluster and name == "celery":
            from pipelines.orchestration.cluster import cluster_executor

            return _WithinRun(cluster_executor(settings.cluster), opener)
        inner = local[name].executor_creation_fn(context._replace(executor_config=config))
        return _WithinRun(inner, opener)

    return within_run
