import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress.errors import SettingsError
from creditstress.intake.feed_rules import FEED_RULES
from creditstress.intake.revisions import split_revision
from creditstress.intake.settle import settle
from creditstress.settings.intake import Break, Correction, FilingSettings
from creditstress.tables.feeds import A2, READING_NOTES, raw
from quality.declared import feed_verdicts
from quality.suites import findings

SIGNED = {"feed": "a2", "author": "Data owner", "reason": "Why."}


def filed(**files):
    """Each file is a list of (quarter, bank, industry, impaired loans)."""
    rows = [
        (quarter, bank, industry, 1000.0, impaired, f"landing/a2/{name}.csv", None, number)
        for name, lines in files.items()
        for number, (quarter, bank, industry, impaired) in enumerate(lines, start=2)
    ]
    return raw(A2).conform(pd.DataFrame(rows, columns=raw(A2).names))


def line(impaired, quarter="2024Q1", bank="a", industry="mining"):
    return quarter, bank, industry, impaired


def rule_findings(rows, notes=()):
    settled = settle(rows, A2, A2.key)
    values = {"filed": rows, "rows": settled.rows, "feed": A2, "required": True}
    notes = READING_NOTES.conform(pd.DataFrame(list(notes), columns=READING_NOTES.names))
    return findings(FEED_RULES, values | {"notes": notes, "filing": ("quarter", "bank")})


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("landing/a2/2024Q3.csv", ("2024Q3", 0)),
        ("2024Q3.r2.csv.gz", ("2024Q3", 2)),
        ("A2 2024Q3 Rev 10.XLSX", ("A2 2024Q3", 10)),
        ("severe_r1.csv", ("severe", 1)),
        ("tier1.csv", ("tier1", 0)),
        ("shock 2.5.csv", ("shock 2.5", 0)),
    ],
)
def test_revision_marks(name, expected):
    assert split_revision(name) == expected


@given(st.permutations(["q", "q_r2", "q_r10"]))
def test_the_highest_revision_counts_whatever_the_order(order):
    values = {"q": 1.0, "q_r2": 2.0, "q_r10": 3.0}
    settled = settle(filed(**{name: [line(values[name])] for name in order}), A2, A2.key)
    assert settled.complete["impaired_loans"].tolist() == [3]
    assert sorted(zip(settled.changes["before"], settled.changes["after"], strict=True)) == [
        ("1", "3"),
        ("2", "3"),
    ]


def test_a_repeat_counts_once_and_a_conflict_is_refused():
    assert len(settle(filed(x=[line(1)], y=[line(1)]), A2, A2.key).rows) == 1
    rows = settle(filed(x=[line(1)], y=[line(2)]), A2, A2.key).rows
    (verdict,) = (v for v in feed_verdicts("a2", A2, rows) if not v.passed)
    assert str(verdict.findings[0]).startswith(
        "landing/a2/y.csv, row 2: duplicate of landing/a2/x.csv"
    )
    assert "mark the later one as a revision" in verdict.findings[0].message


@pytest.mark.parametrize("suite", [True, False])
def test_each_blank_bound_and_repeat_is_counted_and_placed(suite):
    lines = [
        line(1),
        line(None, bank="b"),
        line(-1, bank="c"),
        line(2),
        line(3),
        line(-2, bank="d"),
    ]
    verdicts = feed_verdicts("a2", A2, filed(x=lines), suite)
    assert {v.check: (v.failures, [f.row for f in v.findings]) for v in verdicts} == {
        "no_blanks": (1, [3]),
        "within_bounds": (2, [4, 7]),
        "unique_keys": (2, [5, 6]),
    }


def test_a_line_that_a_restatement_omits_stays_and_is_pointed_out():
    rows = filed(q=[line(1), line(2, industry="services"), line(3, bank="b")], q_r1=[line(4)])
    assert len(settle(rows, A2, A2.key).rows) == 3
    (found,) = rule_findings(rows)["restated_in_full"]
    assert found.startswith("landing/a2/q.csv, row 3: this row still counts")
    whole = settle(rows, A2, ("quarter", "bank"))
    assert sorted(whole.rows["impaired_loans"]) == [3, 4]


def test_a_restatement_excuses_only_the_faults_that_it_replaces():
    rows = filed(q=[line(None), line(None, bank="b")], q_r1=[line(4)])
    notes = [("landing/a2/q.csv", None, row, "error", "not a number") for row in (2, 3)]
    notes.append(("landing/a2/q_r1.csv", None, None, "warning", "odd"))
    found = rule_findings(rows, notes)
    assert found["readable"] == ["landing/a2/q.csv, row 3: not a number"]
    assert found["read_without_doubt"] == ["landing/a2/q_r1.csv: odd"]


def test_an_incomplete_quarter_is_held_back():
    rows = filed(x=[line(1), line(1, bank="b"), line(1, "2024Q2")])
    options = {"line": ("bank", "industry"), "filings": FilingSettings()}
    assert set(settle(rows, A2, A2.key, **options).complete["quarter"]) == {"2024Q1"}
    options["filings"] = FilingSettings(exits={"b": "2024Q1"})
    assert len(settle(rows, A2, A2.key, **options).complete) == 3


def test_corrections_and_breaks_keep_the_filed_values_visible():
    rows = filed(x=[line(5e12), line(10, "2024Q2"), line(20, "2024Q3"), line(1, bank="b")])
    where = {"quarter": "2024Q1", "bank": "a"}
    corrections = (
        Correction(where=where, column="impaired_loans", value=5, was=5 * 10**12, **SIGNED),
        Correction(where={"bank": "b"}, drop=True, **SIGNED),
    )
    breaks = (Break(quarter="2024Q3", columns=["impaired_loans"], factor=2, **SIGNED),)
    settled = settle(rows, A2, A2.key, corrections, breaks)
    assert settled.complete["impaired_loans"].tolist() == [10, 20, 20]
    assert settled.changes[["change", "before", "after", "row"]].fillna("").to_numpy().tolist() == [
        ["corrected", "5e+12", "5", 2],
        ["dropped", "", "", 5],
        ["break", "5", "10", 2],
        ["break", "10", "20", 3],
    ]
    assert set(settled.changes["author"]) == {"Data owner"}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"where": {"industry": "minning"}}, 'Did you mean "mining"'),
        ({"where": {"bank": "a"}}, "matches 2 rows"),
        ({"was": 7}, "expects impaired_loans to be 7"),
        ({"value": "5"}, "does not fit the number column"),
        ({"column": "impaired"}, 'Did you mean "impaired_loans"'),
    ],
)
def test_a_correction_that_does_not_fit_is_refused(entry, message):
    usual = {"where": {"quarter": "2024Q1"}, "column": "impaired_loans", "value": 5}
    with pytest.raises(SettingsError, match=message):
        settle(
            filed(x=[line(1), line(2, "2024Q2")]),
            A2,
            A2.key,
            (Correction(**usual | entry | SIGNED),),
        )
