"""Challenger models, backtests and reverse stress tests."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from assets.stages import losses
from assets.step import (
    LOAN_RETURNS,
    SEED,
    ByScenario,
    Derived,
    Every,
    Group,
    Input,
    Setting,
    Step,
    branch,
)
from creditstress.cdm.losses import expected_losses
from creditstress.challengers.interface import Challenger
from creditstress.challengers.running import fit_challengers
from creditstress.challengers.scenarios import loss_bands, project_challengers
from creditstress.errors import SettingsError
from creditstress.losses.model import RECOMMENDED
from creditstress.settings.root import Settings
from creditstress.tables import results
from creditstress.tables import validation as tables
from creditstress.validation import checks
from creditstress.validation.backtest import run_backtests
from creditstress.validation.catalogue import chosen
from creditstress.validation.drift import measure_drift
from creditstress.validation.replays import replay_history
from creditstress.validation.reverse import reverse_stress
from creditstress.validation.scores import score_forecasts
from creditstress.validation.vintages import select_in_real_time

Wiring = tuple[dict[str, Input], dict[str, Any]]

_DATA = {"segment_loans": "prepared/segment_loans", "predictors": "prepared/predictors"}
_ALONG_SCENARIOS: dict[str, Input] = {
    "challenger_parameters": Every(tables.CHALLENGER_PARAMETERS),
    "scenario_predictors": "prepared/scenario_predictors",
    "covered": "projection/scenario_coverage",  # so that its checks come first
}


def sources(settings: Settings, poisson_lambda: float) -> Wiring:
    """The inputs and arguments from which `known.assemble` builds what a challenger reads."""
    filtered = ("pd_history", "pd_flows", "filter_diagnostics")
    inputs: dict[str, Input] = {name: f"{branch(poisson_lambda)}/{name}" for name in filtered}
    signs = {name: variable.sign for name, variable in settings.variables.items()}
    return (
        inputs | _DATA | {"final_terms": "selection/final_terms"},
        {"signs": Derived(signs, "variables"), "sample": Setting("sample"), "seed": SEED},
    )


def as_set(models: Mapping[str, Challenger]) -> Derived:
    """Challengers as an argument. Each carries its options."""
    options = ("polynomial_logit", "local_projections", "panel_ecm", "variables")
    return Derived(models, "challengers", "projection.headline_model", *options)


def projector_wiring(settings: Settings) -> Wiring:
    """The inputs and arguments that make up `scaled.Fits`."""
    inputs: dict[str, Input] = {}
    arguments: dict[str, Any] = {name: Setting(name) for name in ("projection", "losses")}
    arguments["poisson_lambda"] = Setting("filter.headline")
    if settings.project.corporate_model:
        known, more = sources(settings, settings.filter.headline)
        folder = branch(settings.filter.headline)
        inputs |= {name: f"{folder}/{name}" for name in ("coefficients", "fit_diagnostics")}
        inputs |= known | _ALONG_SCENARIOS | {"bank_loans": "prepared/bank_loans"}
        arguments |= more | {"models": as_set(chosen(settings))}
    if losses.is_on(settings):
        inputs |= losses.fitted(settings) | {"loss_scenarios": f"{losses.FOLDER}/loss_scenarios"}
    return inputs, arguments


def only_those_tested(settings: Settings) -> ByScenario:
    named = (name for test in settings.reverse_stress for name in (test.scenario, test.baseline))
    return ByScenario(frozenset(named), only_shared=True)


def steps(settings: Settings) -> Iterable[Step]:
    on_credit = [test for test in settings.reverse_stress if test.cet1_ratio is None]
    has_capital = settings.banks is not None or settings.short_form is not None
    if len(on_credit) < len(settings.reverse_stress) and not has_capital:
        raise SettingsError(
            "creditstress.toml: a reverse stress test on cet1_ratio needs [banks] or "
            "[short_form]. Add one of those tables, or give another target."
        )
    if on_credit and not (settings.project.corporate_model or losses.is_on(settings)):
        raise SettingsError(
            "creditstress.toml: a reverse stress test on a PD or a loss needs the corporate "
            "model. Remove the test, or set corporate_model = true under [project]."
        )
    if settings.project.corporate_model:
        yield from (replace(step, only_with=LOAN_RETURNS) for step in _steps_on_returns(settings))
    if on_credit:
        inputs, arguments = projector_wiring(settings)
        yield Step(
            name="reverse_stress",
            folder="reverse_stress",
            group=Group.VALIDATION,
            function=reverse_stress,
            outputs=(tables.REVERSE_STRESS,),
            inputs=inputs,
            arguments={**arguments, "tests": Setting("reverse_stress")},
            rules=(checks.TARGETS_REACHED,),
            by_scenario=only_those_tested(settings),
        )


def _steps_on_returns(settings: Settings) -> Iterator[Step]:
    models = chosen(settings)
    if models or losses.is_on(settings):
        yield from _challenger_steps(settings, models)
    if settings.backtests.enabled:
        yield from _backtest_steps(settings, {n: m for n, m in models.items() if m.backtested})


def _challenger_steps(settings: Settings, models: Mapping[str, Challenger]) -> Iterator[Step]:
    inputs, arguments = sources(settings, settings.filter.headline)
    arguments["models"] = as_set(models)
    yield Step(
        name="fit_challengers",
        folder="challenger_fit",
        group=Group.MODELS,
        function=fit_challengers,
        outputs=(tables.CHALLENGER_PARAMETERS, tables.CHALLENGER_PROBLEMS),
        inputs=inputs,
        arguments=arguments,
        rules=(checks.MODELS_RAN,),
    )
    start = {
        "baseline": Setting("challengers.baseline"),
        "starting_pds": Setting("projection.starting_pds"),
    }
    overlays = tuple(o for o in settings.overlays if o.model in (None, *models))
    beside_baseline = ByScenario(frozenset({settings.challengers.baseline}))
    yield Step(
        name="project_challengers",
        folder="challengers",
        group=Group.PROJECTIONS,
        function=project_challengers,
        outputs=(results.PROJECTIONS, tables.CHALLENGER_PROBLEMS),
        inputs={**inputs, **_ALONG_SCENARIOS, "fit_problems": "challenger_fit/challenger_problems"},
        arguments={
            **arguments,
            **start,
            "unreconciled": Setting("projection.unreconciled"),
            "overlays": Setting("overlays", overlays),
            "headline": Setting("projection.headline_model"),
        },
        rules=(
            checks.MODELS_RAN,
            checks.HEADLINE_RAN,
            checks.SCENARIOS_GIVE_DRIVERS,
            checks.CHALLENGER_OVERLAYS_APPLY,
            checks.WITHIN_BOUNDS,
        ),
        by_scenario=beside_baseline,
    )
    yield Step(
        name="challenger_losses",
        folder="challengers",
        group=Group.PROJECTIONS,
        function=expected_losses,
        outputs=(results.EXPECTED_LOSSES, results.BANK_PROJECTIONS, results.SCENARIO_SUMMARY),
        inputs={"projections": "challengers/projections", "bank_loans": "prepared/bank_loans"},
        arguments={"losses": Setting("losses")},
        batched=True,
    )
    yield Step(
        name="challenger_loss_bands",
        folder="challengers",
        group=Group.PROJECTIONS,
        function=loss_bands,
        outputs=(tables.CHALLENGER_LOSS_BANDS,),
        inputs={**inputs, **_ALONG_SCENARIOS, "expected_losses": "challengers/expected_losses"},
        arguments={**arguments, **start},
        by_scenario=beside_baseline,
    )


def _backtest_steps(settings: Settings, models: Mapping[str, Challenger]) -> Iterator[Step]:
    backtests, method = settings.backtests, Setting("filter", settings.filter.method)
    lambdas = tuple(sorted(set(backtests.lambdas or (settings.filter.headline,))))
    if stray := [value for value in lambdas if value not in settings.filter.lambdas]:
        raise SettingsError(
            f"creditstress.toml: backtests.lambdas names {stray[0]:g}, which is not one of "
            "filter.lambdas. Add it there, or remove it here."
        )
    yield Step(
        name="select_in_real_time",
        folder="backtests",
        group=Group.VALIDATION,
        function=select_in_real_time,
        outputs=(tables.BACKTEST_TERMS,),
        inputs=_DATA,
        arguments={
            **sources(settings, lambdas[0])[1],
            "selection": Setting("selection"),
            "models": Setting("models"),
            "method": method,
            "lambdas": Derived(lambdas, "backtests.lambdas", "filter.headline"),
            "first_origin": Setting("backtests.first_origin"),
            "every": Setting("backtests.reselect_every"),
        },
    )
    for poisson_lambda in lambdas:
        folder, (inputs, arguments) = branch(poisson_lambda), sources(settings, poisson_lambda)
        past = {**inputs, "backtest_terms": "backtests/backtest_terms"}
        yield Step(
            name=f"backtest_{folder}",
            folder=folder,
            group=Group.VALIDATION,
            function=run_backtests,
            outputs=(tables.BACKTEST_FORECASTS, tables.CHALLENGER_PROBLEMS),
            inputs=past | (losses.HISTORY if losses.is_on(settings) else {}),
            arguments={
                **arguments,
                "models": as_set(models),
                "method": method,
                "design": Setting("backtests", backtests.design),
            },
            rules=(checks.ENOUGH_HISTORY, checks.MODELS_RAN),
        )
        yield Step(
            name=f"replay_history_{folder}",
            folder=folder,
            group=Group.VALIDATION,
            function=replay_history,
            outputs=(tables.BACKTEST_REPLAYS, tables.BACKTEST_PEAKS),
            inputs=past,
            arguments={
                **arguments,
                "method": method,
                "first_origin": Setting("backtests.first_origin"),
                "timing": Setting("projection.path"),
            },
        )
        yield Step(
            name=f"measure_drift_{folder}",
            folder=folder,
            group=Group.VALIDATION,
            function=measure_drift,
            outputs=(tables.BACKTEST_DRIFT,),
            inputs=inputs,
            arguments=arguments,
            rules=(checks.NO_DRIFT,),
        )
    headline = settings.projection.headline_model
    # The loss model is judged on what is observed, by checks of its own.
    judged = headline if headline in models else None if headline == RECOMMENDED else "arx"
    yield Step(
        name="score_backtests",
        folder="backtests",
        group=Group.VALIDATION,
        function=score_forecasts,
        outputs=(tables.BACKTEST_SCORES, tables.BACKTEST_SUMMARY),
        inputs={"backtest_forecasts": tuple(f"{branch(v)}/backtest_forecasts" for v in lambdas)},
        arguments={"judged": Derived(judged, "projection.headline_model")},
        rules=(checks.BANDS_HOLD, checks.BEATS_AR2),
    )
