"""What the steps of the demo declare is true of them."""

import pandas as pd
import pytest
from pydantic import ValidationError

from assets.graph import Graph, build_graph
from assets.step import Group, InputStep, Step
from creditstress.errors import CreditStressError
from creditstress.rules import Rule
from creditstress.sample.project import write_demo
from creditstress.settings.load import validate_settings
from creditstress.tables.schema import Column, Table
from pipelines.engine.executor import Executor
from resources.project import Project
from resources.store import Store


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    write_demo(folder := tmp_path_factory.mktemp("declared") / "demo")
    return Project(folder).settings()


def test_no_step_reads_from_a_later_group(settings):
    graph, order = build_graph(settings), list(Group)
    assert len(order) <= 8
    for step in graph.steps:
        parents = [graph.producer[a] for a in graph.upstream(step) if a in graph.producer]
        assert all(order.index(p.group) <= order.index(step.group) for p in parents), step.name


def test_whatever_reads_a_file_or_checks_a_feed_is_an_input_step(settings):
    graph = build_graph(settings)
    for step in graph.steps:
        if step.feed or set(graph.upstream(step)) & set(graph.landing):
            assert isinstance(step, InputStep) and step.suite, step.name


def _edits(table, path=()):
    """The settings with one number changed at a time, and that number's key."""
    for name, value in table.items():
        if isinstance(value, dict):
            for key, edited in _edits(value, (*path, name)):
                yield key, table | {name: edited}
        elif type(value) in (int, float):
            other = value + 1 if isinstance(value, int) else value * 0.9
            yield ".".join((*path, name)), table | {name: other}


def test_a_setting_changes_only_the_arguments_that_declare_it(settings):
    before, reached = build_graph(settings).by_name, set()
    for key, edited in _edits(settings.model_dump(mode="json")):
        try:
            after = build_graph(validate_settings(edited)).by_name
        except (CreditStressError, ValidationError):
            continue
        for step in (after[name] for name in after.keys() & before.keys()):
            for name, value in step.arguments.items():
                if value != before[step.name].arguments[name]:
                    declared = step.settings[name].keys if name in step.settings else ()
                    assert any(f"{key}.".startswith(f"{k}.") for k in declared), (step.name, key)
                    reached.add(key)
    assert {"project.seed", "losses.lgd", "checks.excess_share"} <= reached


@pytest.mark.parametrize("rows", [0, 1])
def test_a_step_stands_idle_while_the_asset_it_needs_is_empty(tmp_path, rows):
    given, doubled = (Table(name, "", (Column("value", "number", ""),)) for name in "ab")
    small = Rule("small", "", lambda b: b, "Too large.", high=1)
    steps = [
        Step("give", "x", Group.INPUTS, lambda: pd.DataFrame({"value": [3.0] * rows}), (given,)),
        Step(
            "use",
            "x",
            Group.MODELS,
            lambda: pd.DataFrame({"value": [6.0]}),
            (doubled,),
            rules=(small,),
            only_with="x/a",
        ),
    ]
    graph = Graph(step.bound(None) for step in steps)
    _, used = Executor(graph, Store(Project(tmp_path)), None, None).run_all({})
    assert used.outputs["x/b"]["rows"] == rows
    assert {v.check: v.passed for v in used.verdicts} == {"small": not rows, "as_declared": True}
