import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from creditstress.scenarios import checks
from creditstress.scenarios.estimation import estimate
from creditstress.scenarios.satellites import satellite_equations
from creditstress.scenarios.variables import var_variables
from creditstress.settings.scenarios import RammSettings, Satellite
from creditstress.tables.history import SEGMENT_LOANS
from quality.suites import findings


def failures(rules, **values):
    return {name: found[0] for name, found in findings(rules, values).items() if found}


def of_estimation(lab, monthly=None, **changes):
    model = lab.model(**changes)
    variables = var_variables(lab.long(lab.monthly if monthly is None else monthly), model)
    _, parameters, regimes, _ = estimate(variables, model, 1)
    tables = {"ramm_parameters": parameters.reset_index(drop=True), "ramm_regimes": regimes}
    return failures(checks.ESTIMATION_RULES, model=model, **tables)


def of_equations(lab, fitted, macro, **satellites):
    equations, terms = satellite_equations(
        lab.long(macro), fitted.variables, SEGMENT_LOANS.empty(), fitted.model, satellites, (), None
    )
    return failures(checks.EQUATION_RULES, ramm_equations=equations, ramm_satellite_terms=terms)


def test_a_sound_model_passes(lab, fitted):
    assert of_estimation(lab, lab.simulate(480, seed=4)) == {}
    assert of_equations(lab, fitted, lab.macro) == {}


def test_short_chains_fail(lab):
    found = of_estimation(lab, sampler={"draws": 40, "stored": 20})
    assert "Raise ramm.sampler.draws" in found["chains_agree"]
    assert "effective draws" in found["enough_effective_draws"]


def test_a_threshold_held_by_its_prior_is_flagged(lab):
    found = of_estimation(lab, prior={"high_share": (0.05, 0.06)})
    assert "which is the limit" in found["threshold_is_inside_its_range"]


def test_an_explosive_regime_is_flagged(lab):
    monthly = lab.monthly.tail(120)
    monthly = monthly.assign(rate=monthly.rate + 1.05 ** np.arange(120))
    found = of_estimation(lab, monthly, regimes=1, sampler={"max_root": 2})
    assert "domestic block's regime `all` is explosive" in found["regimes_are_stable"]


def test_monthly_and_quarterly_series_that_differ_are_flagged(lab, fitted):
    found = of_equations(lab, fitted, lab.macro.assign(rate=lab.macro.rate / 100))
    assert list(found) == ["monthly_and_quarterly_units_agree"]
    assert '"rate" in landing/macro moves by 0.01' in found["monthly_and_quarterly_units_agree"]
    noisy = lab.macro.assign(rate=lab.macro.rate + np.random.default_rng(0).normal(0, 0.5, 160))
    assert list(of_equations(lab, fitted, noisy)) == ["monthly_and_quarterly_series_agree"]


def test_missing_and_explosive_satellites_are_flagged(lab, fitted):
    macro = lab.macro.assign(old=lab.macro.jobless[:50] ** 2)
    found = of_equations(
        lab, fitted, macro, credit=Satellite(transform="level", terms=["credit@1"])
    )
    assert 'leave out "old": it lacks' in found["every_series_is_carried"]
    assert '"credit" is explosive' in found["satellites_are_stable"]


def test_a_sign_that_history_never_had_is_flagged():
    macro = pd.DataFrame({"series": ["rate", "gap"], "value": [0.25, -1.0]})
    generated = macro.assign(scenario="slump", quarter="2020Q1", value=-0.5)
    found = findings(checks.SCENARIO_RULES, {"generated_scenarios": generated, "macro": macro})
    (message,) = found["positive_series_stay_positive"]
    assert '"rate" falls to -0.5' in message


def test_a_badly_written_month_is_placed():
    rows = pd.DataFrame({"month": ["2019-12", "2019-13"], "file": "m.csv", "row": [2, 3]})
    (message,) = findings(checks.FEED_RULES, {"rows": rows})["months_are_well_written"]
    assert 'm.csv, row 3: "2019-13" is not a month' in message


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"exogenous": {"gdp": {}}}, '"gdp" is named twice'),
        ({"start": "2001-01", "end": "2000-01"}, "2001-01 is after 2000-01"),
        ({"end": "2019Q4"}, "pattern"),
        ({"prior": {"high_share": [0.3, 0.1]}}, "lower share first"),
        ({"exogenous": {"oil": {"transform": "growth", "floor": 0}}}, "a floor needs"),
        ({"scenarios": {"a": {"targets": [{"series": "gdp", "quarters": 2}]}}}, "exactly one"),
        ({"scenarios": {"a": {"judgement": [{"level": 0.5}]}}}, "reason"),
    ],
)
def test_settings_that_make_no_sense_are_refused(changes, message):
    with pytest.raises(ValidationError, match=message):
        RammSettings(domestic={"stress": "stress", "variables": {"gdp": {}}}, **changes)
