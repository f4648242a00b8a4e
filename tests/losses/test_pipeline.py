"""The loss model through whole refreshes."""

import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest

from creditstress.comparison.compare import compare
from creditstress.errors import CreditStressError
from creditstress.release import open_release
from creditstress.report.page import render
from resources.project import Project
from tests.losses.conftest import make_world
from tests.small import build, command, configure, get, put, table

ROOT = Path(__file__).resolve().parents[2]
HEADLINE = '[projection]\nheadline_model = "recommended"\n'
PAPER = """
[filter]
lambdas = [3]
start_rule = "steady_state"
[variables]
unemployment_rate = { sign = "+" }
[quantiles]
bootstrap = "none"
[challengers]
models = ["recommended"]
[backtests]
reselect_every = 20
"""


def write(folder, world, settings, returns=()):
    """The segments in `returns` are filed in A2, and the others as write-offs with their loans."""
    project, rows = Project(folder), world.rows.round(6)
    filed = rows["segment"].isin(returns)
    flows = rows.drop(columns="impaired_loans").assign(total_loans=rows["total_loans"].mask(filed))
    put(project, "write_offs/all.csv", flows.dropna(axis=1, how="all"))
    if returns:
        put(
            project,
            "a2/all.csv",
            rows[filed].drop(columns="net_write_offs").rename(columns={"segment": "industry"}),
        )
    put(project, "macro/all.csv", world.macro.round(6).reset_index())
    for name, depth in (("baseline", 0), ("crisis", 1)):
        put(project, f"scenarios/{name}.csv", world.path(depth).round(6).reset_index())
    project.settings_file.write_text(settings)
    return project


def warned(project):
    return set(table(project, "checks").query("failures > 0")["check_name"]) - {"returns_on_time"}


def test_twenty_quarters_of_write_offs_need_no_return_anchor_or_setting(tmp_path):
    world = make_world(20)
    project = write(
        tmp_path, world, '[[reverse_stress]]\nscenario = "crisis"\ncumulative_loss = 5000\n'
    )
    assert command("check", tmp_path).status == 0
    done = command("refresh", tmp_path)
    assert done.status == 0 and "recommended" in done.out
    assert warned(project) == set()
    direct = world.but(feeds=("write_offs",)).project({"crisis": world.path(1)}).scenario_summary
    summary = table(project, "scenario_summary").set_index("scenario")
    assert set(summary["model"]) == {"recommended"}
    assert summary.at["crisis", "cumulative_loss"] == pytest.approx(
        direct.at[0, "cumulative_loss"], rel=1e-4
    )
    test = table(project, "reverse_stress").iloc[0]
    assert test[["at_baseline", "at_scenario"]].tolist() == pytest.approx(
        summary["cumulative_loss"].tolist()
    )
    assert 0 < test["multiple"] < 1 and test["reached"] == pytest.approx(5000, rel=1e-4)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "losses come to" in page and "could not be drawn" not in page
    assert command("export", tmp_path).status == 0
    assert command("verify", tmp_path).status == 0


