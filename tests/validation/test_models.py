from dataclasses import replace

import numpy as np
import pytest

from creditstress.cdm.projection import project_scenarios
from creditstress.challengers.known import actual_path, at_origin, only, scenario_start
from creditstress.challengers.models.arx_signed import SignedArx
from creditstress.challengers.models.autoregressive import Ar2, Ar2Corporate, Arx
from creditstress.challengers.models.blend import Blend
from creditstress.challengers.models.impaired_ratio import ImpairedRatio
from creditstress.challengers.models.inflow import Inflow
from creditstress.challengers.models.markov_switching import (
    MarkovSwitching,
    first_regime_probability,
    fit_regimes,
)
from creditstress.challengers.models.var import IndustryVar
from creditstress.challengers.running import as_rows, fit_challengers, from_rows
from creditstress.challengers.scenarios import project_challengers
from creditstress.errors import SettingsError
from creditstress.settings.cdm import Overlay, PathSettings
from creditstress.settings.root import Settings
from creditstress.validation.catalogue import chosen, offered

OURS = [SignedArx(), Inflow(), ImpairedRatio(), Blend()]


def under(economy, model, scenario="slump", starting_pds=None, known=None):
    known = known or economy.known
    start = scenario_start(known, economy.scenario_predictors, scenario, starting_pds or {})
    return model.project(known.fitted(model), *start)


def test_the_backtested_arx_is_the_published_one(economy):
    published = project_scenarios(
        **economy.published,
        **{name: economy.sources[name] for name in ("pd_history", "predictors", "segment_loans")},
        scenario_predictors=economy.scenario_predictors,
        path=PathSettings(),
        starting_pds={},
        unreconciled=(),
        overlays=(),
    ).query("scenario == 'slump' and model == 'arx'")
    ours = under(economy, Arx())
    for segment, rows in published.groupby("segment"):
        assert ours[segment].pd == pytest.approx(rows["pd_unadjusted"].to_numpy())
    corporate = published[published["segment"] == "corporate"]
    assert ours["corporate"].upper_80 == pytest.approx(corporate["upper_80"].to_numpy())


def test_ar2_matches_statsmodels(economy):
    from statsmodels.tsa.ar_model import AutoReg

    pds = economy.known.books["cards"].pd
    expected = AutoReg(pds[np.isfinite(pds)], 2).fit().forecast(8)
    assert under(economy, Ar2())["cards"].pd == pytest.approx(expected)


def test_ar2_corporate_feels_the_scenario_only_through_the_aggregate(economy):
    calm, slump = (under(economy, Ar2Corporate(), name) for name in ("baseline", "slump"))
    assert list(slump) == ["farms", "shops"]
    assert slump["shops"].pd[0] == calm["shops"].pd[0]
    assert slump["shops"].pd[1] != calm["shops"].pd[1]


def test_a_wrong_sign_is_set_to_zero(economy):
    contrary = replace(economy.known, signs={"jobless": -1, "output": 0, "noise": 0})
    assert SignedArx().fit(contrary)["cards"]["coefficients"][-1] == 0
    free = float(Arx().fit(economy.known)["cards"]["jobless"])
    assert SignedArx().fit(economy.known)["cards"]["coefficients"][-1] == pytest.approx(free)


@pytest.mark.parametrize("model", [Inflow(), Blend()])
def test_the_true_response_to_a_slump_is_recovered(long_economies, model):
    long_economy = long_economies[0]
    calm, slump = (under(long_economy, model, name)["cards"].pd for name in ("baseline", "slump"))
    # Two points of unemployment add 0.2 points of inflow, of which 80% defaults.
    assert slump[-1] - calm[-1] == pytest.approx(0.8 * 0.002, rel=0.3)


@pytest.mark.parametrize("model", OURS)
def test_stored_parameters_give_the_same_forecast_and_a_slump_raises_it(economy, model):
    stored = from_rows(as_rows(economy.known.fitted(model)))
    start = scenario_start(economy.known, economy.scenario_predictors, "slump", {})
    calm, slump = under(economy, model, "baseline"), under(economy, model)
    for segment, found in model.project(stored, *start).items():
        assert np.array_equal(found.draws, slump[segment].draws)
        assert (found.lower_80 < found.pd).all() and (found.pd < found.upper_80).all()
        assert found.pd[-1] > calm[segment].pd[-1]


