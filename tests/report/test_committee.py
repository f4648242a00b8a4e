"""The brief and the short workbook against the warehouse, with few scenarios and with many."""

import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from creditstress import open_release
from creditstress.export.short import write_short_workbook
from creditstress.report import changes, distribution, headline
from creditstress.report.committee import brief
from creditstress.report.committee.capital import capital_by_scenario
from creditstress.report.committee.economy import Indicator
from creditstress.report.sections import summary
from tests.small import command

SEVERE = "scenario = 'severe_recession'"
AT_HEADLINE = "poisson_lambda = 3 AND model = 'recommended'"


def one(release, query):
    return release.sql(query).iat[0, 0]


def listings(release, name, shown):
    section = next(section for section in brief.sections(release) if section.name == name)
    return shown(type("Section", (), {"blocks": lambda _: section.blocks}), release)


@pytest.fixture(scope="module")
def book(demo_project, tmp_path_factory):
    path = tmp_path_factory.mktemp("short") / "short.xlsx"
    assert command("export", demo_project, "--short", "--output", path).status == 0
    return path


@pytest.mark.parametrize(("which", "most"), [("demo", 3), ("crowded", 4)])
def test_the_brief_prints_on_at_most_four_pages(which, most, request, visit, tmp_path):
    path = tmp_path / "brief.html"
    path.write_bytes(brief.render_brief(request.getfixturevalue(which)).encode())
    seen = visit(path)
    for paper in ("A4", "Letter"):
        assert 2 <= len(re.findall(rb"/Type /Page\b", seen.page.pdf(format=paper))) <= most
    assert seen.page.locator(".plot:has(.trace)").count() == seen.page.locator(".plot").count() > 6
    assert not seen.page.evaluate(
        "[...document.querySelectorAll('.scroll')].some(box => box.scrollWidth > box.clientWidth + 1)"
    )
    assert (seen.requests, seen.complaints) == ([path.as_uri()], [])


def test_the_brief_s_losses_add_up_to_the_headline(demo, shown):
    loss = one(
        demo, f"SELECT cumulative_loss FROM scenario_summary WHERE {SEVERE} AND {AT_HEADLINE}"
    )
    tables = listings(demo, "losses", shown)
    assert tables["By segment"].rows["Segment"].iloc[-2] == "4 others"
    for table in tables.values():
        *parts, total = table.rows["Loss"]
        assert [sum(parts), total] == pytest.approx([loss, loss])


def test_the_steps_from_the_opening_ratio_reach_the_lowest(demo):
    for scenario, capital in capital_by_scenario(demo).items():
        query = f"FROM bank_system_capital WHERE scenario = '{scenario}' ORDER BY quarter"
        ratios, walk = demo.sql(query)["cet1_ratio"], capital.walk()
        assert [walk.iloc[0], walk.sum()] == pytest.approx([ratios[0], ratios[1:].min()], rel=1e-9)
        assert walk["Provisions for credit losses"] < 0 < walk["Income before provisions"]


def test_a_scenario_s_move_is_set_against_history_s_in_as_many_quarters():
    past = pd.Series([100, 110, 99, 104, 88, 120.0], list("abcdef"))
    paths = pd.DataFrame({"s": [120, 126, 108.0]}, list("fgh"))
    prices = Indicator("Prices", "", True, -1, past, paths)
    assert prices.worst_move("s") == ("h", pytest.approx(-0.1))
    assert prices.worst_of_history(3, -1) == ("e", pytest.approx(88 / 110 - 1))
    assert prices.worst_of_history(2, -1) == ("e", pytest.approx(88 / 104 - 1))


def test_the_workbook_s_headline_has_losses_and_cet1(book, demo):
    rows = pd.read_excel(book, "Headline", header=None, engine="calamine").set_index(0)
    row = rows.loc["Severe recession"].set_axis(rows.loc["Scenario"])
    where = f"WHERE {SEVERE} AND {AT_HEADLINE}"
    assert row["Loss"] == pytest.approx(one(demo, f"SELECT sum(loss) FROM expected_losses {where}"))
    low = one(demo, f"SELECT min(cet1_ratio) FROM bank_system_capital WHERE {SEVERE}")
    assert row["Lowest CET1 ratio"] == pytest.approx(low)
    with zipfile.ZipFile(book) as archive:
        assert sum(name.startswith("xl/charts/chart") for name in archive.namelist()) >= 10


def test_the_workbook_s_formulas_give_their_stored_values_and_its_totals_tie(book):
    formulas, values = (openpyxl.load_workbook(book, data_only=flag) for flag in (False, True))

    def calculated(sheet, text):
        def cells(found):
            cell = values[found[1] or sheet][found[2]]
            return repr([c.value or 0 for (c,) in cell] if ":" in found[2] else cell.value)

        python = re.sub(r"(?:'(.+?)'!)?([A-Z]\d+(?::[A-Z]\d+)?)", cells, text[1:])
        return eval(python, {"SUM": sum, "ROUND": round})

    differences = []
    for sheet in formulas:
        assert "Synthetic data" in sheet["A3"].value
        for label, cell in ((row[0].value, cell) for row in sheet for cell in row):
            if cell.data_type == "f":
                found = calculated(sheet.title, cell.value)
                assert found == pytest.approx(values[sheet.title][cell.coordinate].value)
                differences += [found] * (label == "Difference")
    assert differences == [0] * 11  # three scenarios three ways, and capital twice


