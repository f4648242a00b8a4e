"""Each rule passes on sound data and fails on the fault that it is for."""

import numpy as np
import pandas as pd
import pytest

from creditstress.firms import checks, statement_checks
from creditstress.settings.firms import FirmsSettings, SatelliteSettings
from quality.suites import findings

NAN = np.nan


def said(rules, **values):
    return {name: " ".join(messages) for name, messages in findings(rules, values).items()}


def test_one_file_in_per_cent_is_found_among_others(feed):
    rows = feed(roa=np.tile([0.05, -0.02], 100), leverage=0.4).assign(file="a.csv", sheet=None)
    rules = [statement_checks.RATIOS_ARE_FRACTIONS]
    assert not said(rules, rows=rows)
    rows.loc[:39, ["file", "leverage"]] = ["b.csv", 40.0]
    message = said(rules, rows=rows)["firm_ratios_are_fractions"]
    assert message.startswith("b.csv")
    assert "leverage in 2020 is 40" in message


def test_an_industry_cannot_be_called_corporate(feed):
    rows = feed(industry=["retail", "corporate"]).assign(file="a.csv", sheet=None, row=[2, 3])
    assert not said([statement_checks.INDUSTRY_IS_NOT_THE_TOTAL], rows=rows[:1])
    assert "row 3" in str(said([statement_checks.INDUSTRY_IS_NOT_THE_TOTAL], rows=rows))


@pytest.mark.parametrize(
    ("last_year", "rule"),
    [
        ([True, False] * 50, None),
        ([None] * 100, None),
        ([True, None] * 50, "firm_outcomes_are_complete"),
        ([False] * 100, "firm_years_have_defaults"),
        ([True, False] * 10, "firm_latest_year_is_filed"),
    ],
)
def test_a_last_year_that_is_not_what_it_seems(statements, last_year, rule):
    years = [2019] * 100 + [2020] * len(last_year)
    made = statements(year=years, defaulted=[True, False] * 50 + last_year)
    assert list(said(statement_checks.STATEMENT_RULES, firm_statements=made)) == [rule] * bool(rule)


@pytest.mark.parametrize(("defaults", "warns"), [(6, False), (11, False), (30, True)])
def test_dropped_statements_that_fail_more_often(defaults, warns):
    sample = pd.DataFrame(
        {"status": ["used", "missing_roa"], "statements": [1000, 100], "defaults": [50, defaults]}
    ).assign(model="kicr", known_outcomes=lambda x: x.statements)
    sample["default_rate"] = sample.defaults / sample.statements
    found = said([statement_checks.DROPPED_ARE_ALIKE], firm_sample=sample)
    assert ("30.0% default, against 5.0%" in str(found)) == warns == bool(found)


@pytest.mark.parametrize(("dropped", "warns"), [(5, False), (50, True)])
def test_many_dropped_statements(dropped, warns):
    counts = {"status": ["used", "missing_roa", "small_firm"], "statements": [150, dropped, 900]}
    found = said(
        [statement_checks.FEW_ARE_DROPPED], firm_sample=pd.DataFrame(counts).assign(model="kicr")
    )
    assert ("drops 50 statements (25%)" in str(found)) == warns == bool(found)


def test_a_macro_series_in_fractions(macro_series):
    macro = macro_series(2020, output_gap=[-0.03, 0.01], yield_1y=[0.1, 2.0], other=0.01)
    found = said([checks.MACRO_IS_IN_PER_CENT], macro_series=macro, settings=SatelliteSettings())
    assert found["firm_macro_is_in_per_cent"].count("never exceeds") == 1
    assert '"output_gap" never exceeds 0.03' in found["firm_macro_is_in_per_cent"]


@pytest.mark.parametrize("sign", [1, -1])
def test_wrong_signs(sign):
    place = {"segment": ["retail"], "leverage_group": "low", "fitted_on": "own"}
    terms = {"term": ["short_yield", "short_yield_lag"], "estimate": [sign, -0.1]}
    found = said(
        [checks.PD_FALLS_WITH_COVER, checks.SATELLITE_SIGNS],
        firm_pd_functions=pd.DataFrame(place | {"delta": -sign}),
        firm_satellites=pd.DataFrame(terms | {"equation": "borrowing_rate", "industry": "retail"}),
    )
    assert len(found) == (0 if sign == 1 else 2)


@pytest.mark.parametrize("term", ["output_gap", "term_spread", "credit_spread"])
def test_a_wrong_sign_is_not_hidden_by_another_terms_right_one(term):
    terms = {"term": ["short_yield", "intercept", term], "estimate": [1.0, -1.0, -0.1]}
    rows = pd.DataFrame(terms | {"equation": "e", "industry": "retail"})
    (message,) = findings([checks.SATELLITE_SIGNS], {"firm_satellites": rows}).popitem()[1]
    assert f"{term} has the wrong sign" in message


