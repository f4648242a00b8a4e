"""The feed of write-offs, beside the returns and in place of them."""

import shutil

import numpy as np
import pandas as pd

from creditstress.intake.series_rules import HAS_RETURNS, feed_status
from creditstress.intake.write_off_rules import WRITE_OFF_RULES
from creditstress.tables.feeds import A2, MACRO, N3, WRITE_OFFS
from quality.suites import findings
from tests.small import HISTORY, build, command, get, put, table


def flows(values=5.0, **columns):
    rows = {
        "quarter": HISTORY[-16:],
        "bank": "north",
        "segment": "mining",
        "net_write_offs": values,
    }
    return WRITE_OFFS.conform(pd.DataFrame(rows | columns))


def failed(rows, a2=None):
    values = {
        "rows": rows.assign(file="f"),
        "a2": A2.empty() if a2 is None else a2,
        "n3": N3.empty(),
    }
    return [name for name, found in findings(WRITE_OFF_RULES, values).items() if found]


def test_write_offs_are_held_to_their_own_loans_or_the_returns():
    assert failed(flows(-120.0, total_loans=100)) == ["write_offs_within_loans"]
    assert not failed(flows(90.0, total_loans=100))
    a2 = flows(total_loans=100).rename(columns={"segment": "industry"})
    assert failed(flows(120.0), a2) == ["write_offs_within_loans"]
    assert not failed(flows(120.0, bank="south"), a2)


def test_year_to_date_figures_are_told_from_a_crisis():
    crisis = np.array([1, 1, 1, 1, 2, 3, 5, 8, 9, 10, 9, 8, 6, 4, 3, 2.0])
    assert not failed(flows(crisis))
    assert not failed(flows(1.4 ** np.arange(16)))
    assert failed(flows(crisis.reshape(4, 4).cumsum(axis=1).ravel())) == [
        "write_offs_are_of_one_quarter"
    ]


def test_write_offs_with_loans_stand_in_for_a_return():
    none = {"a2": A2.empty(), "n3": N3.empty()}
    for rows, feeds in ((flows(total_loans=100), ["write_offs"]), (flows(), [])):
        assert (
            list(feed_status(**none, macro_series=MACRO.empty(), write_offs=rows)["feed"]) == feeds
        )
        assert bool(
            findings([HAS_RETURNS], none | {"write_offs": rows}).get("has_returns")
        ) != bool(feeds)


def test_check_shows_the_feed_and_goes_ahead_without_its_last_quarter(small):
    put(
        small,
        "write_offs/w.csv",
        flows(bank="NORTH", segment="Mining")[:-1].drop(columns="total_loans"),
    )
    result = command("check", small.root)
    assert result.status == 0
    assert "2019Q4 goes ahead without landing/write_offs" in result.err
    assert ["write_offs", "2019Q3", "-"] in [line.split() for line in result.out.splitlines()]
    put(small, "write_offs/w.csv", flows(1e6, bank="NORTH").drop(columns="total_loans"))
    assert "larger than the loans of north in mining" in command("check", small.root).err


def test_a_project_of_write_offs_alone_has_names_and_a_jump_off_quarter(small):
    a2 = get(small, "a2/history.csv").rename(columns={"industry": "segment"})
    rows = a2.assign(net_write_offs=a2.pop("impaired_loans") / 8).replace("services", "Shops 01")
    for feed in ("a2", "n3", "rapid2", "anchors"):
        shutil.rmtree(small.landing / feed)
    put(small, "write_offs/w.csv", rows)
    put(small, "write_offs/w.r1.csv", rows.replace({"north": "North", "Shops 01": "SHOPS 1"}))
    small.settings_file.write_text(
        '[projection]\nheadline_model = "recommended"\n[backtests]\nenabled = false\n'
        '[roles]\noutput = "G D P"\nunemployment = "Unemployment"\n'
        '[segment_kinds]\nshops_1 = "business"\nMines = "business"\n'
    )
    result = command("check", small.root)
    assert result.status == 0 and "names_match" not in result.err, result.err
    assert ["write_offs", "2019Q4", "2019Q4", "ok"] in map(str.split, result.out.splitlines())
    build(small)
    books = table(small, "write_offs")
    assert len(books) == len(rows) and set(books["segment"]) == {"mining", "shops_1"}
    (small.landing / "write_offs/w.r1.csv").unlink()
    put(small, "write_offs/w.csv", rows[rows["quarter"] < "2019Q4"])
    result = command("check", small.root)
    assert result.status == 1 and "lacks 2019Q4" in result.out