def test_without_banks_the_papers_stand_and_names_stay_text(odd, tmp_path):
    path = Path(command("report", odd.root, "--brief", "--output", tmp_path / "b.html").out.strip())
    html = path.read_text(encoding="utf-8")
    assert re.findall(r'<section id="(\w+)">', html) == ["answer", "scenario", "losses"]
    assert odd.script not in html
    assert "from judgement" in html
    write_short_workbook(odd.release, tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["Losses by bank"]
    assert {odd.script, odd.formula} < {cell.value for cell in sheet["A"] if cell.data_type == "s"}


def test_short_takes_no_table(odd):
    done = command("export", odd.root, "--short", "--table", "projections")
    assert (done.status, "Leave out --table" in done.err) == (1, True)


def test_what_changed_has_the_move_in_capital(demo_project, monkeypatch):
    with open_release(demo_project) as release, open_release(demo_project) as earlier:
        low = headline.capital_lows(earlier).at["severe_recession", "lowest"]
        headline.capital_lows(earlier)["lowest"] += 0.01
        release.manifest["previous_release"] = earlier.run_id
        monkeypatch.setattr(release, "previous", lambda: earlier)
        points = dict(changes.in_brief(release))
    assert points[f"Lowest CET1 ratio {low + 0.01:.2%} → {low:.2%}"] == "in “Severe recession”."


def test_among_many_only_the_scenarios_with_detail_are_compared(odd, monkeypatch):
    monkeypatch.setattr(headline, "MANY_SCENARIOS", 2)
    monkeypatch.setattr(headline, "MOST_SCENARIOS", 2)
    with open_release(odd.root) as release:
        few = changes.since(release).parts("cumulative_loss")
    monkeypatch.undo()
    every = changes.since(odd.release).parts("cumulative_loss")
    assert (set(few.index), len(every)) == ({"stress", "boom"}, 3)
    pd.testing.assert_frame_equal(few, every.loc[few.index])


def test_many_scenarios_are_given_as_quantiles(crowded, demo, shown):
    own = demo.sql(f"FROM scenario_summary WHERE {AT_HEADLINE}").set_index("scenario")
    lows = demo.sql(
        "SELECT scenario, min(cet1_ratio) AS low FROM bank_system_capital "
        "WHERE quarter > '2025Q4' GROUP BY ALL"
    ).set_index("scenario")["low"]
    n = np.arange(1, 41)
    losses = np.sort([*own["cumulative_loss"], *own["cumulative_loss"].max() * n / 20])
    ratios = np.sort([*lows, *(lows.min() - (40 - n) / 400)])
    table = shown(summary, crowded)[""].rows.set_index("Of 43 scenarios")
    assert list(table.index) == [
        "Mildest",
        "Median",
        "1 in 10 is worse",
        "1 in 20 is worse",
        "Worst",
    ]
    # A tenth of the way along 43 values lies 4.2 places from the end.
    expected = [losses[0], losses[21], 0.8 * losses[38] + 0.2 * losses[37], losses[42]]
    assert list(table["Loss, CAD millions"].iloc[[0, 1, 2, 4]]) == pytest.approx(expected)
    expected = [ratios[42], ratios[21], 0.8 * ratios[4] + 0.2 * ratios[5], ratios[0]]
    assert list(table["Lowest CET1 ratio"].iloc[[0, 1, 2, 4]]) == pytest.approx(expected)
    assert table.at["Worst", "Peak PD"] == pytest.approx(2 * own["peak_pd"].max())
    assert f"minimum in {(ratios < 0.045).sum()} of 43." in distribution.sentence(crowded)


def test_among_many_the_worst_the_mildest_and_the_named_get_detail(crowded, tmp_path):
    detailed = headline.detailed_scenarios(crowded)
    named = {"severe_recession", "generated_recession", "baseline"}
    expected = {"draw_40", "draw_39", "draw_38", "draw_1"} | named
    assert {name.split()[0] for name in detailed} == expected
    assert set(headline.charted_rows(crowded, "scenario_series")["scenario"]) == set(detailed)
    own = set(crowded.table("firm_summary")["scenario"]) - set(headline.every_scenario(crowded))
    assert own <= set(headline.charted_rows(crowded, "firm_summary")["scenario"])
    assert "All scenarios" in write_short_workbook(crowded, tmp_path / "a.xlsx")
    rows = pd.read_excel(tmp_path / "a.xlsx", "All scenarios", engine="calamine")
    assert rows.iloc[:, 0].str.startswith("Draw ").sum() == 40
