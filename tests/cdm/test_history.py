import numpy as np
import pandas as pd
import pytest

from creditstress import quarters
from creditstress.cdm.anchors import anchor_pds
from creditstress.cdm.filter_rules import CELLS_USABLE, anchor_rules, filter_rules
from creditstress.cdm.history import filter_banks, filter_segments
from creditstress.cdm.loans import loan_books
from creditstress.cdm.predictors import predictor_history, scenario_predictors
from creditstress.errors import InputError, ModelError, SettingsError
from creditstress.settings.cdm import FilterMethod, Variable, Window
from creditstress.tables.feeds import ANCHORS, N3, RAPID2
from creditstress.tables.history import BANK_ANCHOR_PDS, BANK_FILTER_DIAGNOSTICS
from quality.suites import findings

QUARTERS = quarters.span("2010Q1", "2014Q4")
STEADY = FilterMethod(start_rule="steady_state")


def books(**impaired):
    """Keywords are bank_industry; every book has loans of 1,000."""
    frames = [
        pd.DataFrame({"quarter": QUARTERS, "total_loans": 1000.0, "impaired_loans": stock}).assign(
            bank=name.split("_")[0], industry=name.split("_")[1]
        )
        for name, stock in impaired.items()
    ]
    return loan_books(pd.concat(frames), N3.empty())


def anchors(**pds):
    rows = [(quarter, name, value) for name, value in pds.items() for quarter in QUARTERS[-8:]]
    return pd.DataFrame(rows, columns=ANCHORS.names)


def rapid2(*rows):
    return pd.DataFrame([("2014Q4", *row) for row in rows], columns=RAPID2.names)


def test_rapid2_is_weighted_by_amount_and_leaves_out_defaults():
    _, loans = books(a_mining=30.0, a_services=30.0)
    returns = rapid2(
        ("a", "mining", 1, 100.0, 0.01, 1, 50.0),
        ("b", "mining", 1, 300.0, 0.02, 0, 0.0),
        ("a", "services", 1, 600.0, 0.005, 0, 0.0),
        ("a", "government", 1, 9999.0, 0.0, 0, 0.0),
    )
    found = anchor_pds(returns, ANCHORS.empty(), loans, Window(), False)[0].set_index("segment")
    assert found["pd"].to_dict() == pytest.approx(
        {"mining": 0.0175, "services": 0.005, "corporate": 0.01}
    )
    assert found.loc["corporate", "defaulted_left_out"] == 50
    counted = anchor_pds(returns, ANCHORS.empty(), loans, Window(), True)[0].set_index("segment")
    assert counted.loc["mining", "pd"] == pytest.approx(57 / 450)


def test_the_aggregates_anchor_follows_an_industry_that_the_feed_overrides():
    _, loans = books(a_mining=30.0, a_services=30.0)
    returns = rapid2(
        ("a", "mining", 1, 100.0, 0.002, 0, 0.0), ("a", "services", 1, 9.0, 0.01, 0, 0.0)
    )
    found = anchor_pds(returns, anchors(mining=0.02), loans, Window(start="2014Q1"), False)[0]
    assert found.query("segment == 'corporate'")["pd"].tolist() == pytest.approx([0.015])
    assert len(found.query("segment == 'mining'")) == 4


def test_warnings_of_anchors_that_are_partial_or_set_aside():
    by_bank, loans = books(a_mining=30.0, b_services=30.0)
    returns = rapid2(("a", "mining", 1, 100.0, 0.002, 0, 0.0))
    values = {"rapid2": returns, "anchors": ANCHORS.empty(), "window": Window(), "scale": {}}
    values |= {"bank_loans": by_bank, "segment_loans": loans}
    values["anchor_pds"] = anchor_pds(returns, ANCHORS.empty(), loans, Window(), False)[0]
    found = findings(
        anchor_rules(1), values | {"borrow": dict.fromkeys(("mining", "services"), "corporate")}
    )
    assert [len(messages) for messages in found.values()] == [1, 1, 1]
    assert '"mining" has 1 quarters of its own' in found["anchors_not_overruled"][0]
    assert "50% of business loans (services)" in found["corporate_anchor_covers_the_book"][0]
    assert "no loans of b" in found["every_bank_in_rapid2"][0]


