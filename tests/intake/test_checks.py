"""Each rule on the inputs, made to fail through the files."""

import pandas as pd
import pytest

from pipelines.engine.inspection import inspect_inputs
from tests.small import (
    build,
    command,
    configure,
    drop_rows,
    get,
    put,
    scenario,
    set_cell,
    table,
)

A2, N3, MACRO = "a2/history.csv", "n3/history.csv", "macro/history.csv"
STRESS, LOANS, ANCHORS = "scenarios/stress.csv", "rapid2/loans.csv", "anchors/cards.csv"


def failures(project):
    """Every standing finding, as `blocks check: text` or `warns check: text`."""
    records = inspect_inputs(project).records
    assert not [record.error for record in records if record.error]
    return [
        f"{'blocks' if verdict.blocking else 'warns'} {verdict.check}: {finding}"
        for record in records
        for verdict in record.verdicts
        for finding in verdict.findings
        if not finding.author
    ]


def assert_found(project, *beginnings):
    found = failures(project)
    for beginning in beginnings:
        assert any(line.startswith(beginning) for line in found), (beginning, found)


def test_clean_inputs_pass_and_checking_stores_nothing(small):
    result = command("check", small.root)
    assert (result.status, result.err) == (0, "")
    assert "landing/a2/history.csv" in result.out
    assert sorted(path.name for path in small.root.iterdir()) == ["creditstress.toml", "landing"]


def test_faulty_cells_in_every_feed_are_listed_at_once(small):
    set_cell(small, A2, 5, "total_loans", "many")
    set_cell(small, A2, 9, "impaired_loans", None)
    set_cell(small, A2, 12, "impaired_loans", -4)
    set_cell(small, A2, 41, "impaired_loans", 912400)
    set_cell(small, N3, 4, "quarter", "2005Q1")
    set_cell(small, ANCHORS, 3, "pd", 1.4)
    set_cell(small, LOANS, 17, "pd_1y", -0.1)
    set_cell(small, MACRO, 20, "gdp", None)
    set_cell(small, STRESS, 4, "spread", None)
    assert_found(
        small,
        "blocks readable: landing/a2/history.csv, row 5:",
        "blocks no_blanks: landing/a2/history.csv, row 9: impaired_loans",
        "blocks within_bounds: landing/a2/history.csv, row 12: impaired_loans is negative",
        "blocks impaired_within_total: landing/a2/history.csv, row 41: impaired_loans (912,400)",
        "blocks unique_keys: landing/n3/history.csv, row 4: duplicate of landing/n3/history.csv, row 2",
        "blocks within_bounds: landing/anchors/cards.csv, row 3: pd is 1.4, outside [0, 1]",
        "blocks readable: landing/rapid2/loans.csv, row 17:",
        "blocks no_missing_quarters: landing/macro/history.csv, row 20: there is no value for 2008Q3 of gdp",
        "blocks no_blanks: landing/scenarios/stress.csv, row 4: spread",
    )


def test_holes_in_time(small):
    drop_rows(small, A2, "quarter == '2010Q2' and bank == 'south'")
    drop_rows(small, A2, "quarter == '2012Q1' and bank == 'north' and industry == 'mining'")
    drop_rows(small, N3, "quarter == '2005Q2' or quarter == '2005Q3'")
    drop_rows(small, LOANS, "quarter == '2018Q1' and bank == 'north'")
    drop_rows(small, STRESS, "quarter == '2020Q2'")
    found = failures(small)
    assert len(found) == 5
    for part in (
        "no_missing_banks: landing/a2/history.csv, row 90: south is missing from 2010Q2",
        "north, mining is missing from 2012Q1",
        "no_missing_quarters: landing/n3/history.csv, row 4: the feed has no rows for 2005Q2 to 2005Q3",
        "north is missing from 2018Q1",
        'landing/scenarios/stress.csv, row 3: scenario "stress" skips 2020Q2',
    ):
        assert any(part in line and line.startswith("blocks") for line in found), (part, found)


def test_empty_feeds(small):
    put(small, "a2/2020Q1.csv", get(small, A2)[:0])
    (small.landing / MACRO).unlink()
    result = command("check", small.root)
    assert result.status == 1
    assert "landing/a2/2020Q1.csv" in result.err
    assert "landing/macro: this feed is needed and has no data" in result.err


def test_a_project_without_returns_is_refused(small):
    for name in (A2, N3):
        (small.landing / name).unlink()
    assert_found(small, "blocks has_returns: landing/a2 has no data")


def test_scenarios_must_join_the_history_and_be_complete(small):
    put(small, STRESS, get(small, STRESS)[1:])
    put(small, "scenarios/baseline.csv", get(small, "scenarios/baseline.csv").drop(columns="gdp"))
    assert_found(
        small,
        'blocks joins_history: landing/scenarios/stress.csv, row 2: scenario "stress" begins in 2020Q2',
        'blocks has_needed_series: landing/scenarios/baseline.csv: scenario "baseline" has no column "gdp"',
    )


def test_a_scenario_needs_only_the_series_that_the_models_use(built):
    configure(built, '[models.mining]\nterms = ["spread"]\nreason = "Why."')
    put(built, STRESS, get(built, STRESS).drop(columns="spread"))
    with pytest.raises(Exception, match='scenario "stress" lacks "spread" in 8 of its 8 quarters'):
        build(built)
    for segment in ("services", "consumer_loans"):
        configure(built, f'[models.{segment}]\nterms = ["gdp"]\nreason = "Why."')
    configure(built, 'terms = ["gdp"]', instead_of='terms = ["spread"]')
    put(built, "scenarios/extreme.csv", scenario(get(built, MACRO), 4))
    build(built)
    beyond = table(built, "check_findings").query("check_name == 'inside_estimation_range'")
    assert beyond["message"].str.contains('"extreme" takes unemployment to 11').any()
    assert not beyond["message"].str.contains("baseline").any()


