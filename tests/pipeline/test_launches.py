"""Launches on an instance of a team's own, with any executor, whole or in part, ended or killed."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import dagster as dg
import pytest

from assets.graph import build_graph
from creditstress.audit import manifests
from pipelines.definitions import build_definitions
from pipelines.orchestration import automation
from pipelines.orchestration.instance import open_instance
from pipelines.orchestration.metadata import asset_key
from resources.project import Project
from tests.small import build, command, configure, get, hashes, put, scenario, set_cell

ROOT = Path(__file__).parents[2]
STATUS = dg.DagsterRunStatus


def last_run(project):
    return manifests.read_manifest(project, manifests.run_ids(project)[-1])


def made(result):
    events = result.get_asset_materialization_events()
    return {
        e.asset_key.to_user_string(): e.materialization.tags["dagster/data_version"] for e in events
    }


def launch(project, instance=None, assets=None, checks=None):
    job = build_definitions(project).resolve_job_def("refresh")
    if assets is not None:
        job = job.get_subset(
            asset_selection=set(map(asset_key, assets)), asset_check_selection=checks
        )
    return job.execute_in_process(instance=instance, raise_on_error=False)


@pytest.fixture
def new_lgd(built):
    """Only the losses are out of date. The anchors read the LGD too, and come out the same."""
    configure(built, "lgd = 0.5", instead_of="lgd = 0.45")
    assert launch(built, assets=["prepared/anchor_pds"]).success


@pytest.fixture
def tick(monkeypatch):
    """Evaluates the refreshing sensor once the files have been still for long enough."""
    clock = [1000.0]
    monkeypatch.setattr(automation, "time", type("Clock", (), {"time": lambda: clock[0]}))

    def evaluate(project, context):
        sensor = build_definitions(project).resolve_sensor_def("landing_changed")
        sensor(context)
        clock[0] += 100
        return sensor(context)

    return evaluate


def test_multiprocess_on_another_instance_gives_the_same_hashes(built, new_lgd, tmp_path):
    (home := tmp_path / "team").mkdir()
    (home / "dagster.yaml").write_text("telemetry: {enabled: false}")
    config = {"execution": {"config": {"multiprocess": {"max_concurrent": 2}}}}
    arguments = ["asset", "materialize", "-m", "pipelines.workspace"]
    arguments += ["--select", "lambda_3/expected_losses,release/warehouse"]
    result = subprocess.run(
        [sys.executable, "-m", "dagster", *arguments, "--config-json", json.dumps(config)],
        env=os.environ | {"DAGSTER_HOME": str(home), "CREDITSTRESS_PROJECT": str(built.root)},
        capture_output=True,
        text=True,
        cwd=ROOT,
    )
    assert result.returncode == 0, result.stderr[-3000:]
    published = last_run(built)
    assert (published["status"], len(manifests.run_ids(built))) == ("published", 3)
    with dg.DagsterInstance.from_config(str(home)) as instance:
        (run,) = instance.get_runs()
        assert len(instance.all_logs(run.run_id, dg.DagsterEventType.STEP_WORKER_STARTED)) == 2
    for entry in (built.scratch / "memo").iterdir():
        entry.unlink()
    assert {a: m["hash"] for a, m in manifests.outputs(published).items()} == hashes(build(built))


def test_it_runs_beside_another_code_location(built, new_lgd, tmp_path):
    (home := tmp_path / "team").mkdir()
    (home / "dagster.yaml").write_text(
        "telemetry: {enabled: false}\n"
        "run_coordinator: {module: dagster.core.run_coordinator, class: DefaultRunCoordinator}\n"
    )
    (other := tmp_path / "other.py").write_text(
        "import dagster as dg\n"
        "defs = dg.Definitions([dg.AssetSpec('theirs')], jobs=[dg.define_asset_job('refresh')])\n"
    )
    ours = {"module_name": "pipelines.workspace", "location_name": "creditstress"}
    locations = [{"python_module": ours}, {"python_file": str(other)}]
    (workspace := tmp_path / "workspace.yaml").write_text(json.dumps({"load_from": locations}))
    arguments = ["job", "launch", "-w", str(workspace), "-l", "creditstress", "-j", "refresh"]
    result = subprocess.run(
        [sys.executable, "-m", "dagster", *arguments],
        env=os.environ | {"DAGSTER_HOME": str(home), "CREDITSTRESS_PROJECT": str(built.root)},
        capture_output=True,
        text=True,
        cwd=tmp_path,
    )
    assert result.returncode == 0, result.stderr[-3000:]
    with dg.DagsterInstance.from_config(str(home)) as instance:
        assert [run.status for run in instance.get_runs()] == [STATUS.SUCCESS]
    published = last_run(built)
    assert (published["status"], published["settings"]["losses"]["lgd"]) == ("published", 0.5)


def test_each_step_is_computed_inside_its_own_op(small):
    assert command("refresh", small.root).status == 0
    seconds = {step["step"]: step["seconds"] for step in last_run(small)["steps"]}
    with open_instance(small, small.settings()) as instance:
        stats = instance.get_run_step_stats(instance.get_runs()[0].run_id)
    shown = {s.step_key: s.end_time - s.start_time for s in stats}
    assert all(shown[step] >= taken - 0.001 for step, taken in seconds.items())


def test_one_asset_of_several_that_a_step_makes(built, new_lgd):
    alone = made(launch(built, assets=["lambda_3/scenario_summary"]))
    assert last_run(built)["status"] == "unpublished"
    assert alone == {"lambda_3/scenario_summary": hashes(build(built))["lambda_3/scenario_summary"]}


def test_an_asset_whose_input_is_out_of_date_takes_the_last_one_and_is_not_published(built):
    with dg.DagsterInstance.ephemeral() as instance:
        inputs = ["lambda_3/projections", "prepared/bank_loans", "prepared/modelled_segments"]
        before = made(launch(built, instance, inputs))
        assert len(before) == 3
        configure(built, "[projection.path]\nhold = 1")
        assert launch(built, instance, ["lambda_3/expected_losses"]).success
        step = next(s for s in last_run(built)["steps"] if s["step"] == "losses_lambda_3")
        assert step["inputs"] == before
        assert not launch(
            built, instance, ["lambda_3/expected_losses", "release/warehouse"]
        ).success
    assert manifests.run_number(manifests.current_id(built)) == 1
    assert not launch(built, assets=["lambda_3/expected_losses"]).success
    assert "lambda_3/projections has not been materialized" in last_run(built)["error"]


@pytest.mark.parametrize(
    ("asset", "check"),
    [("checked/a2", "impaired_within_total"), ("release/warehouse", "returns_on_time")],
)
def test_one_check_alone(built, asset, check):
    result = launch(built, assets=[], checks={dg.AssetCheckKey(asset_key(asset), check)})
    assert result.success
    assert [found.check_name for found in result.get_asset_check_evaluations()] == [check]
    assert not made(result)
    assert manifests.run_number(manifests.current_id(built)) == 1


def test_a_failed_launch_says_why_and_no_more(built, capfd):
    set_cell(built, "a2/history.csv", 41, "impaired_loans", 912400)
    with open_instance(built, built.settings()) as instance:
        assert not launch(built, instance).success
    said = capfd.readouterr().err.splitlines()
    assert len(said) < 5
    assert any(line.startswith("landing/a2/history.csv, row 41") for line in said)


def test_a_failure_is_no_longer_shown_once_the_file_is_put_back(built):
    assert command("refresh", built.root).status == 0
    good = (built.landing / "a2/history.csv").read_bytes()
    set_cell(built, "a2/history.csv", 41, "impaired_loans", 912400)
    assert command("refresh", built.root).status == 1
    (built.landing / "a2/history.csv").write_bytes(good)
    assert json.loads(command("refresh", built.root, "--json").out)["computed"] == []
    with open_instance(built, built.settings()) as instance:
        latest = instance.get_runs()[0].run_id
        assert instance.get_latest_materialization_event(asset_key("checked/a2")).run_id == latest


def stopped_by(project, how):
    """A refresh from the command line that gets this signal once its first step has ended."""
    put(project, "scenarios/worse.csv", scenario(get(project, "macro/history.csv"), 1.4))
    with subprocess.Popen(
        [sys.executable, "-m", "pipelines", "refresh", project.root],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        next(line for line in process.stderr if line.startswith("["))
        process.send_signal(how)
        return process.stderr.read(), process.wait()


def test_ctrl_c(built):
    said, status = stopped_by(built, signal.SIGINT)
    assert (said.splitlines()[-1], status) == ("Stopped.", 130)
    assert last_run(built)["error"] == "Stopped by the user."
    with open_instance(built, built.settings()) as instance:
        assert [run.status for run in instance.get_runs()] == [STATUS.CANCELED]


def test_neither_a_killed_refresh_nor_a_strangers_run_holds_up_the_sensor(built, tick):
    @dg.job
    def unrelated():
        pass

    stopped_by(built, signal.SIGKILL)
    with open_instance(built, built.settings()) as instance:
        (killed,) = instance.get_runs()
        assert killed.status == STATUS.STARTED
        others = [
            instance.create_run_for_job(unrelated, status=status)
            for status in (STATUS.STARTED, STATUS.NOT_STARTED)
        ]
        with built.locked():  # as if it were still running
            assert isinstance(tick(built, dg.build_sensor_context(instance)), dg.SkipReason)
        assert instance.get_run_by_id(killed.run_id).status == STATUS.STARTED
        assert isinstance(tick(built, dg.build_sensor_context(instance)), dg.RunRequest)
        assert instance.get_run_by_id(killed.run_id).status == STATUS.FAILURE
        assert all(instance.get_run_by_id(run.run_id).status == run.status for run in others)


@pytest.mark.parametrize("elsewhere", [False, True])
def test_the_log_is_kept_where_it_is_asked_for_whatever_the_folders_name(
    built, tmp_path, elsewhere
):
    project = Project(built.root.rename(tmp_path / "Q3%20run?"))
    if elsewhere:
        configure(project, f"[execution]\ndagster_folder = '{tmp_path / 'local%20disk'}'")
    with open_instance(project, project.settings()) as instance:
        assert launch(project, instance, ["raw/a2"]).success
    folders = {path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.db")}
    assert folders == {"local%20disk" if elsewhere else "Q3%20run?"}
    assert {path.name for path in tmp_path.iterdir()} == folders | {"Q3%20run?"}


def test_with_no_project_named_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CREDITSTRESS_PROJECT", raising=False)
    with pytest.raises(Exception, match="Set CREDITSTRESS_PROJECT"):
        import pipelines.workspace  # noqa: F401
    assert not list(tmp_path.iterdir())


def test_a_changed_file_is_noted_once_and_alone(built):
    sensor = build_definitions(built).resolve_sensor_def("landing_observed")
    with dg.DagsterInstance.ephemeral() as instance:
        assert launch(built, instance, build_graph(built.settings()).landing).success

        def noted(cursor):
            tick = sensor.evaluate_tick(dg.build_sensor_context(instance, cursor))
            return [event.asset_key.to_user_string() for event in tick.asset_events], tick.cursor

        assets, cursor = noted(None)
        assert assets == []
        set_cell(built, "macro/history.csv", 5, "unemployment", 6.25)
        assets, cursor = noted(cursor)
        assert (assets, noted(cursor)[0]) == (["landing/macro"], [])
