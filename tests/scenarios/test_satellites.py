import numpy as np
import pandas as pd
import pytest

from creditstress.errors import CreditStressError
from creditstress.scenarios.quarterly import origin_of
from creditstress.scenarios.satellites import satellite_equations
from creditstress.settings.scenarios import Satellite
from creditstress.tables.history import SEGMENT_LOANS


@pytest.fixture
def equations(lab, fitted):
    def make(macro=None, after=None, in_logs=(), **satellites):
        rows = lab.long(lab.macro if macro is None else macro)
        stated = {name: Satellite(**values) for name, values in satellites.items()}
        described, terms = satellite_equations(
            rows, fitted.variables, SEGMENT_LOANS.empty(), fitted.model, stated, in_logs, after
        )
        return described.set_index("series"), terms.set_index(["series", "term"]).estimate

    return make


def test_default_equations_find_the_true_ones(equations):
    described, terms = equations()
    assert terms["jobless"].to_dict() == pytest.approx(
        {"intercept": 1.0, "jobless@1": 0.9, "gdp": -0.4}, abs=0.04
    )
    assert described.residual_sd["jobless"] == pytest.approx(0.1, rel=0.15)
    assert list(described["transform"][["credit", "jobless"]]) == ["growth", "level"]
    assert terms["credit", "gdp"] == pytest.approx(0.5, abs=0.1)


def test_stated_terms_match_statsmodels(lab, equations):
    import statsmodels.api as sm

    described, terms = equations(jobless={"terms": ["jobless@1", "credit@2", "rate"]})
    macro = lab.macro
    x = {"jobless@1": macro.jobless.shift(), "credit@2": 100 * np.log(macro.credit).diff().shift(2)}
    x = pd.DataFrame(x).assign(rate=macro.rate, intercept=1.0)
    reference = sm.OLS(macro.jobless, x, missing="drop").fit()
    assert terms["jobless"].to_dict() == pytest.approx(reference.params.to_dict())
    assert described.residual_sd["jobless"] == pytest.approx(np.sqrt(reference.scale))
    assert described.r_squared["jobless"] == pytest.approx(reference.rsquared)


def test_identities_are_found_in_levels_and_in_logs_despite_rounding(lab, equations):
    macro = lab.macro.assign(credit_to_gdp=100 * lab.macro.credit / lab.macro.gdp, peg=1.25)
    described, terms = equations(macro.round(4), in_logs=("credit_to_gdp",))
    identities = described.index[described.source == "identity"]
    assert list(identities) == ["credit_to_gdp", "peg", "term_premium"]
    for series, expected in {
        "term_premium": {"bond": 1, "rate": -1, "intercept": 0},
        "credit_to_gdp": {"credit": 1, "gdp": -1, "intercept": 0},
        "peg": {"intercept": 1.25},
    }.items():
        assert terms[series].to_dict() == pytest.approx(expected, abs=1e-3)


def test_a_short_or_discontinued_series_is_left_out_with_its_reason(lab, equations):
    macro = lab.macro.assign(new=lab.macro.bond[-10:] ** 2, old=lab.macro.bond[:-10] ** 2)
    described, _ = equations(macro)
    assert described.problem.dropna().to_dict() == {
        "new": "it has 9 quarters in the estimation sample, and needs 20",
        "old": "it lacks a value in 2019Q4",
    }


def test_scenarios_start_after_the_last_quarter_that_all_have_reached(lab):
    ragged, none = lab.long(lab.macro.assign(gdp=lab.macro.gdp[:-1])), SEGMENT_LOANS.empty()
    assert origin_of(ragged, none, None) == "2019Q3"
    assert origin_of(ragged, pd.DataFrame({"quarter": ["2019Q1", "2018Q4"]}), None) == "2019Q1"
    assert origin_of(ragged, none, "2007Q3") == "2007Q3"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jobles": {}}, 'Did you mean "jobless"'),
        ({"gdp": {}}, '"gdp" is in the VAR'),
        ({"bond": {"terms": ["rat"]}}, 'Did you mean "rate"'),
        ({"bond": {"terms": ["jobless"]}, "jobless": {"terms": ["bond"]}}, "in a circle"),
        ({"bond": {"terms": ["bond"]}}, "in a circle"),
        ({"jobless": {"terms": ["bond", "rate", "term_premium"]}}, "made of the others"),
        ({"after": "2030Q1"}, "the macro history runs from 1980Q1 to 2019Q4"),
        ({"after": "1980Q1"}, "is needed from 1980-01"),
    ],
)
def test_unusable_settings_are_explained(equations, arguments, message):
    with pytest.raises(CreditStressError, match=message):
        equations(**arguments)


def test_monthly_data_that_stop_short_of_the_macro_history_are_refused(lab, equations):
    macro = pd.concat([lab.macro, lab.macro[-1:].rename({"2019Q4": "2020Q1"})])
    with pytest.raises(CreditStressError, match="needed from 2020-01 to 2020-03"):
        equations(macro)
