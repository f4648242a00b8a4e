"""What the steps of the demo declare is true of them."""

import pytest
from pydantic import ValidationError

from assets.graph import build_graph
from assets.step import Group, InputStep
from creditstress.errors import CreditStressError
from creditstress.sample.project import write_demo
from creditstress.settings.load import validate_settings
from resources.project import Project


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