def test_the_sum_of_industries_cannot_be_filed_as_one(small):
    put(small, N3, get(small, N3).replace("consumer_loans", "corporate"))
    assert_found(small, "blocks no_reserved_name: landing/n3/history.csv, row 2")


def test_warnings_and_their_waivers(small):
    rows = get(small, A2)
    rows.loc[rows["quarter"] >= "2015Q1", "total_loans"] *= 1.4
    put(small, A2, rows)
    put(small, ANCHORS, get(small, ANCHORS)[:3])
    put(small, "A2x/late.csv", rows)
    (small.landing / "a2" / "~$history.xlsx").write_text("a lock file")
    assert_found(
        small,
        "warns no_level_jumps: landing/a2/history.csv, row 162: total_loans of north, mining",
        'warns anchors_not_thin: the level of "consumer_loans" rests on a thin anchor of 3',
        "warns all_files_read: landing/A2x/late.csv: not read",
    )
    signed = 'author = "Data owner"\nreason = "A new definition."'
    configure(small, f'[[waivers]]\ncheck = "no_level_jumps"\ncontaining = "north"\n{signed}')
    jumps = [line for line in failures(small) if "no_level_jumps" in line]
    assert len(jumps) == 2
    assert all("south" in line for line in jumps)
    configure(small, f'[[waivers]]\ncheck = "impaired_within_total"\n{signed}')
    assert "cannot be waived" in command("check", small.root).err


def test_a_history_of_mergers_is_one_finding_and_hides_no_slip(small):
    rows = get(small, A2)
    for quarter in ("2008Q1", "2010Q1", "2012Q1", "2014Q1", "2019Q4"):
        rows.loc[(rows["quarter"] >= quarter) & (rows["bank"] == "south"), "total_loans"] *= 1.5
    rows.loc[100, "total_loans"] *= 10
    put(small, A2, rows)
    jumps = [line for line in failures(small) if "no_level_jumps" in line]
    assert len(jumps) == 4
    assert "row 102: total_loans of north, mining" in jumps[0]
    assert all("in 2019Q4. Check" in line for line in jumps[1:3])
    assert "south in 2008Q1, 2010Q1, 2012Q1, 2014Q1." in jumps[3]


def test_an_incomplete_quarter_says_what_it_waits_for(small):
    last = get(small, A2).query("quarter == '2019Q4'").assign(quarter="2020Q1")
    put(small, "a2/2020Q1 north.csv", last.query("bank == 'north'"))
    assert_found(small, "warns quarter_complete: 2020Q1 of a2 waits for south, and is held back")
    put(small, "a2/2020Q1 south.csv", last.query("bank == 'south'"))
    assert failures(small) == [
        f"warns feeds_in_step: 2020Q1 {fate}, which is complete only to 2019Q4."
        for fate in (
            "waits for landing/macro",
            "waits for landing/n3",
            "goes ahead without landing/rapid2",
        )
    ]


def test_a_late_series_is_named_and_a_scenario_left_behind_is_pointed_out(small):
    set_cell(small, MACRO, 65, "spread", None)
    put(small, STRESS, scenario(get(small, MACRO), 1, ["2019Q3", "2019Q4", "2020Q1"]))
    put(small, "scenarios/replay.csv", get(small, MACRO)[20:28])
    late, behind = failures(small)
    assert late.startswith('warns feeds_in_step: 2019Q4 waits for landing/macro, series "spread"')
    assert behind.startswith(
        'warns starts_from_latest_quarter: scenario "stress" starts from the loans and PDs of 2019Q2'
    )


def test_a_new_bank_is_pointed_out_and_a_merger_is_not(small):
    drop_rows(small, A2, "quarter < '2012Q1' and bank == 'south'")
    rows = get(small, N3)
    rows.loc[rows["quarter"] > "2015Q2", "bank"] = "north"
    put(small, N3, rows.groupby(["quarter", "bank", "product"], as_index=False).sum())
    (found,) = (line for line in failures(small) if "same_banks_throughout" in line)
    assert found.startswith("warns same_banks_throughout: south joins in 2012Q1 of a2")


def test_a_bank_that_leaves_is_not_waited_for(small):
    drop_rows(small, N3, "quarter > '2015Q2' and bank == 'south'")
    assert_found(small, "warns exits_explained: south stops in n3 after 2015Q2")
    drop_rows(small, A2, "quarter > '2019Q2' and bank == 'south'")
    configure(small, '[filings.exits]\nsouth = "2015Q2"')
    assert [line.split(":")[0] for line in failures(small)] == ["warns same_banks_throughout"] * 2


def test_a_refusal_names_file_and_row_and_publishes_nothing(built):
    before = table(built, "pd_history")
    set_cell(built, A2, 41, "impaired_loans", 912400)
    result = command("refresh", built.root)
    assert (result.status, result.out) == (1, "")
    assert "landing/a2/history.csv, row 41: impaired_loans (912,400) exceeds" in result.err
    assert "Nothing was published; the current release is unchanged." in result.err
    assert "Traceback" not in result.err
    pd.testing.assert_frame_equal(table(built, "pd_history"), before)
    listed = command("runs", built.root).out.splitlines()
    assert "published, current" in listed[2]
    assert "failed" in listed[3]
    assert "impaired_loans (912,400)" in listed[3]
