"""What resources/dagster_internals.py takes for granted. A failure here follows an upgrade."""

import inspect
import re
from pathlib import Path

import dagster as dg
import pytest
import sqlalchemy
from dagster._core.storage import sqlite

from pipelines.orchestration.instance import open_instance
from resources import dagster_internals as internals

ROOT = Path(__file__).parents[2]


@pytest.fixture
def instance(small):
    with open_instance(small, small.settings()) as opened:
        yield opened


@dg.asset(config_schema={"fail": dg.Field(bool, default_value=False)})
def figure(context):
    if context.op_execution_context.op_config["fail"]:
        raise dg.Failure("as asked")
    return dg.MaterializeResult(metadata={"rows": 3})


def test_no_other_module_reaches_into_dagster():
    private = re.compile(r"\bdagster\._|\bdg\._|dagster_celery\.\w|dagster_shared")
    packages = ("pipelines", "assets", "quality", "resources", "creditstress")
    files = (path for package in packages for path in (ROOT / package).rglob("*.py"))
    users = {path.name for path in files if private.search(path.read_text(encoding="utf-8"))}
    assert users == {"dagster_internals.py"}


def test_each_method_of_the_event_log_still_overrides_one_with_its_parameters():
    base = internals.EventLog.__base__
    for name, method in vars(internals.EventLog).items():
        if inspect.isfunction(method) and name not in ("_open", "_has"):
            theirs = inspect.signature(getattr(base, name)).parameters
            assert len(inspect.signature(method).parameters) == len(theirs), name


def test_dagsters_own_class_reads_the_log_and_ours_connects_once(small, instance, monkeypatch):
    opened, real = [], sqlalchemy.create_engine
    monkeypatch.setattr(
        sqlalchemy, "create_engine", lambda *a, **k: opened.append(a) or real(*a, **k)
    )
    run_id = dg.materialize([figure], instance=instance).run_id
    assert 1 <= len(opened) <= 2  # the run's file, and the index
    theirs = internals.EventLog.__base__(str(small.scratch / "dagster/history/runs"))
    assert theirs.get_logs_for_run(run_id) == instance.all_logs(run_id)
    assert theirs.all_asset_keys() == [figure.key]


def test_dagster_still_needs_its_sqlite_addresses_escaped():
    def opens(address):
        return sqlalchemy.make_url(address("/a%20b?", "runs")).database

    assert opens(internals._sqlite_address).endswith("/a%20b?/runs.db")
    assert not opens(sqlite.create_db_conn_string).endswith("/a%20b?/runs.db")


def test_the_last_attempt_and_the_cause_of_its_failure(instance):
    dg.materialize([figure], instance=instance)
    ((key, shown, last),) = internals.latest(instance, [figure.key, dg.AssetKey("other")])
    assert (key, shown.metadata["rows"].value, last) == (figure.key, 3, True)
    config = {"ops": {"figure": {"config": {"fail": True}}}}
    failed = dg.materialize([figure], instance=instance, run_config=config, raise_on_error=False)
    assert internals.cause_of_failure(failed.get_step_failure_events()[0]) == "as asked"
    assert [last for *_, last in internals.latest(instance, [figure.key])] == [False]


def test_a_launchs_status_can_be_set(instance):
    job = dg.Definitions([figure], jobs=[dg.define_asset_job("job")]).resolve_job_def("job")
    launch = instance.create_run_for_job(job, status=dg.DagsterRunStatus.STARTED)
    internals.report_cancelling(instance, launch)
    assert instance.get_run_by_id(launch.run_id).status == dg.DagsterRunStatus.CANCELING
    internals.report_failed(instance, launch, "Gone.")
    assert instance.get_run_by_id(launch.run_id).status == dg.DagsterRunStatus.FAILURE


def test_the_instance_has_no_queue_and_copies_no_output(instance):
    assert not isinstance(instance.run_coordinator, dg.QueuedRunCoordinator)
    assert type(instance.compute_log_manager).__name__ == "NoOpComputeLogManager"


def test_the_celery_application_has_our_options_and_dagsters_task():
    pytest.importorskip("dagster_celery", reason="needs the extra `cluster`")
    executor = internals.celery_executor("memory://", {"task_acks_late": True})
    application = internals.celery_application(executor)
    assert (application.conf.broker_url, application.conf.task_acks_late) == ("memory://", True)
    assert "execute_plan" in application.tasks
