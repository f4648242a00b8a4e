"""A new quarter: what `check` says is lacking, and scenarios rolled forward."""

import shutil

import pandas as pd
import pytest

from creditstress import quarters
from creditstress.errors import InputError
from creditstress.sample.project import write_demo
from creditstress.series.rolling import roll_scenarios
from creditstress.settings.intake import RollForward
from creditstress.settings.reading import Deviation
from resources.project import Project
from tests.small import build, command, configure, drop_rows, get, put, table

BANK_FEEDS = ("balance_sheets", "income", "portfolios", "grades", "securities", "interbank")


def states(printed):
    rows = (line.split(maxsplit=3) for line in printed.partition("\nFeed ")[2].splitlines()[2:-2])
    return {cells[0]: cells[1:] for cells in rows}


def test_every_feed_that_lacks_the_new_quarter_is_named_at_once(tmp_path):
    blocks = ["banks", "scenario_generation"]
    write_demo(tmp_path / "old", blocks, through="2025Q3")
    write_demo(tmp_path / "new", blocks)
    for feed in ("a2", "n3", "rapid2", "macro"):
        shutil.copytree(
            tmp_path / "new/landing" / feed, tmp_path / "old/landing" / feed, dirs_exist_ok=True
        )
    result = command("check", tmp_path / "old")
    found = states(result.out)
    assert result.status == 1
    assert found["a2"] == found["macro"] == ["2025Q4", "2025Q4", "ok"]
    assert found["ramm_monthly"] == ["2025-09", "2025-12", "lacks 2025-12"]
    for feed in BANK_FEEDS:
        assert found[f"bank_{feed}"] == ["2025Q3", "2025Q4", "lacks 2025Q4"]
        assert f"landing/bank_{feed}" in "".join(result.err.splitlines()[:2])


def test_what_banks_and_households_lack_is_found_and_their_names_agree(tmp_path):
    write_demo(tmp_path, ["banks", "households"])
    project = Project(tmp_path)
    for feed, old, new in (
        ("interbank", "bank_b", "BANK B"),
        ("income", "bank_a", "Bank-A"),
        ("grades", "mining", "Mining"),
        ("portfolios", "united_states", "United States"),
        ("portfolios", "business_loans", "Business loans"),
        ("securities", "equities", "Équities"),
    ):
        name = f"bank_{feed}/synthetic_{feed}.csv"
        assert (get(project, name) == old).any(axis=None)
        put(project, name, get(project, name).replace(old, new))
    drop_rows(
        project, "bank_income/synthetic_income.csv", "quarter == '2025Q4' and bank == 'bank_c'"
    )
    baseline = get(project, "scenarios/baseline.csv")
    put(
        project,
        "scenarios/baseline.csv",
        baseline.drop(columns=["us_real_gdp", "disposable_income"]),
    )
    result = command("check", tmp_path)
    problems = [line for line in result.err.splitlines()[:-1] if not line.startswith("warning")]
    assert result.status == 1
    assert len(problems) == 3, problems
    for part in ("no row of bank_c for 2025Q4", 'no "us_nominal_gdp"', '"disposable_income"'):
        assert part in result.err


def test_a_series_that_only_an_industrys_model_needs_is_found(small):
    configure(small, '[models.mining]\nterms = ["spread"]\nreason = "Why."')
    put(small, "scenarios/stress.csv", get(small, "scenarios/stress.csv").drop(columns="spread"))
    result = command("check", small.root)
    assert result.status == 1 and 'scenario "stress" lacks "spread"' in result.err


def test_a_late_series_is_refused_only_if_a_model_needs_it(small):
    macro = get(small, "macro/history.csv")
    for segment in ("mining", "services", "consumer_loans"):
        configure(small, f'[models.{segment}]\nterms = ["unemployment"]\nreason = "Why."')
    for series, status in (("spread", 0), ("gdp", 1)):
        put(small, "macro/history.csv", macro.assign(**{series: macro[series][:-1]}))
        assert command("check", small.root).status == status


def test_the_advice_to_roll_forward_keeps_each_scenarios_shape(built):
    before = table(built, "scenario_predictors")
    for name in ("a2/history.csv", "n3/history.csv", "macro/history.csv"):
        last = get(built, name).query("quarter == '2019Q4'").assign(quarter="2020Q1")
        put(
            built,
            name.replace("history", "new"),
            last.assign(gdp=last["gdp"] * 1.03) if "gdp" in last else last,
        )
    assert "add the line [roll_forward]" in command("check", built.root).err
    configure(built, "[roll_forward]")
    build(built)
    after = table(built, "scenario_predictors")
    assert set(table(built, "scenario_spans")["origin"]) == {"2020Q1"}
    assert list(after["quarter"]) == [quarters.shift(one, 1) for one in before["quarter"]]
    assert list(after["value"]) == pytest.approx(list(before["value"]))
    factors = table(built, "scenario_rolls").dropna(subset="factor")
    assert set(factors["series"]) == {"gdp"} and list(factors["factor"]) == pytest.approx(
        [1.03] * 2
    )


def test_a_replay_stays_and_a_deviation_follows_its_baseline():
    macro = pd.DataFrame(
        {"quarter": quarters.span("2019Q1", "2020Q2"), "series": "p", "value": [1, 2, 3, 4, 5, 6.0]}
    )
    paths = pd.DataFrame(
        [
            ("base", "2020Q1", 8.0),
            ("base", "2020Q3", 10),
            ("late", "2020Q3", -1),
            ("replay", "2019Q2", 2),
        ],
        columns=["scenario", "quarter", "value"],
    ).assign(series="p")
    status = pd.DataFrame({"last_quarter": ["2020Q2", "2020Q3"]})
    deviations = {"late": Deviation(baseline="base")}
    rolled, _ = roll_scenarios(paths, macro, status, RollForward(), deviations, ["p"])
    assert list(zip(rolled["quarter"], rolled["value"], strict=True)) == [
        ("2020Q3", 12),
        ("2021Q1", 15),
        ("2021Q1", -1),
        ("2019Q2", 2),
    ]
    kept, _ = roll_scenarios(paths, macro, status, RollForward(levels=()), deviations, ["p"])
    assert list(kept["value"]) == list(paths["value"])
    with pytest.raises(InputError, match='no positive "p" for 2020Q3'):
        roll_scenarios(
            paths, macro, status, RollForward(scenarios=("base",), after="2020Q3"), {}, ["p"]
        )
