"""Scenarios taken in batches give the tables and the verdicts of one call with all of them."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress import quarters
from creditstress.errors import StoreError
from creditstress.tables.schema import Column, Table
from pipelines.engine import batches
from pipelines.engine.executor import Executor
from pipelines.engine.run import started_run
from resources.project import Project
from resources.store import Store
from tests.small import configure, get, put, scenario

OVERLAY = """
[[overlays]]
scenario = "{}"
segment = "corporate"
multiply = 1.5
author = "Risk"
reason = "Not in the model."
"""
NOTES = Table(
    "notes",
    "",
    (
        Column("scenario", "text", ""),
        Column("row", "integer", ""),
        Column("note", "text", "", nullable=True),
        Column("value", "number", "", nullable=True),
    ),
    key=("scenario", "row"),
)
ROWS = st.lists(
    st.tuples(
        st.sampled_from(["a", "b", "b2", "é"]),
        st.none() | st.text("xé", max_size=3),
        st.none() | st.floats(-1, 1),
    ),
    max_size=12,
)


def with_seven_scenarios(project, overlaid):
    macro = get(project, "macro/history.csv")
    for number, severity in enumerate([0.5, 2, 3]):
        put(project, f"scenarios/s{number}.csv", scenario(macro, severity))
    boom = scenario(macro, -40).assign(unemployment=1)  # takes PDs to 0
    put(project, "scenarios/boom.csv", boom)
    put(project, "scenarios/earlier.csv", scenario(macro, 1, quarters.span("2015Q1", "2016Q2")))
    configure(project, 'models = ["ar2", "recommended"]', instead_of="models = []")
    configure(project, OVERLAY.format(overlaid))


def test_every_batched_step_keeps_its_promise(built, monkeypatch):
    with_seven_scenarios(built, overlaid="s2")
    with started_run(built, "command") as run:
        run.execute_all()
        monkeypatch.setattr(batches, "SCENARIOS_AT_ONCE", 2)
        afresh, warned = Executor(run.graph, Store(built), None, None), set()
        steps = [step for step in run.graph.steps if step.batched]
        assert len(steps) == 5
        for step in steps:
            whole = run.records()[step.name]
            parts = afresh.execute(step, whole.inputs)
            assert whole.outputs
            assert parts.outputs == whole.outputs, step.name
            assert sorted(map(repr, parts.verdicts)) == sorted(map(repr, whole.verdicts))
            warned |= {verdict.check for verdict in parts.verdicts if not verdict.passed}
    assert {"no_bound_binds", "quantiles_do_not_cross"} <= warned


def test_an_overlay_that_no_batch_meets_is_refused(built, monkeypatch):
    monkeypatch.setattr(batches, "SCENARIOS_AT_ONCE", 2)
    with_seven_scenarios(built, overlaid="s2")
    configure(built, 'start = "2030Q1"')
    with started_run(built, "command") as run:
        run.execute_all()
        assert "matches no projection" in run.problems()
    assert not list(built.store.rglob("*.partial"))


@given(ROWS)
def test_a_table_written_in_parts_has_the_hash_of_the_whole(tmp_path_factory, rows):
    frame = pd.DataFrame(rows, columns=["scenario", "note", "value"])
    frame, ends = NOTES.conform(frame.assign(row=range(len(rows)))), ["a", "b1", "é"]
    store, other = (Store(Project(tmp_path_factory.mktemp("store"))) for _ in range(2))
    found = store.put(frame, NOTES)
    with other.drafting(NOTES) as draft:
        for part, names in zip(
            store.parts(found, "scenario", ends), (["a"], ["b"], ["b2", "é"]), strict=True
        ):
            assert part["row"].tolist() == frame.loc[frame["scenario"].isin(names), "row"].tolist()
            draft.add(part)
        assert other.put_draft(draft) == found
    assert other.labels(found, "scenario") == set(frame["scenario"])
    assert other.get(found).equals(store.get(found))


def test_a_damaged_table_is_not_read_in_parts(tmp_path):
    project = Project(tmp_path)
    found = Store(project).put(NOTES.conform(pd.DataFrame({"scenario": ["a"], "row": 1})), NOTES)
    project.table(found).write_bytes(b"PAR1")
    with pytest.raises(StoreError, match="missing or damaged"):
        next(Store(project).parts(found, "scenario", ["a"]))
