import pandas as pd
import pytest
from pydantic import ValidationError

from assets.stages.literature import steps
from creditstress.errors import SettingsError
from creditstress.literature import checks
from creditstress.settings.cdm import Window
from creditstress.settings.literature import PolynomialLogitSettings
from creditstress.settings.root import Settings
from quality.suites import findings

JUDGED = {"scenario": "s", "segment": "mining", "author": "a", "reason": "r"}


def messages(rule, **values):
    return findings((rule,), values).get(rule.name, [])


@pytest.mark.parametrize(("end", "count"), [("2000Q2", 0), ("2000Q3", 1)])
def test_a_floored_rate_inside_the_sample_warns(end, count):
    rows = pd.DataFrame(
        {"segment": "corporate", "quarter": ["2000Q1", "2000Q2", "2000Q3"], "pd": [0.01, 0.001, 0]}
    )
    options, sample = PolynomialLogitSettings(variables=("a",)), Window(end=end)
    found = messages(checks.PDS_ABOVE_FLOOR, default_rates=rows, options=options, sample=sample)
    loans = rows.assign(kind="industry", impaired_loans=rows["pd"], total_loans=1.0)
    assert len(found) == count
    assert len(messages(checks.RATIOS_ABOVE_FLOOR, segment_loans=loans, sample=sample)) == count


@pytest.mark.parametrize(
    ("own", "sign", "warns"),
    [(0.02, "-", False), (0.03, "-", True), (0.02, "+", True), (0.03, None, False)],
)
def test_a_driver_that_moves_the_impaired_ratio_the_wrong_way_warns(own, sign, warns):
    """Loans grow by 0.03 and impaired loans by a fifth of that: the ratio moves by own − 0.024."""
    explains = ["impaired_loans", "impaired_loans", "total_loans"]
    rows = pd.DataFrame({"explains": explains, "term": ["gdp", "total_loans", "gdp"]})
    rows = rows.assign(estimate=[own, 0.2, 0.03], segment="mining", equation="long_run")
    found = messages(checks.ECM_SIGNS, ecm_coefficients=rows, signs={"gdp": sign})
    assert ["gdp has the wrong long-run sign for mining" in x for x in found] == [True] * warns


@pytest.mark.parametrize(
    ("alpha", "gamma", "root"), [(-0.2, 0.5, None), (0.05, 0, "1.050"), (-0.5, 1.21, "1.100")]
)
def test_an_equation_that_does_not_correct_warns(alpha, gamma, root):
    terms = {"error_correction": alpha, "impaired_loans@1": gamma, "total_loans": 9.0}
    rows = pd.DataFrame({"term": list(terms), "estimate": list(terms.values())})
    rows = rows.assign(segment="mining", explains="impaired_loans", equation="short_run")
    found = messages(checks.ERRORS_ARE_CORRECTED, ecm_coefficients=rows)
    assert [f"root {root}" in message for message in found] == [True] * bool(root)


@pytest.mark.parametrize(("kept", "count"), [(100, 0), (99, 1)])
def test_few_judged_draws_warn(kept, count):
    rows = pd.DataFrame({"scenario": "s", "judged": [False, True], "draws": [2000, kept]})
    assert len(messages(checks.ENOUGH_DRAWS_KEPT, ecm_distributions=rows)) == count


@pytest.mark.parametrize(
    ("table", "values", "message"),
    [
        ("polynomial_logit", {"variables": ["a", "a"]}, "twice"),
        ("polynomial_logit", {"variables": ["a"], "recession": {"end": "2009Q1"}}, "both"),
        ("local_projections", {"variables": ["a"], "starts": {"average": {}}}, "built in"),
        ("local_projections", {"variables": ["a"], "starts": {"x": {"values": {"b": 1}}}}, '"b"'),
        ("panel_ecm", {"growth_rates": ["a"]}, "not among the drivers"),
        ("panel_ecm", {"judgement": [JUDGED]}, "either percentile or floor"),
        ("panel_ecm", {"judgement": [JUDGED | {"percentile": 0.95}]}, "greater than or equal"),
    ],
)
def test_refuses_settings(table, values, message):
    with pytest.raises(ValidationError, match=message):
        Settings(**{table: values})


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"panel_ecm": {"loan_drivers": ["gpd"]}}, 'Did you mean "gdp"'),
        ({"polynomial_logit": {"variables": ["gdp"], "default_rates": "bankruptcies"}}, "add the"),
    ],
)
def test_refuses_settings_that_do_not_fit_together(tables, message):
    with pytest.raises(SettingsError, match=message):
        list(steps(Settings(variables={"gdp": {}}, **tables)))


def test_no_step_runs_unasked():
    assert not list(steps(Settings()))