def test_returns_too_short_for_the_papers_models_still_give_the_loss_models_losses(tmp_path):
    world = make_world(20)
    project = write(tmp_path, world, HEADLINE + PAPER, tuple(world.rows["segment"].unique()))
    build(project)
    assert set(table(project, "scenario_summary")["model"]) == {"recommended"}
    assert "papers_models_fitted" in warned(project)
    with open_release(tmp_path) as release:
        assert "could not be drawn" not in render(release)
    configure(project, "", instead_of=HEADLINE)
    with pytest.raises(CreditStressError, match="has 18 usable quarters"):
        build(project)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Returns for two segments, write-offs for all four, and no anchor."""
    world = make_world(52, elasticity=1.0, cycle=0.3)
    project = write(
        tmp_path_factory.mktemp("mixed"),
        world,
        HEADLINE + PAPER,
        ("business_loans", "construction"),
    )
    build(project)
    return project, world


@pytest.fixture
def copy(mixed, tmp_path):
    return Project(shutil.copytree(mixed[0].root, tmp_path / "copy")), mixed[1]


def test_write_offs_anchor_the_papers_model_and_both_are_on_the_first_screen(mixed):
    project, world = mixed
    anchors = table(project, "anchor_pds").query("segment == 'construction'")
    own = world.rows.query("segment == 'construction' and bank == 'north'")
    assert set(anchors["source"]) == {"write_offs"}
    assert anchors["pd"].to_numpy() == pytest.approx(
        (own["net_write_offs"] / own["total_loans"] / 0.45).to_numpy(), rel=1e-4
    )
    assert set(table(project, "impaired_projections")["segment"]) == {
        "business_loans",
        "construction",
    }
    assert set(table(project, "loss_scores")["model"]) == {"recommended", "arx", "no_change"}
    raced = table(project, "backtest_summary").query(
        "model == 'recommended' and segment == 'corporate'"
    )
    assert (
        set(raced["scheme"]) == {"real_time", "full_sample"}
        and raced["rmse"].max() < 0.1 * anchors["pd"].mean() * 3
    )
    with open_release(project.root) as release:
        page = render(release)
    for model, name in (("arx", "the paper&#39;s model"), ("recommended", "the loss model")):
        captured = table(project, "worst_episode").set_index("model").at[model, "captured"]
        assert f"{name} projects {captured:.0%}" in page
    assert (
        "The paper&#39;s model gives" in page
        and "Share borrowed" in page
        and "could not be drawn" not in page
    )


def test_the_papers_headline_says_what_it_leaves_out(copy):
    project, _ = copy
    configure(project, "", instead_of=HEADLINE)
    build(project)
    found = table(project, "check_findings").query("check_name == 'headline_covers_all_loans'")
    assert "credit_cards, mortgages" in found["message"].iloc[0]


def test_write_offs_that_meet_no_loans_are_refused(copy):
    project, _ = copy
    rows = get(project, "write_offs/all.csv")
    put(
        project,
        "write_offs/all.csv",
        rows.assign(segment=rows["segment"].replace("construction", "builders")),
    )
    done = command("check", project.root)
    assert done.status == 1 and '"builders"' in done.err and "total_loans" in done.err


def causes(project):
    build(project)
    with open_release(project.root) as after, after.previous() as before:
        found = compare(before, after)
    parts = found.attribution.query(
        "scenario == 'crisis' and measure == 'cumulative_loss'"
    ).set_index("part")["value"]
    summary = table(project, "scenario_summary").query(
        "scenario == 'crisis' and model == 'recommended'"
    )
    assert (
        not found.notes and parts["after"] == summary["cumulative_loss"].iloc[0] != parts["before"]
    )
    moves = parts.drop(["before", "after"])
    assert moves.sum() == pytest.approx(parts["after"] - parts["before"])
    return moves[moves.abs() > 1e-9 * parts["after"]]


def test_diff_splits_the_loss_models_own_move_by_its_cause(copy):
    project, world = copy
    put(project, "scenarios/crisis.csv", world.path(1.2).reset_index())
    moved = causes(project)
    assert list(moved.index) == ["scenario"] and moved["scenario"] > 0

    restated = get(project, "write_offs/all.csv").query("quarter == '2019Q4'")
    put(
        project,
        "write_offs/2019Q4.r1.csv",
        restated.assign(net_write_offs=1.5 * restated["net_write_offs"]),
    )
    moved = causes(project)
    assert {"revised_data"} <= set(moved.index) <= {"revised_data", "re_estimation"} and moved[
        "revised_data"
    ] > 0

    configure(project, '[segment_kinds]\ncredit_cards = "business"')
    assert list(causes(project).index) == ["judgement"]


def test_the_nine_us_banks_run_end_to_end(shared, tmp_path):
    """The example's files are the shared project's, whose 2008 it must reproduce."""
    source, example = (
        shared / "projects/us-holding-companies",
        runpy.run_path(str(ROOT / "examples/us-holding-companies/prepare.py")),
    )
    project = Project(tmp_path)
    for name, rows in example["landing_files"](shared / "data").items():
        put(project, name, rows)
        theirs = source / (name if name.startswith("write_offs") else f"landing/{name}")
        if "2018" not in name and "summaries" not in name:
            ours, given = (
                pd.read_csv(f).pipe(
                    lambda r: r.sort_values(list(r.select_dtypes("str")), ignore_index=True)
                )
                for f in (project.landing / name, theirs)
            )
            pd.testing.assert_frame_equal(ours, given, check_like=True, check_dtype=False)
    quick = '[backtests]\nenabled = false\n[quantiles]\nbootstrap = "none"\n[challengers]\nmodels = []\n'
    project.settings_file.write_text(
        example["SETTINGS"].read_text(encoding="utf-8") + quick, encoding="utf-8"
    )
    build(project)
    losses = table(project, "expected_losses").query(
        "scenario == 'replay_2008' and model == 'recommended'"
    )
    projected = (
        losses.groupby("quarter")["loss"].sum() / losses.groupby("quarter")["exposure"].sum()
    )
    sums = (
        example["filings"](shared / "data")
        .groupby("quarter")[["net_write_offs", "total_loans"]]
        .sum()
    )
    actual = (sums["net_write_offs"] / sums["total_loans"])[projected.index]
    assert projected.sum() == pytest.approx(actual.sum(), rel=0.15)
    assert abs(projected.argmax() - actual.argmax()) <= 3 and projected.corr(actual) > 0.85
    findings = table(project, "check_findings")
    assert findings["check_name"].isin(["no_level_jumps", "same_banks_throughout"]).sum() < 15


def test_the_shipped_effects_are_what_the_script_makes(shared):
    from calibration.__main__ import estimate
    from creditstress.losses.borrowed import shipped

    made, kept = (
        pd.json_normalize(b.model_dump(exclude={"sources", "moments"})).iloc[0]
        for b in (estimate(shared / "data"), shipped())
    )
    assert made[kept.index].tolist() == pytest.approx(kept.tolist(), rel=0.02, abs=2e-3)