def test_a_line_that_is_always_zero_is_no_segment():
    rows = pd.DataFrame(
        {"quarter": "2010Q1", "bank": "a", "industry": ["x", "y"], "total_loans": [1.0, 0.0]}
    )
    by_bank, loans = loan_books(rows.assign(impaired_loans=0.0), N3.empty())
    assert (set(by_bank["segment"]), set(loans["segment"])) == ({"x"}, {"x", "corporate"})


def test_a_segment_without_an_anchor_needs_a_stated_choice():
    _, loans = books(a_mining=30.0, a_services=60.0)
    given = anchors(mining=0.004, corporate=0.006)
    with pytest.raises(ModelError, match=r'"services".*anchor\.borrow'):
        filter_segments(loans, given, 3.0, STEADY, None, {}, {})
    for borrow, scale, level in (
        ({"services": "mining"}, {}, 0.008),
        ({}, {"services": 0.5}, 0.01),
    ):
        history, _, _ = filter_segments(loans, given, 3.0, STEADY, None, borrow, scale)
        assert history.query("segment == 'services'")["pd"].tolist() == pytest.approx([level] * 20)
    with pytest.raises(SettingsError, match='Did you mean "services"'):
        filter_segments(loans, given, 3.0, STEADY, None, {"service": "mining"}, {})


def test_an_unusable_cell_is_reported_and_the_others_go_on():
    by_bank, loans = books(a_mining=30.0, b_mining=0.0, c_mining=60.0)
    given = anchors(mining=0.004, corporate=0.004)
    diagnostics = filter_segments(loans, given, 3.0, STEADY, None, {}, {})[2]
    own = BANK_ANCHOR_PDS.conform(anchors(mining=0.02).assign(bank="c"))
    history, cells = filter_banks(by_bank, own, diagnostics, 3.0, STEADY, None)
    assert history.groupby("bank")["pd"].mean().to_dict() == pytest.approx({"a": 0.004, "c": 0.02})
    found = findings(
        [CELLS_USABLE], {"bank_filter_diagnostics": BANK_FILTER_DIAGNOSTICS.conform(cells)}
    )
    assert (
        "b, mining has no PD of its own: it never has an impaired" in found["bank_cells_usable"][0]
    )


def test_anchor_and_filter_warnings():
    by_bank, loans = books(a_mining=np.r_[np.full(10, 300.0), np.full(10, 30.0)])
    given = anchors(mining=0.004, corporate=0.004).assign(source="anchors")
    values = {"anchor_pds": given, "segment_loans": loans, "borrow": {}, "scale": {}}
    values |= {"bank_loans": by_bank, "window": Window()}
    values |= {"anchors": anchors(minning=0.004), "rapid2": RAPID2.empty()}
    assert set(findings(anchor_rules(9), values)) == {"anchors_not_thin", "anchors_match_segments"}
    assert set(findings(anchor_rules(8), values | {"anchors": given})) == set()
    assert "every_segment_anchored" in findings(anchor_rules(8), values | {"anchor_pds": given[:8]})
    diagnostics = filter_segments(loans, given, 3.0, FilterMethod(), None, {}, {})[2]
    found = findings(filter_rules(0.1), {"filter_diagnostics": diagnostics})
    assert set(found) == {"start_iteration_converged", "excess_is_small"}
    assert "mining falls back to the steady-state start" in found["start_iteration_converged"][1]


def test_transforms_continue_from_history_into_a_scenario():
    prices = [100.0, 80, 90, 95, 60, 70, 75, 50]
    macro = pd.DataFrame({"quarter": QUARTERS[:8], "series": "oil", "value": prices})
    variables = {
        name: Variable(series="oil", transform=name) for name in ("growth", "drop", "difference")
    }
    last = predictor_history(macro, variables).groupby("variable")["value"].last()
    assert last.to_dict() == pytest.approx(
        {"growth": 100 * np.log(50 / 75), "drop": 0.5, "difference": -25}
    )
    path = pd.DataFrame({"scenario": "s", "quarter": QUARTERS[8:9], "series": "oil", "value": 38.0})
    ahead = scenario_predictors(path, macro, variables)
    assert ahead["value"].tolist() == pytest.approx([-12, 0.6, 100 * np.log(38 / 50)])
    with pytest.raises(InputError, match=r'Scenario "s": "oil" is -1 in 2012Q1'):
        scenario_predictors(path.assign(value=-1.0), macro, variables)
