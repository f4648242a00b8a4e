import json

import pandas as pd
import pytest

from creditstress.audit.notice import SYNTHETIC
from creditstress.explanation import losses
from creditstress.explanation.nodes import formula
from tests.explanation.auditor import nodes
from tests.small import command, table

LOSS = ("expected_losses", "loss", "scenario=stress", "bank=SOUTH", "segment=mining")
LOSS += ("quarter=2020Q4",)


def test_the_default_is_short_and_has_the_values_the_sources_and_the_authors(judged):
    done = command("explain", judged.root, *LOSS, "--run", "1")
    row = table(judged, "expected_losses", "1").query(
        "scenario == 'stress' and bank == 'south' and segment == 'mining' and quarter == '2020Q4' and model == 'arx'"
    )
    loss, pd_ = row["loss"].item(), row["pd"].item()
    assert (done.status, done.err) == (0, "")
    assert done.out.startswith(SYNTHETIC) and len(done.out.splitlines()) < 70
    assert f"loss = {loss:.6g}  = exposure × pd × lgd  = 5500 × {pd_:.6g} × 0.6" in done.out
    assert 'landing/a2/2019Q4.r1.xlsx, sheet "Loans", row 2' in done.out
    assert "by Sector analyst: Ore prices." in done.out
    assert "by Data owner: Confirmed by the bank." in done.out


def test_json_depth_full_and_input(judged):
    def explained(*more):
        return command("explain", judged.root, *LOSS, *more).out

    whole = json.loads(explained("--json"))
    assert whole["synthetic"] and whole["reproduced"] and whole["name"] == "loss"
    assert whole["key"]["model"] == "recommended"  # the headline's
    assert len(list(nodes(json.loads(explained("--json", "--depth", "1"))))) == 4
    ratio = json.loads(explained("--json", "--input", "impaired_ratio"))
    assert ratio["value"] in {n["value"] for n in nodes(whole) if n["name"] == "impaired_ratio"}
    full = explained("--full")
    assert "  ...\n" not in full and "from landing/scenarios/stress.csv, row 4, gdp" in full


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (("expected_loss", "loss"), 1, 'Did you mean "expected_losses"?'),
        (("expected_losses", "los"), 1, "It has exposure, pd, lgd, loss."),
        (("expected_losses", "bank"), 1, 'no column of numbers "bank"'),
        ((*LOSS, "sector=mining"), 1, '"sector" is not a key of expected_losses'),
        ((*LOSS[:3], "bank=west"), 1, "where scenario=stress. It has north, south."),
        ((*LOSS[:3], "bank=' OR 1=1 --"), 1, "It has north, south."),
        ((*LOSS, "lambda=three"), 1, 'no poisson_lambda "three"'),
        (LOSS[:-1], 1, "Say which:\n  quarter= 2020Q2, 2020Q3"),
        ((*LOSS, "bank=north"), 1, "given twice"),
        ((*LOSS, "--input", "lgdd"), 1, 'Did you mean "lgd"?'),
        ((*LOSS, "--run", "9"), 1, 'no run "9"'),
        (("raw_a2", "total_loans"), 1, "has no key"),
        (("short_form_capital", "tier1_ratio", *LOSS[2:4], LOSS[-1]), 1, "row has cet1_ratio"),
        ((*LOSS, "2020Q4"), 2, "as KEY=VALUE"),
        ((*LOSS, "--depth", "0"), 2, "from 1 on"),
    ],
)
def test_a_wrong_request_is_told_what_there_is(judged, arguments, status, said):
    refused = command("explain", judged.root, *arguments)
    assert (refused.status, refused.out) == (status, "")
    assert said in refused.err and "Traceback" not in refused.err


def test_a_value_that_the_formula_does_not_give_is_said_to_differ(judged, monkeypatch):
    """As when a later program has another formula than the run had."""
    monkeypatch.setattr(losses, "formula", lambda text, **own: formula(f"1.001 * {text}", **own))
    done = command("explain", judged.root, *LOSS, "--run", "1")
    assert done.status == 1 and "NOT REPRODUCED" in done.out and "expected_losses.loss" in done.err
    assert not json.loads(command("explain", judged.root, *LOSS, "--json").out)["reproduced"]


def test_diff_leads_with_the_move_and_puts_a_shock_down_to_income_and_tax(judged):
    found = json.loads(command("diff", judged.root, "1", "2", "--json").out)
    former = {"before", "after", "synthetic", "inputs", "settings", "software", "terms", "tables"}
    assert found.keys() >= former | {"attribution", "notes"}
    parts = pd.DataFrame(found["capital"]).query("scenario == 'stress'").set_index("part")["value"]
    paths = [
        table(judged, "short_form_system_capital", run).query("scenario == 'stress'")
        for run in "12"
    ]
    lows = [path.dropna(subset="net_income")["cet1_ratio"].min() for path in paths]
    assert [parts["before"], parts["after"]] == pytest.approx(lows, rel=1e-12)
    assert parts.drop("after").sum() == pytest.approx(lows[1], rel=1e-12)
    assert lows[1] < lows[0] - 0.01
    assert parts["taxes"] == pytest.approx(-0.25 * (parts["income"] + parts["provisions"]))
    assert parts["opening_ratio"] == parts["rwa"] == 0

    shown = command("diff", judged.root, "1", "2").out
    assert shown.startswith(SYNTHETIC) and shown.index("Lowest CET1") < shown.index("Inputs")
    assert f"{100 * (lows[1] - lows[0]):+.3f}" in shown
    latest = command("diff", judged.root).out
    assert "From 0002" in latest and "The headline model was arx, and is recommended." in latest
