import pytest
from pydantic import ValidationError

from assets.stages.validation import steps
from creditstress.challengers.models.inflow import Inflow
from creditstress.challengers.running import fit_challengers
from creditstress.errors import SettingsError
from creditstress.settings.cdm import LossSettings, ProjectionSettings
from creditstress.settings.root import Settings
from creditstress.settings.validation import ReverseStress
from creditstress.validation.reverse import reverse_stress
from creditstress.validation.search import first_multiple, scaled_scenario


def search(economy, **test):
    models = {"inflow": Inflow()}
    return reverse_stress(
        tests=(ReverseStress(**{"scenario": "slump"} | test),),
        bank_loans=economy.bank_loans,
        losses=LossSettings(),
        poisson_lambda=3.0,
        scenario_predictors=economy.scenario_predictors,
        models=models,
        challenger_parameters=fit_challengers(models, **economy.sources)[0],
        projection=ProjectionSettings(unreconciled=()),
        **economy.published,
        **economy.sources,
    ).iloc[0]


def test_the_first_crossing_is_found():
    assert first_multiple(lambda m: m * (6 - m), 8, 10).multiple == pytest.approx(2)
    assert first_multiple(lambda m: 1 + m, 0.5, 10).multiple == 0
    beyond = first_multiple(lambda m: m, 11, 10)
    assert (beyond.multiple, beyond.reached) == (None, 10)


def test_scaling_stretches_the_deviation(economy):
    doubled = scaled_scenario(economy.scenario_predictors, "slump", "baseline", 2)
    means = doubled.groupby("variable")["value"].mean().to_dict()
    assert means == {"jobless": 10, "noise": 0, "output": -1.5}


@pytest.mark.parametrize(("model", "segment"), [("arx", None), ("inflow", "corporate")])
def test_a_linear_model_has_the_closed_form_multiple(economy, model, segment):
    found = search(economy, cumulative_loss=130, model=model, segment=segment)
    slope = found["at_scenario"] - found["at_baseline"]
    assert found["multiple"] == pytest.approx((130 - found["at_baseline"]) / slope, rel=1e-5)
    assert found["reached"] == pytest.approx(130)


def test_a_pd_target_is_reached(economy):
    found = search(economy, peak_pd=0.006)
    assert (found["segment"], found["model"]) == ("corporate", "arx")
    assert found["at_scenario"] < found["reached"] == pytest.approx(0.006)


@pytest.mark.parametrize(
    ("test", "hint"),
    [
        ({"scenario": "slum"}, "slump"),
        ({"model": "inflo"}, "inflow"),
        ({"segment": "card"}, "cards"),
    ],
)
def test_misspelt_names_are_refused(economy, test, hint):
    with pytest.raises(SettingsError, match=f'Did you mean "{hint}"'):
        search(economy, peak_pd=0.01, **test)


def test_a_baseline_that_ends_early_is_refused(economy):
    given = economy.scenario_predictors
    short = given[(given["scenario"] == "slump") | (given["quarter"] < "2015Q1")]
    with pytest.raises(SettingsError, match="is as long"):
        scaled_scenario(short, "slump", "baseline", 1)


def test_a_test_has_exactly_one_target():
    with pytest.raises(ValidationError, match="one of peak_pd"):
        ReverseStress(scenario="slump")
    with pytest.raises(ValidationError, match="takes no segment"):
        ReverseStress(scenario="slump", cet1_ratio=0.08, segment="cards")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"reverse_stress": [{"scenario": "slump", "cet1_ratio": 0.08}]}, r"needs \[banks\]"),
        (
            {
                "reverse_stress": [{"scenario": "slump", "peak_pd": 0.01}],
                "project": {"corporate_model": False},
            },
            "needs the corporate model",
        ),
    ],
)
def test_a_target_whose_block_is_off_is_refused(given, message):
    with pytest.raises(SettingsError, match=message):
        list(steps(Settings(**given)))
