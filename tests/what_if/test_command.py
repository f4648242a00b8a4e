"""`creditstress what-if` and the Python function, against real refreshes."""

import json
import shutil

import pandas as pd
import pytest

import creditstress as cs
from creditstress.audit import manifests
from resources.project import Project
from tests.audit.test_stored_formats import unpacked
from tests.small import build, command, configure, get, put, table
from tests.what_if.conftest import contents, exactly, figures

KEYS = ("peak_pd", "cumulative_loss", "lowest_cet1_ratio")
ON_SHOCK = """
[deviations.shock]
baseline = "stress"
percent = ["gdp"]
[[overlays]]
scenario = "stress"
segment = "corporate"
multiply = 1.2
author = "Model owner"
reason = "Leverage has grown."
"""


def ask(project, file, *options):
    done = command("what-if", project, file, "--json", *options)
    assert done.status == 0, done.err
    return json.loads(done.out)


def keys(answer):
    return {key: answer[key] for key in KEYS}


def saved(folder, name, rows):
    rows.to_csv(folder / name, index=False)
    return folder / name


def test_each_form_of_file_gives_what_a_refresh_then_publishes(built, tmp_path):
    stress = get(built, "scenarios/stress.csv")
    shock = stress[["quarter"]].assign(gdp=-2.0, unemployment=0.5)
    put(built, "scenarios/shock.csv", shock.assign(gdp=-1.0))
    configure(built, ON_SHOCK)
    build(built)
    (files := tmp_path / "files").mkdir()
    shock.rename(columns=str.upper).to_excel(files / "shock.xlsx", index=False)
    saved(files, "stress.csv", stress.assign(unemployment=stress["unemployment"] + 0.3))
    long = stress.melt("quarter", var_name="series")
    two = [long.assign(scenario=n, value=long["value"] * by) for n, by in (("a", 1), ("b", 1.02))]
    saved(files, "both.csv", pd.concat(two))

    before = contents(built.root)
    answers = {file.stem: ask(built.root, file) for file in files.iterdir()}
    other = saved(tmp_path, "other.csv", shock)
    by_flags = ask(built.root, other, "--baseline", "stress", "--percent", "gdp")
    assert contents(built.root) == before
    assert keys(by_flags) == keys(answers["shock"])
    assert answers["stress"]["cumulative_loss"] > answers["stress"]["beside"]["cumulative_loss"]
    assert any('overlays of "stress" do not apply' in line for line in by_flags["warnings"])

    # A file that takes the place of `stress` would move `shock` too, so it lands afterwards.
    (built.landing / "scenarios/shock.csv").unlink()
    for names in (("shock.xlsx", "both.csv"), ("stress.csv",)):
        for name in names:
            shutil.copy(files / name, built.landing / "scenarios")
        build(built)
        for own in (one for name in names for one in answers[name.split(".")[0]]["scenarios"]):
            assert keys(own) == exactly(figures(built.root, own["scenario"], "arx"))
    assert [one["scenario"] for one in answers["both"]["scenarios"]] == ["b", "a"]


def test_the_loss_model_and_the_short_form_equal_a_refresh(lenders, tmp_path):
    crisis = get(lenders, "scenarios/crisis.csv")
    file = saved(tmp_path, "crisis.csv", crisis.assign(house_prices=crisis["house_prices"] * 0.95))
    before = contents(lenders.root)
    answer = ask(lenders.root, file)
    with cs.open_release(lenders.root) as release, pytest.warns(UserWarning, match="extrapolate"):
        result = cs.what_if(release, file)
    assert contents(lenders.root) == before
    assert answer["lowest_cet1_ratio"] < answer["beside"]["lowest_cet1_ratio"]
    assert (answer["synthetic"], answer["published"]) == (True, False)

    copy = Project(shutil.copytree(lenders.root, tmp_path / "copy", symlinks=True))
    shutil.copy(file, copy.landing / "scenarios")
    build(copy)
    assert (
        keys(answer) == keys(vars(result)) == exactly(figures(copy.root, "crisis", "recommended"))
    )
    own = {"projections": "projections", "bank_capital": "short_form_capital"}
    with cs.open_release(copy.root) as release:
        for field, name in own.items():
            rows = release.sql(f"FROM {name} WHERE scenario = 'crisis'")
            pd.testing.assert_frame_equal(getattr(result, field), rows)


