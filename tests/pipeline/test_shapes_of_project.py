"""Projects that lack an optional part, with the default blocks on and the report drawn."""

import shutil

import pytest

from pipelines.refresh import refresh
from tests.small import configure, drop_rows, get, put, table

pytestmark = pytest.mark.filterwarnings("error::creditstress.report.page.SectionWarning")


def published(project):
    configure(project, "[backtests]\nfirst_origin = 54", instead_of="[backtests]\nenabled = false")
    configure(project, "[challengers]", instead_of="[challengers]\nmodels = []")
    refresh(project, engine="plain")
    return set(table(project, "pd_history")["segment"]), set(
        table(project, "projections")["segment"]
    )


def test_no_scenarios_and_no_household_loans(built):
    for feed in ("scenarios", "n3", "anchors"):
        shutil.rmtree(built.landing / feed)
    assert published(built) == ({"corporate", "mining", "services"}, set())


def test_a_lone_industry_equals_the_aggregate(built):
    drop_rows(built, "a2/history.csv", "industry == 'mining'")
    published(built)
    paths = table(built, "projections").query("model == 'q90'").groupby("segment")["pd"].agg(list)
    assert paths["services"] == pytest.approx(paths["corporate"])
    assert "full_rank" in set(table(built, "check_findings")["check_name"])


def test_an_industry_that_opens_late_and_one_that_has_closed(built):
    rows = get(built, "a2/history.csv")
    mining = rows[rows["industry"] == "mining"]
    late = mining[mining["quarter"] >= "2010Q1"].assign(
        industry="new", impaired_loans=lambda f: f["impaired_loans"] + 20
    )
    closed = mining.assign(industry="old", impaired_loans=lambda f: f["impaired_loans"] ** 0.9)
    closed.loc[closed["quarter"] >= "2019Q1", ["total_loans", "impaired_loans"]] = 0
    put(built, "a2/new.csv", late)
    put(built, "a2/old.csv", closed[closed["quarter"] <= "2019Q1"])
    configure(built, '[anchor.borrow]\nnew = "mining"\nold = "corporate"')
    filtered, projected = published(built)
    assert filtered - projected == {"old"}
    assert "new" in projected
