import numpy as np
import pandas as pd
import pytest

from creditstress.audit.layout import Layout
from creditstress.tables.schema import Column, Table
from pipelines.engine.grading import grade, table_grades
from resources.store import Store


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda f: f.assign(extra=1), "identical"),
        (lambda f: f.assign(pd=f["pd"] * (1 + 1e-9)), "within tolerance"),
        (lambda f: f.assign(pd=f["pd"] * (1 + 1e-5)), "different"),
        (lambda f: f.assign(pd=f["pd"].fillna(0)), "different"),
        (lambda f: f.assign(bank="x"), "different"),
        (lambda f: f[:1], "different"),
        (lambda f: f[["bank"]], "different"),
    ],
)
def test_grades(change, expected):
    stored = pd.DataFrame({"bank": ["a", "b", "c"], "pd": [1e-9, 0.0, np.nan]})
    assert grade(stored, change(stored))[0] == expected


FIT, AFTER, APART, GAP = "firm_pd_functions", "firm_summary", "expected_losses", "gap"


def run(store, moves, arithmetic="first", code="same"):
    steps = []
    for name, inputs in {FIT: [], AFTER: [FIT], APART: [], GAP: []}.items():
        values = np.array([0.2, 3.0]) * (1e-16 if name == GAP else 1) * (1 + moves.get(name, 0))
        found = store.put(
            pd.DataFrame({"x": values}), Table(name, "", (Column("x", "number", ""),))
        )
        outputs = {name: {"table": name, "hash": found}}
        steps.append({"inputs": inputs, "recipe": {"code": code}, "outputs": outputs})
    return {"arithmetic": arithmetic, "libraries": {}, "steps": steps}


@pytest.mark.parametrize(
    ("moves", "rerun", "different"),
    [
        ({FIT: 2e-5, AFTER: 2e-5, APART: 1e-9, GAP: 1}, {"arithmetic": "second"}, set()),
        ({FIT: 2e-4}, {"arithmetic": "second"}, {FIT}),
        ({FIT: 2e-5, APART: 2e-6}, {"arithmetic": "second"}, {APART}),
        ({AFTER: 2e-6}, {"arithmetic": "second"}, {AFTER}),
        ({GAP: 1e6}, {"arithmetic": "second"}, {GAP}),
        ({FIT: 2e-6, GAP: 1}, {}, {FIT, GAP}),
        ({FIT: 2e-6, GAP: 1}, {"arithmetic": "second", "code": "edited"}, {FIT, GAP}),
    ],
)
def test_more_is_allowed_only_where_rounding_can_be_the_cause(tmp_path, moves, rerun, different):
    store = Store(Layout(tmp_path))
    grades = table_grades(run(store, {}), run(store, moves, **rerun), store, store)
    assert {name for name, (found, _) in grades.items() if found == "different"} == different
    assert {name for name, (found, _) in grades.items() if found != "identical"} == set(moves)