def test_the_demo_s_whole_chain_gives_its_published_capital(demo_project):
    file = demo_project / "landing/scenarios/severe_recession.csv"
    answer = ask(demo_project, file, "--scenario", "renamed")
    assert keys(answer) == exactly(figures(demo_project, "severe_recession", "recommended"))
    assert answer["beside"]["scenario"] == "severe_recession"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_lower_lgd_reaches_the_banks_losses_and_allowances_but_no_pd(demo_project):
    from assets.what_if.results import Models, lgd_change, published_outcome
    from assets.what_if.scenarios import Scenario
    from tests.what_if.conftest import published

    release = published(demo_project)
    scenario = Scenario("severe_recession", release.scenarios["severe_recession"])
    half = Models(release).run(scenario, lgd_change(release, multiple=0.5), checked=False)
    whole = published_outcome(release, "severe_recession")
    assert half.summary["peak_pd"] == pytest.approx(whole.summary["peak_pd"])
    assert half.summary["cumulative_loss"] == pytest.approx(whole.summary["cumulative_loss"] / 2)
    first = [one.system_capital.iloc[1] for one in (half, whole)]
    for name in ("impaired_provisions", "performing_provisions"):
        assert first[0][name] == pytest.approx(first[1][name] / 2)
    assert half.system_capital["rwa"][0] == whole.system_capital["rwa"][0]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_answer_owes_nothing_to_the_question_before(demo_project):
    from assets.what_if.results import Models, lgd_change
    from assets.what_if.scenarios import Scenario
    from tests.what_if.conftest import published

    release = published(demo_project)
    models = Models(release)
    mild, severe = (
        Scenario("asked", release.scenarios[name].assign(scenario="asked"))
        for name in ("baseline", "severe_recession")
    )
    models.run(mild, lgd_change(release, multiple=0.5), checked=False)
    for scenario, name in ((severe, "severe_recession"), (mild, "baseline")):
        expected = figures(demo_project, name, "recommended")
        assert models.run(scenario, checked=False).figures == exactly(expected)


@pytest.mark.parametrize(
    ("series", "factor", "expected"),
    [
        ("share_prices", 0.7, ['Changing share_prices from "crisis" moves nothing']),
        ("house_prices", 0.9, []),
    ],
)
def test_a_series_that_moves_nothing_is_named(lenders, tmp_path, series, factor, expected):
    crisis = get(lenders, "scenarios/crisis.csv")
    file = saved(tmp_path, "new.csv", crisis.assign(**{series: crisis[series] * factor}))
    answer = ask(lenders.root, file, "--overlays-of", "crisis")
    said = [line.split(".")[0] for line in answer["warnings"] if " moves " in line]
    assert said == expected
    assert (keys(answer) == pytest.approx(keys(answer["beside"]))) == bool(expected)


def test_a_series_that_moves_losses_the_wrong_way_is_named(built, tmp_path):
    def said(project):
        stress = get(project, "scenarios/stress.csv")
        file = saved(tmp_path, "new.csv", stress.assign(unemployment=stress["unemployment"] + 0.5))
        answer = ask(project.root, file)
        rose = answer["cumulative_loss"] > answer["beside"]["cumulative_loss"]
        return rose, [line for line in answer["warnings"] if "wrong way" in line]

    assert said(built) == (True, [])
    for name in ("macro/history.csv", "scenarios/stress.csv", "scenarios/baseline.csv"):
        rows = get(built, name)
        put(built, name, rows.assign(unemployment=14 - rows["unemployment"]))
    configure(built, "unemployment = {}", instead_of='unemployment = { sign = "+" }')
    build(built)
    rose, (line,) = said(built)
    assert not rose and line.startswith('Higher unemployment than in "stress"') and "lowers" in line


