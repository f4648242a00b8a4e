"""Results taken over scenario by scenario are those of a call with every scenario."""

import shutil

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assets.step import ByScenario
from creditstress.release import database_path
from creditstress.tables.schema import Column, Table
from pipelines.engine.by_scenario import Earlier, updated
from pipelines.engine.executor import Executor
from pipelines.engine.run import started_run
from resources.project import Project
from tests.small import build, command, get, put, scenario, table

SCENARIO, VALUE = Column("scenario", "text", ""), Column("value", "number", "")
GAPS = Table("gaps", "", (SCENARIO, VALUE), key=("scenario",))
NEGATIVES = Table("negatives", "", (VALUE,))
BESIDE_BASELINE = ByScenario(frozenset({"baseline"}))


def paths(**values):
    return {"paths": GAPS.conform(pd.DataFrame(values.items(), columns=GAPS.names))}


def model(inputs):
    rows = inputs["paths"]
    usual = rows.loc[rows["scenario"] == "baseline", "value"].item()
    gaps = rows.assign(value=rows["value"] - usual)
    return [GAPS.conform(gaps), NEGATIVES.conform(rows[rows["value"] < 0])]


def update(before, now, by=BESIDE_BASELINE):
    asked = []

    def call(inputs):
        asked.extend(inputs["paths"]["scenario"])
        return model(inputs)

    earlier = Earlier(before, dict(zip((GAPS, NEGATIVES), model(before), strict=True)))
    return updated(by, earlier, now, call), asked


def test_only_new_changed_and_shared_scenarios_are_computed():
    now = paths(baseline=1, added=7, edited=5, kept=2)
    found, asked = update(paths(baseline=1, edited=4, gone=3, kept=2), now)
    assert asked == ["added", "baseline", "edited"]
    assert GAPS.conform(found[0]).equals(model(now)[0])


@pytest.mark.parametrize(
    ("before", "now"),
    [
        pytest.param(paths(baseline=1, a=2), paths(baseline=0, a=2), id="a shared scenario moves"),
        pytest.param(
            paths(baseline=1, a=-2), paths(baseline=1, a=-2, b=3), id="an unkeyed row is a's"
        ),
        pytest.param(
            paths(baseline=1, a=2), paths(baseline=1, a=2, b=-3), id="an unkeyed row is new"
        ),
    ],
)
def test_what_cannot_be_told_apart_is_computed_whole(before, now):
    assert update(before, now)[0] is None


def test_rows_without_a_scenario_count_for_all():
    def with_common(value):
        common = pd.DataFrame({"scenario": pd.Series([None], dtype="str"), "value": value})
        return paths(baseline=1, a=2) | {"common": common}

    assert update(with_common(1.0), with_common(1.0))[0] is not None
    assert update(with_common(1.0), with_common(2.0))[0] is None


def test_a_step_that_reads_named_scenarios_waits_for_those():
    by = ByScenario(frozenset({"baseline", "a"}), only_shared=True)
    found, asked = update(paths(baseline=1, a=2), paths(baseline=1, a=2, b=3), by)
    assert (found[0]["value"].tolist(), asked) == ([1, 0], [])
    assert update(paths(baseline=1, a=2), paths(baseline=1, a=3), by)[0] is None


def test_every_step_of_the_demo_keeps_its_promise(demo_project, tmp_path, monkeypatch):
    project = Project(shutil.copytree(demo_project, tmp_path / "demo", symlinks=True))
    severe = get(project, "scenarios/severe_recession.csv")
    worse = severe.assign(unemployment_rate=severe["unemployment_rate"] + 0.3)
    put(project, "scenarios/a_short_one.csv", worse[:11])
    taken_over, original = set(), Executor._call_for_changes

    def spy(self, step, blank, values):
        found = original(self, step, blank, values)
        taken_over.update([step.name] if found else [])
        return found

    monkeypatch.setattr(Executor, "_call_for_changes", spy)
    with started_run(project, "command") as run:
        run.execute_all()
        promising = [step for step in run.graph.steps if step.by_scenario]
        assert taken_over == {step.name for step in promising}
        afresh = Executor(run.graph, run.store, None, None)
        for step in promising:
            record = run.records()[step.name]
            assert record.outputs
            assert afresh.execute(step, record.inputs).outputs == record.outputs, step.name


def test_a_withdrawn_scenario_leaves_no_trace_in_the_next_database(built):
    before = table(built, "projections")
    put(built, "scenarios/hush-hush.csv", scenario(get(built, "macro/history.csv"), 1.4))
    assert b"hush-hush" in database_path(built, build(built).manifest).read_bytes()
    (built.landing / "scenarios/hush-hush.csv").unlink()
    put(built, "scenarios/other.csv", scenario(get(built, "macro/history.csv"), 0.5))
    assert b"hush-hush" not in database_path(built, build(built).manifest).read_bytes()
    after = table(built, "projections").query("scenario != 'other'")
    assert after.reset_index(drop=True).equals(before)


def test_the_tables_that_a_scenario_leaves_alone_are_loaded_once_unless_damaged(built):
    (foundation,) = (built.scratch / "foundation").glob("*.duckdb")
    made = foundation.stat().st_ino
    put(built, "scenarios/a.csv", scenario(get(built, "macro/history.csv"), 1.4))
    build(built)
    assert foundation.stat().st_ino == made
    foundation.write_bytes(foundation.read_bytes()[:-300_000])
    put(built, "scenarios/b.csv", scenario(get(built, "macro/history.csv"), 0.4))
    build(built)
    assert command("verify", built.root).status == 0


SOME = st.dictionaries(st.sampled_from("abcdefg"), st.integers(1, 2))


@given(SOME, SOME)
def test_any_edits_give_the_result_of_a_whole_call(before, now):
    found, asked = update(paths(baseline=0, **before), paths(baseline=0, **now))
    if kept := {name for name in now if before.get(name) == now[name]}:
        assert set(asked) == {"baseline", *now} - kept
        assert GAPS.conform(found[0]).equals(model(paths(baseline=0, **now))[0])
    else:
        assert found is None