@pytest.mark.parametrize("model", OURS)
def test_forecasts_are_proportional_to_the_anchor(economy, model):
    books = {s: replace(b, pd=3 * b.pd, scale=3 * b.scale) for s, b in economy.known.books.items()}
    tripled = under(economy, model, known=replace(economy.known, books=books))
    assert tripled["farms"].upper_80 == pytest.approx(3 * under(economy, model)["farms"].upper_80)


@pytest.mark.parametrize("model", OURS)
def test_a_higher_starting_pd_carries_into_the_forecast(economy, model):
    known = economy.known
    given = {"cards": dict(zip(known.quarters[-2:], 2 * known.books["cards"].pd[-2:], strict=True))}
    ratio = (
        under(economy, model, starting_pds=given)["cards"].pd / under(economy, model)["cards"].pd
    )
    assert 1.6 < ratio[0] < 2.1


@pytest.mark.parametrize("model", OURS)
def test_one_book_with_no_macro_variable_and_clean_years_has_a_forecast(economy, model):
    known = only(economy.known, ["cards"])
    book, clean = known.books["cards"], np.arange(len(known.quarters)) > 45
    book = replace(
        book,
        terms=("pd@1",),
        **{n: np.where(clean, 0, getattr(book, n)) for n in ("pd", "inflow", "impaired_loans")},
    )
    known = replace(known, books={"cards": book}, signs=dict.fromkeys(known.signs, 0))
    found = under(economy, model, known=known)["cards"]
    assert (found.lower_80 >= 0).all() and (found.upper_80 < 0.02).all()


def test_a_book_called_all_keeps_its_own_parameters(economy):
    cards = only(economy.known, ["cards"])
    renamed = replace(cards, books={"all": cards.books["cards"]})
    expected = under(economy, Blend(), known=cards)["cards"].pd
    assert under(economy, Blend(), known=renamed)["all"].pd == pytest.approx(expected)


def test_blend_is_the_weighted_mean_of_its_members(economy):
    members = [
        under(economy, model)["shops"].pd for model in (ImpairedRatio(), Inflow(), SignedArx())
    ]
    expected = np.average(members, axis=0, weights=[4, 1, 1])
    assert under(economy, Blend())["shops"].pd == pytest.approx(expected)


def test_draws_keep_the_dependence_between_segments(economy):
    found = under(economy, Blend())
    assert np.corrcoef(found["farms"].draws[:, 4], found["cards"].draws[:, 4])[0, 1] > 0.6


def test_bands_hold_about_80_per_cent_when_the_model_is_nearly_true(long_economies):
    inside = []
    for known in (economy.known for economy in long_economies):
        fitted = Inflow().fit(known.until(known.quarters[200]))
        for origin in known.quarters[200:-8:4]:
            path = actual_path(known, origin, 8)
            found = Inflow().project(fitted, at_origin(known, origin), path)["cards"]
            actual = known.books["cards"].pd[path.history :][:8]
            inside.append((found.lower_80 <= actual) & (actual <= found.upper_80))
    assert 0.7 < np.mean(inside) < 0.9


def test_var_matches_statsmodels(economy):
    from statsmodels.tsa.api import VAR

    known = economy.known
    start, path = scenario_start(known, economy.scenario_predictors, "slump", {})
    terms, lent = ["jobless", "output@1"], np.isfinite(known.books["farms"].pd)
    y = np.column_stack([known.books[name].pd for name in ("farms", "shops")])[lent]
    fitted = VAR(y, exog=known.columns(terms)[lent]).fit(2)
    central, _, upper = fitted.forecast_interval(y[-2:], 8, 0.2, path.columns(terms))
    found = IndustryVar().project(IndustryVar().fit(known), start, path)
    assert found["shops"].pd == pytest.approx(central[:, 1], rel=1e-5)
    assert found["shops"].upper_80 == pytest.approx(upper[:, 1], rel=1e-5)
    loans = [known.books[name].total_loans[-1] for name in ("farms", "shops")]
    outflow = np.average(central / [0.4, 0.6], axis=1, weights=loans)
    assert found["corporate"].pd == pytest.approx(0.5 * outflow, rel=1e-5)


