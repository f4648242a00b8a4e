import datetime
import json
import os
from pathlib import Path

import dagster as dg
import pytest

from assets.graph import build_graph
from creditstress.audit import manifests
from pipelines.definitions import build_definitions
from pipelines.engine.publication import is_overdue_unreported
from pipelines.orchestration import automation
from pipelines.orchestration.instance import open_instance
from pipelines.orchestration.metadata import asset_key
from resources.project import Project
from tests.small import build, command, configure, get, put, scenario, set_cell, table

SNAPSHOT = Path(__file__).with_name("graph.txt")


def test_the_demos_graph_is_as_reviewed(demo_project):
    """A change of lineage shows in review. UPDATE_SNAPSHOTS=1 rewrites the file."""
    graph = build_graph(Project(demo_project).settings())
    lines = sorted(
        f"{', '.join(s.assets)} <- {', '.join(graph.upstream(s))}\n" for s in graph.steps
    )
    if os.environ.get("UPDATE_SNAPSHOTS"):
        SNAPSHOT.write_text("".join(lines))
    assert SNAPSHOT.read_text() == "".join(lines)


def test_every_asset_of_the_demo_is_described_and_checked(demo_project):
    definitions = build_definitions(Project(demo_project))
    dg.Definitions.validate_loadable(definitions)
    checked = {key.asset_key for assets in definitions.assets for key in assets.check_keys}
    for spec in definitions.resolve_all_asset_specs():
        assert spec.description
        assert spec.metadata["dagster/column_schema"].columns
        assert Path(spec.metadata["dagster/code_references"].code_references[0].file_path).is_file()
        assert spec.key in checked


def test_a_refresh_shows_every_asset_and_then_launches_only_what_changed(built):
    first = command("refresh", built.root, "--json")
    assert json.loads(first.out)["computed"] == []
    with open_instance(built, built.settings()) as instance:
        assert not instance.telemetry_enabled
        for asset, made in manifests.outputs(manifests.published_manifest(built, None)).items():
            shown = instance.get_latest_materialization_event(
                asset_key(asset)
            ).asset_materialization
            assert shown.tags["dagster/data_version"] == made["hash"]
            assert shown.metadata["dagster/row_count"].value == made["rows"]
            assert "preview" in shown.metadata
            assert ("chart" in shown.metadata) or asset != "lambda_3/pd_history"
        assert command("refresh", built.root).status == 0
        assert len(instance.get_runs()) == 1
        configure(built, "lgd = 0.5", instead_of="lgd = 0.45")
        second = command("refresh", built.root)
        launched = {
            stats.step_key for stats in instance.get_run_step_stats(instance.get_runs()[0].run_id)
        }
        landed = (
            instance.get_latest_materialization_event(asset_key(f"landing/{name}")).run_id
            for name in ("settings", "a2")
        )
        assert list(landed) == [run.run_id for run in instance.get_runs()]
    assert {"archive_landing", "losses_lambda_3", "release__warehouse"} <= launched
    assert not [step for step in launched if step.startswith(("read_", "check_"))]
    loss = (
        table(built, "expected_losses")
        .query("scenario == 'stress' and model == 'arx'")["loss"]
        .sum()
    )
    assert f" {loss:,.0f} " in next(
        line for line in second.out.splitlines() if line.startswith("stress")
    )
    assert built.current_report.read_text().startswith("<!")


def test_a_launch_from_the_ui_stops_at_a_failed_check(built):
    set_cell(built, "a2/history.csv", 41, "impaired_loans", 912400)
    job = build_definitions(built).resolve_job_def("refresh")
    result = job.execute_in_process(raise_on_error=False)
    failed = [e for e in result.get_asset_check_evaluations() if not e.passed and e.blocking]
    assert [check.check_name for check in failed] == ["impaired_within_total"]
    made = {event.asset_key for event in result.get_asset_materialization_events()}
    assert asset_key("checked/n3") in made
    assert not made & set(
        map(asset_key, ("checked/a2", "lambda_3/pd_history", "release/warehouse"))
    )
    last = manifests.read_manifest(built, manifests.run_ids(built)[-1])
    assert (last["status"], last["trigger"]) == ("failed", "ui")
    alone = job.execute_in_process(
        raise_on_error=False, asset_selection=[asset_key("release/warehouse")]
    )
    assert not alone.success
    assert manifests.run_number(manifests.current_id(built)) == 1


def test_the_sensor_launches_once_files_have_finished_copying(built, monkeypatch):
    clock = [1000.0]
    monkeypatch.setattr(automation, "time", type("Clock", (), {"time": lambda: clock[0]}))
    sensor = build_definitions(built).resolve_sensor_def("landing_changed")
    with dg.DagsterInstance.ephemeral() as instance:
        context = dg.build_sensor_context(instance=instance)

        def launches(seconds):
            clock[0] += seconds
            return isinstance(sensor(context), dg.RunRequest)

        path = scenario(get(built, "macro/history.csv"), 1.4)
        put(built, "scenarios/worse.csv", path[:3])
        assert not launches(0)
        put(built, "scenarios/worse.csv", path)
        assert [launches(25), launches(25), launches(10), launches(60)] == [
            False,
            False,
            True,
            False,
        ]
        put(built, "a2/next.csv.crdownload", path)
        assert [launches(0), launches(60)] == [False, False]
        (built.landing / "a2/next.csv.crdownload").unlink()
        with built.locked():
            assert [launches(0), launches(60)] == [False, False]
        assert launches(5)
        configure(built, "lambdas = [2, 3]", instead_of="lambdas = [3]")
        assert [launches(0), launches(60)] == [False, False]


@pytest.mark.parametrize(("today", "overdue"), [("2020-05-15", False), ("2020-05-16", True)])
def test_returns_fall_overdue_after_45_days(built, monkeypatch, today, overdue):
    def set_date(text):
        date = type("Date", (), {"today": lambda: datetime.date.fromisoformat(text)})
        monkeypatch.setattr(
            "pipelines.engine.publication.datetime", type("Calendar", (), {"date": date})
        )

    set_date(today)
    build(built)
    assert (
        table(built, "checks").query("check_name == 'returns_on_time'")["passed"].item() != overdue
    )
    set_date("2020-06-01")
    assert is_overdue_unreported(built) != overdue


def test_the_schedule_follows_each_due_date(small):
    schedule = build_definitions(small).resolve_schedule_def("quarterly")
    assert (schedule.cron_schedule, schedule.job_name) == ("0 6 16 2,5,8,11 *", "refresh")
