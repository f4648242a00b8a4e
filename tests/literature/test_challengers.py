from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logit
from statsmodels.regression.linear_model import OLS

from creditstress.challengers.interface import SHARED
from creditstress.challengers.known import actual_path
from creditstress.challengers.running import as_rows, from_rows
from creditstress.errors import ModelError
from creditstress.literature.models.polynomials import CubicLogit, LinearProjections
from creditstress.settings.root import Settings
from creditstress.validation.catalogue import offered

NAMES = ["logit_linear", "logit_cubic", "lp_linear", "lp_cubic", "panel_ecm"]


@pytest.fixture(scope="module", params=NAMES)
def model(request):
    return offered(Settings())[request.param]


def test_with_no_settings_it_finds_the_driver_and_responds_to_it(model, known, path_of):
    parameters = from_rows(as_rows(model.fit(known)))
    assert next(iter(parameters[SHARED])) == "range of unemployment"
    calm, stress = (
        model.project(parameters, known, path_of(unemployment=level)) for level in (5.0, 6.0)
    )
    assert set(stress) == set(known.books)
    for segment, found in stress.items():
        assert found.pd[-1] / calm[segment].pd[-1] == pytest.approx(np.exp(0.2), abs=0.12)
        assert ((found.lower_80 < found.pd) & (found.pd <= found.upper_80))[1:].all()


def test_quarters_after_the_sample_do_not_reach_the_fit(model, known):
    whole = replace(known, sample=np.arange(120) < 100)
    ours, cut = as_rows(model.fit(whole)), as_rows(model.fit(whole.until(known.quarters[99])))
    np.testing.assert_allclose(ours["value"], cut["value"], rtol=1e-9, atol=1e-12)


def test_refuses_a_path_without_its_variable_and_a_short_sample(model, known, path_of):
    with pytest.raises(ModelError, match="needs unemployment"):
        model.project(model.fit(known), known, path_of(unemployment=np.nan))
    with pytest.raises(ModelError, match="too few"):
        model.fit(replace(known, sample=np.arange(120) >= 112))


def test_the_logit_path_is_the_regressions_fit(known):
    model = CubicLogit(variables=("unemployment",), lags=2)
    lags = known.columns(["unemployment@1", "unemployment@2"])[2:]
    x = np.column_stack([np.ones(118), lags, lags**2, lags**3])
    fitted = OLS(logit(known.books["mining"].pd[2:]), x).fit().fittedvalues
    origin = known.quarters[107]
    found = model.project(model.fit(known), known.until(origin), actual_path(known, origin, 12))
    np.testing.assert_allclose(logit(found["mining"].pd), fitted[-12:])


def test_the_first_local_projection_is_equation_10(known):
    model, odds = LinearProjections(variables=("unemployment",)), logit(known.books["mining"].pd)
    x = np.column_stack([np.ones(120), odds, known.macro["unemployment"]])
    fitted = OLS(odds[1:], x[:-1]).fit().fittedvalues
    origin = known.quarters[-2]
    found = model.project(model.fit(known), known.until(origin), actual_path(known, origin, 1))
    assert logit(found["mining"].pd[0]) == pytest.approx(fitted[-1])