@pytest.mark.parametrize("rho", [-0.2, 0.0, 0.2])
def test_liquidity_that_raises_the_pd(rho):
    place = {"segment": ["retail"], "leverage_group": "low", "fitted_on": "own", "rho": rho}
    found = said([checks.PD_FALLS_WITH_LIQUIDITY], firm_pd_functions=pd.DataFrame(place))
    assert bool(found) == (rho > 0)


@pytest.mark.parametrize(
    ("changes", "wrong"),
    [
        ({}, None),
        ({"leverage": -0.1}, "leverage lowers"),
        ({"current_ratio": 0.1}, "current_ratio raises"),
        ({"margin_negative": -0.1}, "margin_negative lowers"),
        ({"interest_cover^2": 0.04}, "interest_cover raises"),
        ({"interest_cover^2": 0.03}, None),
        ({"macro:gdp": 0.01}, "gdp raises"),
        ({"macro:jobless^3": -0.01}, "jobless lowers"),
        ({"macro:unsigned": -1.0, "margin_negative": NAN}, None),
    ],
)
def test_wrong_signs_in_a_probit(changes, wrong):
    terms = {"leverage": 0.5, "current_ratio": -0.1, "interest_cover": -0.1, "macro:gdp": -0.1}
    terms |= {"macro:jobless": 0.1} | changes
    rows = {"term": list(terms), "estimate": list(terms.values()), "model": "m", "horizon": 1}
    ranges = {"kind": "macro", "variable": ["gdp", "jobless", "unsigned"], "low": 2.0, "high": 4.0}
    found = said(
        [checks.PROBIT_SIGNS],
        coefficients=pd.DataFrame(rows),
        variables=pd.DataFrame(ranges),
        signs={"gdp": "-", "jobless": "+", "unsigned": None},
    )
    assert (f"a rise in {wrong} the PD" in str(found)) == bool(wrong) == bool(found)


def test_statements_left_out_of_a_sample_are_not_taken_for_dropped():
    counts = {"statements": [100, 1900, 60], "defaults": [40, 0, 1], "model": "probit"}
    sample = pd.DataFrame(counts | {"status": ["used", "not_sampled", "missing_roa"]})
    sample = sample.assign(known_outcomes=sample.statements, default_rate=[0.4, 0, 1 / 60])
    assert not said(
        [statement_checks.FEW_ARE_DROPPED, statement_checks.DROPPED_ARE_ALIKE], firm_sample=sample
    )


def test_a_model_that_is_weak_or_could_not_be_tested():
    validation = pd.DataFrame({"score": ["kicr", "probit_linear"], "auc": [0.8, 0.52]})
    assert not said([checks.KICR_DISCRIMINATES], firm_validation=validation)
    message = str(said([checks.PROBIT_DISCRIMINATES], firm_validation=validation))
    assert "probit_linear on held-out firms is 0.52" in message
    assert "probit_cubic on held-out firms is not known" in message


@pytest.mark.parametrize(
    ("unscored_firms", "exposures", "losses", "rules"),
    [
        (30, (99, 1), [1.0, 2.0], []),
        (1, (60, 40), [1.0, 2.0], ["firm_portfolio_is_scored"]),
        (30, (NAN, NAN), [NAN, NAN], ["firm_portfolio_is_scored"]),
        (5, (NAN, NAN), [NAN, NAN], []),
        (0, (99, 0), [1.0, NAN], ["firm_exposures_are_complete"]),
    ],
)
def test_a_portfolio_with_holes(unscored_firms, exposures, losses, rules):
    summary = pd.DataFrame([exposures], columns=["exposure", "unscored_exposure"]).assign(
        segment="corporate", scenario_year=1, model="kicr", firms=100, unscored_firms=unscored_firms
    )
    projections = pd.DataFrame({"expected_loss": losses})
    found = said(checks.PORTFOLIO_RULES, firm_summary=summary, firm_projections=projections)
    assert list(found) == rules


def test_a_scenario_outside_the_estimation_range():
    summary = pd.DataFrame({"scenario": ["mild", "wild"], "extrapolated": [False, True]})
    summary = summary.assign(segment="corporate", model="probit_cubic")
    message = str(said([checks.STAYS_IN_RANGE], firm_summary=summary))
    assert '"wild"' in message
    assert '"mild"' not in message


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, r"add \[firms.kicr\]"),
        ({"kicr": {}, "supplies": "probit_linear"}, r"needs \[firms.probit\]"),
        ({"probit": {"macro": {"a": {}}, "shock_order": ["b"]}}, "each variable"),
        ({"kicr": {}, "sample": {"first_year": 2010, "last_year": 2000}}, "is after"),
    ],
)
def test_settings_that_contradict_themselves(settings, message):
    with pytest.raises(ValueError, match=message):
        FirmsSettings(**settings)
