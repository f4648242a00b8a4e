import pandas as pd
import pytest

from creditstress.settings.cdm import Overlay
from creditstress.settings.validation import Design
from creditstress.validation import checks
from quality.suites import findings


def one(**row):
    return pd.DataFrame([row])


def summary(coverage, ar2):
    labels = {"segment": "farms", "poisson_lambda": 3.0, "scheme": "real_time"}
    models = {"model": ["arx", "ar2"], "coverage": coverage, "relative_rmse": [1, ar2]}
    return {"backtest_summary": pd.DataFrame(labels | models), "judged": "arx"}


def problems(model):
    found = one(stage="fit", model=model, problem="Too short.")
    return {"challenger_problems": found, "fit_problems": found[:0], "headline": "inflow"}


def scenario(*variables):
    return {
        "challenger_parameters": pd.DataFrame({"parameter": ["inflow: scale of oil", "errors"]}),
        "scenario_predictors": pd.DataFrame({"scenario": "slump", "variable": variables}),
    }


def projection(bounded=False, quarter="2020Q1"):
    labels = {"scenario": "slump", "segment": "farms", "model": "inflow"}
    return {
        "projections": one(**labels, quarter=quarter, bounded=bounded),
        "overlays": (Overlay(**labels, end="2020Q4", author="Model owner", reason="Drought"),),
    }


def drift(p_value):
    span = {"first_quarter": "2018Q1", "last_quarter": "2019Q4"}
    return {"backtest_drift": one(segment="farms", **span, p_value=p_value)}


def reverse(multiple):
    labels = {"scenario": "slump", "measure": "peak_pd", "target": 0.5, "reached": 0.1}
    return {"reverse_stress": one(**labels, multiple=multiple)}


def history(length):
    return {"backtest_forecasts": one(pd=0.1)[:length], "design": Design()}


@pytest.mark.parametrize(
    ("rule", "good", "bad", "message"),
    [
        (checks.ENOUGH_HISTORY, history(1), history(0), "no more than 40 quarters"),
        (
            checks.MODELS_RAN,
            {"challenger_problems": one(model="")[:0]},
            problems("var"),
            "Too short",
        ),
        (checks.HEADLINE_RAN, problems("var"), problems("inflow"), '"inflow" failed'),
        (checks.SCENARIOS_GIVE_DRIVERS, scenario("oil"), scenario("gdp"), "leaves out oil"),
        (checks.WITHIN_BOUNDS, projection(), projection(bounded=True), "held at 0 or 1"),
        (checks.CHALLENGER_OVERLAYS_APPLY, projection(), projection(quarter="2021Q1"), "Drought"),
        (checks.BANDS_HOLD, summary(0.75, 2), summary(0.4, 2), "held 40%"),
        (checks.BEATS_AR2, summary(0.8, 2), summary(0.8, 0.5), "2.00 times"),
        (checks.NO_DRIFT, drift(0.3), drift(0.001), "no longer fits"),
        (checks.TARGETS_REACHED, reverse(2.0), reverse(None), "ends at 0.1"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_each_rule_passes_and_fails(rule, good, bad, message):
    assert not findings([rule], good).get(rule.name)
    (found,) = findings([rule], bad)[rule.name]
    assert message in found
