import json

import pandas as pd
import pytest

from creditstress import quarters
from creditstress.comparison.walk import CAUSES
from tests.small import AHEAD, build, command, configure, get, put, scenario, table

MACRO = "macro/history.csv"


def restate(project):
    put(project, "a2/2019Q4.r1.csv", get(project, "a2/history.csv")[-1:].assign(impaired_loans=190))


def add_quarter(project):
    for feed in ("a2", "n3", "macro"):
        last = get(project, f"{feed}/history.csv").query("quarter == '2019Q4'")
        put(project, f"{feed}/2020Q1.csv", last.assign(quarter="2020Q1"))
    for name in ("baseline", "stress"):
        path = get(project, f"scenarios/{name}.csv")
        put(
            project,
            f"scenarios/{name}.csv",
            path.assign(quarter=[quarters.shift(q, 1) for q in AHEAD]),
        )


def worsen(project):
    path = get(project, "scenarios/stress.csv")
    put(project, "scenarios/stress.csv", path.assign(unemployment=path["unemployment"] + 0.2))


def add_scenario(project):
    put(project, "scenarios/another.csv", get(project, "scenarios/stress.csv"))


def overlay(project):
    entry = 'scenario = "stress"\nsegment = "corporate"\nmultiply = 1.1'
    configure(project, f'[[overlays]]\n{entry}\nauthor = "Model owner"\nreason = "Why."')


def diff(project):
    """The comparison of the last two runs, and the stress scenario's split, which must add up."""
    run = build(project).run_id
    before = str(int(run[:4]) - 1)
    found = json.loads(command("diff", project.root, before, run, "--json").out)
    rows = pd.DataFrame(found["attribution"]).query("scenario == 'stress'")
    split = rows.pivot(index="measure", columns="part", values="value")
    for part, name in (("before", before), ("after", run)):
        summary = table(project, "scenario_summary", name).query(
            "scenario == 'stress' and model == 'arx'"
        )
        assert split[part].to_dict() == summary[["peak_pd", "cumulative_loss"]].iloc[0].to_dict()
    total = split[["before", *CAUSES]].sum(axis=1)
    assert total.to_numpy() == pytest.approx(split["after"].to_numpy(), rel=1e-13, abs=0)
    return found, {cause for cause in CAUSES if split[cause].abs().max() > 0}


@pytest.mark.parametrize(
    ("edit", "causes"),
    [
        (restate, {"revised_data", "re_estimation"}),
        (add_quarter, {"new_data", "re_estimation"}),
        (worsen, {"scenario"}),
        (add_scenario, set()),
        (overlay, {"judgement"}),
    ],
)
def test_each_change_is_put_down_to_its_cause(built, edit, causes):
    edit(built)
    assert diff(built)[1] == causes


def test_a_renamed_industry_moves_nothing(built):
    for name in ("a2/history.csv", "rapid2/loans.csv"):
        put(built, name, get(built, name).replace("mining", "oil"))
    parts = pd.DataFrame(diff(built)[0]["attribution"])
    assert parts.loc[parts["part"].isin(CAUSES), "value"].abs().max() < 1e-9


def test_all_causes_at_once_add_up(built):
    for edit in (restate, add_quarter, worsen, overlay):
        edit(built)
    configure(built, '["unemployment@1", "gdp@1"]', instead_of='["unemployment", "gdp@1"]')
    put(built, "scenarios/new.csv", scenario(get(built, MACRO), 1))
    found, causes = diff(built)
    assert causes == set(CAUSES)
    assert {"file": "landing/a2/2019Q4.r1.csv", "change": "added"} in found["inputs"]
    assert {"segment": "corporate", "term": "unemployment", "change": "removed"} in found["terms"]
    assert {entry["setting"] for entry in found["settings"]} == {
        "overlays.1",
        "models.corporate.terms",
    }
    assert found["notes"] == ['Scenario "new" is new.']
    assert "revised data" in command("diff", built.root, "1", "current").out
    assert "overlays" in set(table(built, "judgements")["kind"])
