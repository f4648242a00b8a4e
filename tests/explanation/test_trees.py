"""Every node behind a seeded sample of cells is recomputed, and every source is looked up."""

import copy
import json
import random

import numpy as np
import pytest

from creditstress import quarters
from creditstress.explanation import tree
from creditstress.explanation.cells import explain
from creditstress.release import open_release
from tests.audit.test_stored_formats import FORMATS, unpacked
from tests.explanation.auditor import Auditor, nodes

PAPER = "model IN ('arx', 'quantile_path') OR model LIKE 'q__'"
OWN = "model = 'recommended'"
CORPORATE = [
    ("pd_history", "pd", "true"),
    ("bank_pd_history", "pd", "true"),
    ("projections", "pd", PAPER),
    ("expected_losses", "loss", PAPER),
    ("bank_projections", "pd", PAPER),
    ("scenario_summary", "peak_pd", PAPER),
    ("scenario_summary", "cumulative_loss", PAPER),
]
LOSS_MODEL = [
    ("projections", "pd", OWN),
    ("expected_losses", "loss", OWN),
    ("impaired_projections", "impaired_ratio", "true"),
]
SHORT_FORM = [
    ("short_form_capital", "cet1_ratio", "true"),
    ("short_form_system_capital", "cet1_ratio", "scenario = 'stress' AND quarter = '2021Q4'"),
]


def document(release, table, column, **key):
    node = explain(release, table, column, {name: str(value) for name, value in key.items()})
    return json.loads(json.dumps(tree.as_document(tree.grow(column, node)), allow_nan=False))


def audit(root, run, cells):
    """Of one row for each of `cells`: what was checked, by kind."""
    with open_release(root, run) as release:
        auditor, rng = Auditor(root, release), random.Random(18)
        for table, column, where in cells:
            key = list(release.declaration(table).key)
            query = f"SELECT {', '.join(key)}, {column} FROM {table} WHERE {where} ORDER BY ALL"
            rows = release.sql(query).to_dict("records")
            assert rows, (table, where)
            value = (row := rng.choice(rows)).pop(column)
            found = document(release, table, column, **row)
            assert found["value"] == value and not found.get("in_words")
            auditor.check(found)
        return auditor.seen


OVERLAID = ("projections", "pd", f"scenario = 'stress' AND quarter > '2020Q2' AND ({PAPER})")
DEVIATED = ("projections", "pd", "scenario = 'worse' AND segment = 'mining' AND model = 'arx'")


@pytest.mark.parametrize(
    ("run", "cells"),
    [
        ("2", [*CORPORATE, OVERLAID, LOSS_MODEL[1], SHORT_FORM[1]]),
        ("3", [CORPORATE[0], OVERLAID, DEVIATED, *LOSS_MODEL, SHORT_FORM[0]]),
    ],
)
def test_a_project_with_every_kind_of_judgement(judged, run, cells):
    seen = audit(judged.root, run, cells)
    assert min(seen[kind] for kind in ("file", "loans", "setting", "judgement", "borrowed")) > 0
    assert seen["formula"] > 8 * seen["words"] and seen["whole file"] == 0


@pytest.mark.parametrize("version", FORMATS)
def test_a_run_stored_by_an_earlier_release(tmp_path, version):
    unpacked(version, tmp_path)
    seen = audit(tmp_path, "1", [CORPORATE[0], *CORPORATE[2:4]])
    assert min(seen["formula"], seen["file"]) > 100


def test_the_demo_and_its_detailed_block(demo_project):
    stressed = "scenario = 'severe_recession' AND quarter = '2026Q3'"
    cells = [*LOSS_MODEL[:2], ("bank_capital", "cet1_ratio", stressed)]
    seen = audit(demo_project, None, cells)
    assert seen["formula"] > 2000 and seen["file"] > 500


@pytest.fixture(scope="module")
def mining(judged):
    with open_release(judged.root, "1") as release:
        key = {"scenario": "stress", "bank": "south", "segment": "mining", "quarter": "2020Q4"}
        yield release, document(release, "expected_losses", "loss", **key)


def test_a_loss_leads_to_its_sheet_its_setting_and_each_author(mining):
    found = mining[1]
    exposure, _, lgd = found["inputs"]
    place = [exposure[name] for name in ("file", "sheet", "row", "value")]
    assert place == ["landing/a2/2019Q4.r1.xlsx", "Loans", 2, 5500]
    assert "landing/a2/history.csv, row 240" in exposure["note"]  # what it restates
    assert (lgd["setting"], lgd["value"]) == ("losses.lgd_by_segment.mining", 0.6)
    authors = {(n["setting"], n["author"], n["value"]) for n in nodes(found) if n.get("author")}
    assert authors >= {
        ("overlays.1.multiply", "Model owner", 1.1),
        ("overlays.2.add", "Sector analyst", 0.001),
        ("corrections.1.value", "Data owner", 150),
    }
    files = {node.get("file") for node in nodes(found)}
    assert "landing/scenarios/stress.csv" in files
    assert not files & {"landing/scenarios/baseline.csv", "landing/n3/history.csv"}


def test_a_break_is_shown_beside_the_filed_value(judged, mining):
    key = {"quarter": "2017Q3", "bank": "north"}
    found = document(mining[0], "n3", "impaired_loans", **key)
    Auditor(judged.root, mining[0]).check(found)
    filed, factor = found["inputs"]
    assert (filed["row"], factor["author"], factor["value"]) == (102, "Accountant", 1.08)


def test_an_estimate_told_in_words_is_the_regression_that_it_names(mining):
    release = mining[0]
    key = {"segment": "corporate", "model": "arx", "term": "unemployment"}
    found = document(release, "coefficients", "estimate", **key)
    first, last = found["formula"].removesuffix(".").rpartition(", ")[2].split(" to ")
    pds = release.table("pd_history").query("segment == 'corporate'").set_index("quarter")["pd"]
    wide = release.table("predictors").pivot(index="quarter", columns="variable", values="value")
    wide, span, terms = wide.assign(pd=pds), quarters.span(first, last), found["inputs"][0]["value"]
    lagged = [wide[t.partition("@")[0]].shift(int(t.partition("@")[2] or 0))[span] for t in terms]
    fit = np.linalg.lstsq(np.column_stack([*lagged, np.ones(len(span))]), pds[span])[0]
    assert found["value"] == pytest.approx(fit[terms.index("unemployment")], rel=1e-7)


@pytest.mark.parametrize(
    ("field", "wrong"),
    [("row", 3), ("formula", "exposure * pd / lgd"), ("setting", "losses.lgd"), ("author", "Me")],
)
def test_the_auditor_notices_a_wrong_explanation(judged, mining, field, wrong):
    release, found = mining[0], copy.deepcopy(mining[1])
    for node in nodes(found):
        if node.get(field) and (field != "formula" or node is found):
            node[field] = wrong
    with pytest.raises(AssertionError):
        Auditor(judged.root, release).check(found)
