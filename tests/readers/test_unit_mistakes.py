import numpy as np
import pandas as pd
import pytest

from assets.reading import reading_rules
from creditstress import quarters
from creditstress.intake.spellings import label_spellings, respell
from creditstress.readers import unit_mistakes
from creditstress.settings.load import validate_settings
from creditstress.tables.feeds import A2, ANCHORS, MACRO, N3, RAPID2, raw
from quality.suites import findings

QUARTERS = quarters.span("2017Q1", "2019Q4")


def filed(feed, file, span, **columns):
    return raw(feed).conform(pd.DataFrame({"quarter": span, "file": file, "row": 2, **columns}))


def failed(feed, *files, sources=()):
    rows = raw(feed).stack(list(files))
    settings = validate_settings({"sources": list(sources)})
    values = {
        "rows": rows,
        "notes": rows,
        "feed": feed,
        "patterns": tuple(s["files"] for s in sources),
    }
    return {
        name: found
        for name, found in findings(reading_rules(feed, settings), values).items()
        if found
    }


def loans(file, span, total, impaired, bank="b"):
    return filed(
        A2, file, span, bank=bank, industry="x", total_loans=total, impaired_loans=impaired
    )


def test_thousands_for_dollars():
    history = loans("old.csv", QUARTERS, 5e6, 5e4)
    assert not failed(A2, history, loans("new.csv", ["2020Q1"], 2e7, 1e5))
    [message] = failed(A2, history, loans("new.csv", ["2020Q1"], 5e3, 50))[
        "amounts_keep_their_unit"
    ]
    assert "new.csv, row 2" in message and "0.001 times" in message
    assert list(failed(A2, history, loans("c.csv", QUARTERS, 5e3, 50, "c"))) == [
        "files_share_a_unit"
    ]
    assert list(failed(A2, loans("old.csv", QUARTERS, 5e6, 50))) == ["columns_share_a_unit"]


def test_per_cent_for_a_fraction_between_files():
    history = filed(ANCHORS, "old.csv", QUARTERS, segment="x", pd=0.0005)
    assert not failed(
        ANCHORS, history, filed(ANCHORS, "new.csv", ["2020Q1"], segment="x", pd=0.004)
    )
    found = failed(ANCHORS, history, filed(ANCHORS, "new.csv", ["2020Q1"], segment="x", pd=0.05))
    assert "100 times those in old.csv" in found["pds_keep_their_unit"][0]


def test_a_series_that_changes_unit():
    history = filed(MACRO, "old.csv", QUARTERS, series="u", value=np.linspace(5, 7, 12))
    assert not failed(MACRO, history, filed(MACRO, "new.csv", ["2020Q1"], series="u", value=13))
    found = failed(MACRO, history, filed(MACRO, "new.csv", ["2020Q1"], series="u", value=0.07))
    assert "new.csv" in found["series_keep_their_unit"][0]


GROWTH = [2.1, -0.4, 3.0, 1.2, 2.5, 0.9, 4.0, 1.8]


@pytest.mark.parametrize(
    ("earlier", "later", "mistaken"),
    [
        (GROWTH, [0.01], False),
        (GROWTH, [-30, 35, 4, 2], False),
        (GROWTH, [0.02, -0.03, 0.01, 0.02], True),
        ([0.05] * 8 + [5] * 12, [0.05] * 8, False),
        ([3] * 8 + [0.02] * 12, [2, 3, 4, 5], False),
        ([0.02] * 4, [2], True),
        ([5] * 8, [0] * 8, False),
    ],
)
def test_rates_near_zero_are_not_taken_for_a_change_of_unit(earlier, later, mistaken):
    assert (unit_mistakes.unit_ratio(np.array(earlier), np.array(later)) != 1) == mistaken


def test_a_scenario_in_other_units_than_its_history():
    macro = pd.DataFrame({"quarter": QUARTERS, "series": "u", "value": 6.0})
    paths = pd.DataFrame(
        {"scenario": ["right", "wrong"], "quarter": "2020Q1", "series": "u", "value": [9, 0.09]}
    )
    rule = unit_mistakes.SCENARIOS_IN_HISTORY_UNITS
    values = {
        "scenario_series": paths,
        "macro": macro,
        "filed": paths.assign(file="s.csv", sheet=None),
    }
    [message] = findings([rule], values)[rule.name]
    assert message.startswith("s.csv")
    assert '"wrong", u is 0.015 times' in message


def test_trusted_units_only_warn():
    settings = validate_settings({"sources": [{"feed": "a2", "trust_units": True}]})
    assert not any(rule.blocking for rule in reading_rules(A2, settings))
    assert any(rule.blocking for rule in reading_rules(N3, settings))


@pytest.mark.parametrize("feed", [A2, N3, RAPID2, ANCHORS, MACRO], ids=lambda feed: feed.name)
def test_an_empty_feed_breaks_no_unit_rule(feed):
    assert not failed(feed)


def test_a_source_that_fits_no_file():
    sources = [{"feed": "a2", "files": pattern} for pattern in ("OLD.*", "rbc_*")]
    [message] = failed(A2, loans("landing/a2/old.csv", QUARTERS, 100, 1), sources=sources)[
        "sources_name_files"
    ]
    assert "rbc_*" in message


def test_labels_take_their_commonest_spelling_in_every_feed():
    a2 = raw(A2).stack(
        [
            filed(A2, "a", QUARTERS, bank="RBC", industry="Oil and Gas"),
            filed(A2, "b", ["2020Q1"] * 3, bank="rbc", industry=["OIL & GAS", "BB+", "BB-"]),
        ]
    )
    anchors = filed(ANCHORS, "c", ["2020Q1"], segment="oil_and_gas")
    others = (raw(N3).empty(), raw(RAPID2).empty(), anchors)
    spellings = label_spellings(a2, *others)
    assert set(respell(a2, spellings)["bank"]) == {"RBC"}
    assert set(respell(a2, spellings)["industry"]) == {"Oil and Gas", "BB+", "BB-"}
    assert list(respell(anchors, spellings)["segment"]) == ["Oil and Gas"]
    assert "oil_and_gas" in set(label_spellings(a2, *others, ("oil_and_gas",))["label"])