def test_a_shorter_scenario_is_judged_on_its_own_quarters(lenders, tmp_path):
    ahead = get(lenders, "scenarios/baseline.csv")[["quarter"]].head(4)
    file = saved(tmp_path, "new.csv", ahead.assign(house_prices=[-5, -10, -15, -20]))
    answer = ask(lenders.root, file, "--baseline", "baseline", "--percent", "house_prices")
    rows = table(lenders, "expected_losses").query("scenario == 'baseline'").merge(ahead)
    (line,) = (line for line in answer["warnings"] if "do not compare" in line)
    assert f"loses {rows['loss'].sum():,.0f} " in line
    assert rows["loss"].sum() < answer["cumulative_loss"] < answer["beside"]["cumulative_loss"]
    assert not any(" moves " in line for line in answer["warnings"])


def test_a_series_that_cannot_be_read_is_not_left_out_in_silence(lenders, tmp_path):
    file = saved(tmp_path, "new.csv", get(lenders, "scenarios/crisis.csv").assign(real_gdp="high"))
    assert any("real_gdp" in line for line in ask(lenders.root, file)["warnings"])


def test_the_table_is_marked_and_warnings_go_to_standard_error(lenders):
    done = command("what-if", lenders.root, lenders.landing / "scenarios/crisis.csv")
    loss = figures(lenders.root, "crisis", "recommended")["cumulative_loss"]
    assert "SYNTHETIC" in done.out and "NOT PUBLISHED" in done.out
    assert done.out.count(f" {loss:,.0f} ") == 2
    assert "house prices fall by 27% (on record, 0%)" in done.err and "warning" not in done.out


@pytest.mark.parametrize(
    ("edit", "options", "status", "message"),
    [
        (lambda rows: rows.assign(real_gdp=[100, "high", *[99] * 10]), (), 1, "row 3"),
        (lambda rows: pd.concat([rows, rows.tail(1)]), (), 1, "2022Q4"),
        (lambda rows: rows.drop(index=3), (), 1, "2020Q4"),
        (lambda rows: rows.assign(real_gdp=rows["real_gdp"] * 1000), (), 1, "real_gdp"),
        (lambda rows: rows.head(0), (), 1, "new.csv"),
        (lambda rows: rows, ("--baseline", "crysis"), 1, "baseline, crisis"),
        (lambda rows: rows, ("--overlays-of", "crysis"), 1, "baseline, crisis"),
        (lambda rows: rows, ("--percent", "real_gdp"), 2, "needs --baseline"),
        (lambda rows: rows, ("--lgd-multiple", "nan"), 2, "a factor above 0"),
    ],
)
def test_what_cannot_land_is_refused(lenders, tmp_path, edit, options, status, message):
    file = saved(tmp_path, "new.csv", edit(get(lenders, "scenarios/crisis.csv")))
    done = command("what-if", lenders.root, file, *options)
    assert (done.status, done.out) == (status, "") and message in done.err
    assert "landing/scenarios/new.csv" not in done.err


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_release_of_format_1_answers_as_it_did(tmp_path):
    (tmp_path / "old").mkdir()
    project, manifest = unpacked(1, tmp_path / "old")
    name, sha256 = next(
        entry for entry in manifests.archived_files(manifest).items() if "scenarios/s" in entry[0]
    )
    file = shutil.copy(project.archived(sha256), tmp_path / name.rpartition("/")[2])
    before = contents(project.root)
    answer = ask(project.root, file)
    assert contents(project.root) == before
    assert keys(answer) == exactly(keys(answer["beside"]))
    with cs.open_release(project.root) as release:
        result = cs.what_if(release, cs.scenario_path(release, file.stem))
        for name in ("projections", "expected_losses", "scenario_summary"):
            own = getattr(result, name)
            stored = release.sql(f"FROM {name} WHERE scenario = ?", [file.stem])
            pd.testing.assert_frame_equal(own, stored.assign(scenario="what_if"))


def test_figures_that_this_version_no_longer_gives_call_for_a_refresh(lenders):
    from dataclasses import replace

    from assets.what_if.effects import outdated
    from assets.what_if.results import published_outcome
    from tests.what_if.conftest import published

    stored = published_outcome(published(lenders.root), "crisis")
    lower = stored.system_capital.assign(cet1_ratio=lambda rows: rows["cet1_ratio"] - 0.001)
    assert list(outdated(stored, stored)) == []
    (line,) = outdated(replace(stored, system_capital=lower), stored)
    assert "lowest capital ratio" in line and "creditstress refresh" in line
