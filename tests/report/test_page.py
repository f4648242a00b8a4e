"""The page as a whole, and the sections' figures against the warehouse."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from creditstress import api, open_release, quarters
from creditstress.export.short import write_short_workbook
from creditstress.report import changes, headline, page
from creditstress.report.cautions import cautions
from creditstress.report.committee.brief import render_brief
from creditstress.report.sections import (
    history,
    losses,
    model_card,
    models,
    projections,
    scenarios,
    selection,
    summary,
)
from tests import small

pytestmark = pytest.mark.filterwarnings("error::creditstress.report.page.SectionWarning")


def section_names(html):
    return re.findall(r'<section id="(\w+)">', html)


def value(text):
    return float(re.match(r"-?[\d.]+(e-\d+)?", text.replace("−", "-"))[0])


def test_the_demo_s_page_is_whole_and_under_8_mb(demo_project):
    path = demo_project / "report.html"
    html = path.read_text(encoding="utf-8")
    assert path.stat().st_size < 8_000_000
    assert "could not be drawn" not in html
    names = section_names(html)
    assert (names[0], names[-3:]) == ("summary", ["quality", "model_card", "provenance"])
    cited = " ".join(re.findall(r"After ([^.]*) of Technical Report 122", html))
    assert {"2", "3", "4", "6", "7", "9"} <= set(re.findall(r"Table (\d+)", cited))
    figures = re.findall(r"\d+", " ".join(re.findall(r"Figures? ([\d, and]+)", cited)))
    assert {3, 4, 5, *range(8, 16)} <= set(map(int, figures))


def test_the_command_draws_the_same_page_again_and_any_earlier_run(odd, odd_page, tmp_path):
    root = shutil.copytree(odd.root, tmp_path / "moved", ignore=shutil.ignore_patterns("landing"))
    assert Path(small.command("report", root).out.strip()).read_bytes() == odd_page.read_bytes()
    earlier = Path(small.command("report", root, "--run", "1").out.strip())
    html = earlier.read_text(encoding="utf-8")
    assert f"creditstress verify . {earlier.stem}" in html
    assert "First release." in html
    assert "changes" not in section_names(html)


def test_provenance_has_every_input_s_hash(odd, odd_page):
    html = odd_page.read_text(encoding="utf-8")
    assert all(entry["sha256"] in html for entry in odd.release.manifest["inputs"])


def test_what_changed_names_the_move_and_its_cause(odd):
    query = "SELECT peak_pd FROM scenario_summary WHERE scenario = 'stress' AND model = 'arx'"
    with odd.release.previous() as earlier:
        before = earlier.sql(query).iat[0, 0]
    peak, _, (_, differences) = changes.in_brief(odd.release)
    assert peak == (
        f"Peak PD {before:.2%} → {1.1 * before:.2%}",
        f"in “Stress”, from judgement (+{10 * before:.2g} points).",
    )
    assert "settings changed" in differences


def test_a_damaged_earlier_release_leaves_the_summary_standing(odd, tmp_path):
    root = shutil.copytree(odd.root, tmp_path / "copy")
    earlier = next((root / "store/runs").glob("0001-*.json"))
    earlier.chmod(0o644)
    earlier.write_text("{}")
    with open_release(root) as release:
        assert changes.in_brief(release)[0][0] == "No comparison."


def test_what_to_distrust(odd):
    found = dict(cautions(odd.release))
    assert found["Proxy data."] == odd.note
    assert "Synthetic data." in found
    assert found["Extrapolation."].startswith("“Boom” takes")
    assert "“Boom”" in found["A bound binds."]
    assert "“Stress”" in found["An overlay"]
    assert "overdue returns" in found["Warnings:"]
    assert found["Judgement:"] == "2 model specifications and 1 overlay."


def test_the_worst_losses_of_history_equal_a_search_in_sql(odd):
    expected = odd.release.sql(
        """WITH books AS (
               SELECT segment, total_loans FROM bank_loans WHERE quarter = '2019Q4'),
           costs AS (
               SELECT quarter, sum(pd * total_loans * 0.45) AS cost
               FROM pd_history JOIN books USING (segment) GROUP BY quarter)
           SELECT quarter, sum(cost) OVER (ORDER BY quarter ROWS 7 PRECEDING) AS loss
           FROM costs ORDER BY loss DESC LIMIT 1"""
    ).iloc[0]
    found = summary.worst_losses(odd.release, "stress", 8)
    assert found == (expected["quarter"], pytest.approx(expected["loss"]))
    assert summary.worst_losses(odd.release, "stress", 61) is None


def test_the_opening_names_a_scenario_that_peaks_lower_but_costs_more(odd, monkeypatch):
    rows = {"peak_pd": [0.02, 0.01], "cumulative_loss": [100.0, 300.0], "quarters": [4, 20]}
    table, past = pd.DataFrame(rows, ["sharp", "long"]), pd.Series({"2009Q1": 0, "2009Q2": 0.015})
    monkeypatch.setattr(summary, "headline_summary", lambda release: table)
    text = summary._finding(odd.release, table, past).text
    assert "2.00% a quarter, above the worst of history (1.50% in 2009Q2)" in text
    assert text.endswith("Losses are highest in “Long”, at 300 dollars.")


def test_a_first_quarter_is_not_the_worst_of_history_without_a_word(odd):
    table = pd.DataFrame({"peak_pd": 0.02, "cumulative_loss": 100.0, "quarters": 4}, ["sharp"])
    past = pd.Series({"2009Q2": 0.015, "2009Q3": 0.01})
    text = summary._finding(odd.release, table, past).text
    assert "(1.50% in 2009Q2, the first quarter on record)" in text


def test_a_pinned_scenario_leads_and_a_costlier_one_is_still_named(built):
    small.configure(built, '[projection]\nheadline_scenario = "baseline"')
    small.build(built)
    with open_release(built.root) as release:
        assert headline.headline_scenario(release) == "baseline"
        text = next(summary.blocks(release)).text
        assert "“Baseline” leads in place of “Stress”" in changes.in_brief(release)[-1][1]
    assert text.startswith("In the headline scenario, “Baseline”")
    assert "Losses are highest in “Stress”" in text


def test_the_demo_s_claims_follow_its_results(demo):
    assert "Unexpected signs." not in dict(cautions(demo))
    tests = demo.sql("SELECT serial_correlation_p FROM fit_diagnostics WHERE poisson_lambda = 3")
    limits = dict(list(model_card.blocks(demo))[2].items)
    rejected = (tests["serial_correlation_p"] < 0.05).sum()
    assert f"{rejected} of {len(tests)} ARX models" in limits["Serial correlation remains."]
    assert demo.sql("SELECT max(score) FROM ramm_severity").iat[0, 0] < 6


def test_five_per_cent_less_output_raises_the_demo_s_losses(demo):
    path = api.scenario_path(demo, "baseline")
    with pytest.warns(UserWarning, match="extrapolate"):
        poorer = api.what_if(demo, path.assign(real_gdp=0.95 * path["real_gdp"])).scenario_summary
    published = demo.sql("FROM scenario_summary WHERE scenario = 'baseline' AND poisson_lambda = 3")
    before, after = (rows.set_index("model")["cumulative_loss"] for rows in (published, poorer))
    for model in ("recommended", "arx"):
        assert after[model] > 1.01 * before[model]


def test_a_wrong_sign_is_named_even_when_the_loss_model_leads(built):
    small.configure(built, 'unemployment = { sign = "-" }', 'unemployment = { sign = "+" }')
    small.configure(built, '[projection]\nheadline_model = "recommended"')
    small.build(built)
    with open_release(built.root) as release:
        caution = dict(cautions(release))["Unexpected signs."]
    assert caution.startswith("The paper's model responds the wrong way to")
    assert "Unemployment" in caution


def test_estimates_are_shown_for_a_pd_in_per_cent(odd, shown):
    def corporate(name, condition):
        rows = odd.release.sql(f"SELECT * FROM {name} WHERE segment = 'corporate' AND {condition}")
        return rows.set_index("term")["estimate"] if "term" in rows else rows

    blocks = shown(models, odd.release, "corporate") | shown(selection, odd.release, "corporate")
    arx = blocks["ARX estimates"].rows.set_index("Term")["λ = 3"]
    stored = corporate("coefficients", "model = 'arx'")
    assert value(arx["Own PD (t−1)"]) == round(stored["pd@1"], 4)
    assert value(arx["GDP growth (t−1)"]) == round(100 * stored["gdp@1"], 4)
    net = blocks["Elastic-net coefficients"].rows.set_index("Term")["λ = 3"]
    stored = corporate("selection_coefficients", "lags = 1 AND criterion = '1se'")
    assert net["Unemployment"] == 100 * stored["unemployment"]
    panel = blocks["Quantile and ARX estimates by percentile"].charts[0]
    stored = corporate("coefficients", "model = 'quantile' AND term = 'pd@1'")
    assert list(panel.marks[0].y) == list(stored)
    errors = blocks["Cross-validated mean squared error"].rows["λ = 3"]
    mse = corporate("selection_scores", "lags = 0 AND criterion = 'min_mse'")["mse"].item()
    assert value(errors[0]) == pytest.approx(1e4 * mse, rel=5e-3)


def test_losses_by_bank_and_segment_add_up(odd, shown):
    blocks = shown(losses, odd.release, "stress", "arx")
    table = blocks["Losses by bank and segment, dollars"].rows.set_index("Segment")
    rows = odd.release.sql("FROM expected_losses WHERE scenario = 'stress' AND model = 'arx'")
    cell = rows.query("segment == 'mining' and bank == @odd.formula")["loss"].sum()
    assert table.at["Mining", odd.formula] == pytest.approx(cell)
    assert table.at["Total", "All banks"] == pytest.approx(rows["loss"].sum())
    assert sum(sum(bars.y) for bars in blocks["By bank"].marks) == pytest.approx(rows["loss"].sum())


def test_a_path_sets_out_from_its_starting_pd_and_shows_its_overlay(odd, shown):
    chart = shown(projections, odd.release, "stress", "mining")["Mining: probability of default"]
    marks = {mark.name: mark for mark in chart.marks}
    assert (marks["ARX"].x[0], marks["ARX"].y[0]) == ("2019Q4", 0.005)
    assert marks["ARX"].y[1:] == pytest.approx(1.1 * np.array(marks["ARX before overlays"].y[1:]))


def test_the_demo_s_scenario_reads_like_table_9(demo, shown):
    table = shown(scenarios, demo)["Scenarios and past episodes"].rows
    assert list(table["Severe recession"][:3]) == ["−5.4%", "6", "13.0"]


def test_episodes_are_the_highest_separate_peaks():
    pds = pd.Series(0.001, quarters.span("1990Q1", "2019Q4"))
    pds[["1992Q1", "1993Q1", "2001Q3", "2009Q2", "2016Q1"]] = [0.02, 0.019, 0.01, 0.015, 0.005]
    assert scenarios.episodes(pds) == ["1992Q1", "2001Q3", "2009Q2"]
    growth = 100 * np.diff(np.log([100, 110, 99, 104, 88, 120]))
    assert scenarios.peak_to_trough(growth) == pytest.approx(-20)


def test_past_the_limit_the_middle_scenarios_lose_only_their_charts(odd, shown, monkeypatch):
    monkeypatch.setattr(headline, "MOST_SCENARIOS", 2)
    with open_release(odd.root) as release:
        assert set(headline.charted_rows(release, "projections")["scenario"]) == {"stress", "boom"}
        blocks = shown(summary, release)
    assert [mark.name for mark in blocks["Corporate PD"].marks][1:-1] == ["Stress", "Boom"]
    assert list(blocks[""].rows["Scenario"]) == ["Stress", "Baseline", "Boom", "Worst of history"]


def test_a_failing_section_is_admitted_and_spares_the_others(odd, monkeypatch):
    monkeypatch.setattr(history, "blocks", lambda release: 1 / 0)
    with pytest.warns(page.SectionWarning, match="Default history"):
        found = {section.name: section for section in page.sections_of(odd.release)}
    assert "could not be drawn" in found["history"].blocks[0].text
    assert "provenance" in found


def test_the_manual_s_section_works(odd):
    manual = (Path(__file__).parents[2] / "docs/report.md").read_text(encoding="utf-8")
    module = SimpleNamespace()
    exec(re.search(r"```python\n(.*?)```", manual, re.S)[1], vars(module))
    section = page.Section("example", module.TITLE, list(module.blocks(odd.release)))
    assert page.assemble(odd.release, [section]).count('class="plot"') == 3


@pytest.mark.parametrize(
    ("removed", "setting", "words", "absent"),
    [
        (["scenarios"], "", "No scenario has been given", "projections"),
        (["a2", "rapid2"], "", "the consumer loans probability of default", "changes"),
        ([], "corporate_model = false", "What to distrust", "history"),
    ],
)
def test_a_project_with_less_still_has_a_report(tmp_path, removed, setting, words, absent):
    project = small.write_small(tmp_path)
    for feed in removed:
        shutil.rmtree(project.landing / feed)
    small.configure(project, f"[project]\n{setting}", instead_of="[project]")
    small.configure(project, "[models.consumer_loans]", instead_of="[models.corporate]")
    small.build(project)
    with open_release(project.root) as release:
        html = page.render(release)
        assert "What to distrust" in render_brief(release)
        assert write_short_workbook(release, tmp_path / "a.xlsx")[0] == "Headline"
    assert words in html
    assert absent not in section_names(html)


def test_a_new_headline_model_is_named_first(built):
    small.configure(built, '[projection]\nheadline_model = "quantile_path"')
    small.build(built)
    with open_release(built.root) as release:
        _, differences = changes.in_brief(release)[-1]
    assert differences.lower().startswith("the headline model is quantile path, not arx")