def test_two_simulated_regimes_are_recovered():
    rng = np.random.default_rng(0)
    troubled = np.arange(300) % 50 >= 40
    x = rng.normal(5, 1, (300, 1))
    y = 0.002 * x[:, 0] + rng.normal(np.where(troubled, 0.004, 0), np.where(troubled, 1e-3, 5e-4))
    fitted = fit_regimes(x, y)
    assert fitted["slopes"] == pytest.approx([0.002], rel=0.05)
    assert fitted["intercepts"] == pytest.approx([0, 0.004], abs=5e-4)
    assert fitted["sigmas"] == pytest.approx([5e-4, 1e-3], rel=0.2)
    assert fitted["to first regime"] == pytest.approx([39 / 40, 0.1], abs=0.03)
    assert first_regime_probability(fitted, x, y) < 0.05
    assert first_regime_probability(fitted, x[:280], y[:280]) > 0.95


def test_regimes_drawn_segment_by_segment_are_not_offered_as_joint_draws(economy):
    cards = economy.known.books["cards"]
    regimes = {
        "intercepts": np.array([0.002, 0.004]),
        "slopes": np.zeros(3),
        "sigmas": np.array([1e-4, 2e-4]),
        "to first regime": np.array([0.9, 0.2]),
    }

    def project(*names):
        known = replace(economy.known, books=dict.fromkeys(names, cards))
        start = scenario_start(known, economy.scenario_predictors, "slump", {})
        return MarkovSwitching().project(dict.fromkeys(names, regimes), *start)["cards"]

    alone, with_another = project("cards"), project("cards", "cars")
    assert alone.draws.shape == (1200, 8) and with_another.draws is None
    assert np.array_equal(alone.upper_80, with_another.upper_80)


def projected(economy, models, overlays=(), scenarios=None):
    parameters, _ = fit_challengers(models, **economy.sources)
    scenarios = economy.scenario_predictors if scenarios is None else scenarios
    return project_challengers(
        models, parameters, scenarios, "baseline", {}, (), overlays, **economy.sources
    )


def test_challengers_are_reconciled_and_overlaid_and_industries_follow(economy):
    overlay = Overlay(scenario="slump", segment="corporate", multiply=2, author="a", reason="b")
    rows, problems = projected(economy, {"regimes": MarkovSwitching()}, (overlay,))
    assert problems.empty
    slump = rows[rows["scenario"] == "slump"].pivot(index="quarter", columns="segment")
    loans = [economy.known.books[name].total_loans[-1] for name in ("farms", "shops")]
    mean = np.average(slump["pd"][["farms", "shops"]], axis=1, weights=loans)
    assert mean == pytest.approx(2 * slump["pd_unadjusted", "corporate"].to_numpy())
    arx = under(economy, Arx())["corporate"].pd
    assert slump["pd_unadjusted", "corporate"].to_numpy() == pytest.approx(arx, rel=0.15)


def test_a_scenario_that_a_model_cannot_read_is_reported_and_the_rest_go_on(economy):
    given = economy.scenario_predictors
    partial = given[(given["scenario"] != "slump") | (given["variable"] != "jobless")]
    rows, problems = projected(economy, {"ar2": Ar2(), "signed": SignedArx()}, scenarios=partial)
    assert problems["model"].tolist() == ["signed"]
    assert 'Scenario "slump"' in problems["problem"][0]
    assert len(rows[["scenario", "model"]].drop_duplicates()) == 3


def test_too_few_quarters_are_reported(economy):
    short = economy.but(books=economy.books[economy.books["quarter"] >= "2010Q1"])
    parameters, problems = fit_challengers({"inflow": Inflow(), "ar2": Ar2()}, **short.sources)
    assert set(parameters["model"]) == {"arx", "ar2"}
    assert "needs 20" in problems.set_index("model").at["inflow", "problem"]


def test_a_parameter_with_no_entries_survives_storage():
    stored = from_rows(as_rows({"all": {"none": np.empty((0, 0)), "b": np.array(2.0)}}))
    assert stored["all"]["none"].shape == (0, 0)
    assert stored["all"]["b"] == 2


def test_the_headline_model_runs_even_if_it_is_not_listed():
    settings = Settings(projection={"headline_model": "var"}, challengers={"models": []})
    assert list(chosen(settings)) == ["var"]
    assert all(model.description for model in offered(settings).values())


@pytest.mark.parametrize(
    "given",
    [
        {"challengers": {"models": ["inflo"]}},
        {"projection": {"headline_model": "inflo"}},
        {
            "overlays": [
                dict.fromkeys(("scenario", "segment", "model", "author", "reason"), "inflo")
            ]
        },
    ],
)
def test_a_misspelt_model_is_refused(given):
    with pytest.raises(SettingsError, match='Did you mean "inflow"'):
        chosen(Settings(**given))
