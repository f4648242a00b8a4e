"""Great Expectations judges the inputs, and the direct comparison agrees with it."""

import numpy as np
import pandas as pd
import pytest

from assets.graph import build_graph
from creditstress.tables.schema import Column, Table
from pipelines.engine.executor import Executor
from pipelines.engine.inspection import inspect_inputs
from pipelines.engine.landing import LANDING_STEP
from quality import declared, engine
from quality.declared import declared_verdicts


@pytest.mark.parametrize("suite", [True, False])
def test_bounds_are_inclusive_and_a_missing_value_fails(suite):
    cases = [
        (0, 0, 1, False),
        (1, 0, 1, False),
        (1 + 1e-12, 0, 1, True),
        (-1e-300, 0, np.inf, True),
        (np.nan, -np.inf, np.inf, True),
        (np.nan, 0, 1, True),
        (np.inf, 0, np.inf, False),
        (np.inf, -np.inf, 5, True),
    ]
    values, lows, highs, fails = np.array(cases, float).T
    assert engine.outside(values, lows, highs, suite).tolist() == fails.astype(bool).tolist()


@pytest.mark.parametrize(
    ("values", "breach"),
    [(["0.5", "1"], "not of type number"), ([0.5, 2], "above 1 in 1 rows"), ([-1.0, -2], "in 2")],
)
def test_a_breach_is_put_down_to_its_own_asset(values, breach):
    table = Table("t", "", (Column("pd", "number", "", low=0, high=1),))
    frames = {"good": pd.DataFrame({"pd": [0.0, 1.0]}), "bad": pd.DataFrame({"pd": values})}
    good, bad = declared_verdicts({name: (table, f) for name, f in frames.items()}, suite=True)
    assert good.passed and bad.refuses
    assert breach in bad.findings[0].message


def test_no_check_on_the_inputs_is_judged_without_great_expectations(small, monkeypatch):
    judges, running, real, execute = [], [LANDING_STEP], engine.outside, Executor.execute

    def spy(values, lows, highs, suite):
        judges.append((running[-1], suite))
        return real(values, lows, highs, suite)

    def noted(self, step, hashes):
        running.append(step.name)
        return execute(self, step, hashes)

    monkeypatch.setattr(declared, "outside", spy)
    monkeypatch.setattr("quality.suites.outside", spy)
    monkeypatch.setattr(Executor, "execute", noted)
    inspect_inputs(small)
    on_inputs = build_graph(small.settings()).before_the_models().by_name
    judged = [suite for step, suite in judges if step in on_inputs]
    assert all(judged)
    assert len(judged) > len(on_inputs)
