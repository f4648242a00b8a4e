"""The companion papers' experiments, impulse responses and bootstrap distributions."""

from collections.abc import Iterable, Iterator

from assets.feeds import feed_steps
from assets.stages.validation import as_set, sources
from assets.step import (
    LOAN_RETURNS,
    SEED,
    ByScenario,
    Derived,
    Group,
    InputStep,
    Setting,
    Step,
    branch,
)
from creditstress.errors import SettingsError
from creditstress.literature import checks
from creditstress.literature.bankruptcies import FEED_RULES, PROXY_RULES, bankruptcy_pds
from creditstress.literature.distributions import challenger_coefficients, panel_distributions
from creditstress.literature.logit import experiments
from creditstress.literature.models.polynomials import Polynomial
from creditstress.literature.panel import summed_variables
from creditstress.literature.polynomial import require_names
from creditstress.literature.ranges import cubic_ranges
from creditstress.literature.responses import impulse_responses
from creditstress.settings.root import Settings
from creditstress.tables import literature as tables
from creditstress.validation.catalogue import chosen

_FOLDER, _GROUP = "literature", Group.VALIDATION
_PARAMETERS = "challenger_fit/challenger_parameters"


def steps(settings: Settings) -> Iterable[Step]:
    if settings.bankruptcy_proxy:
        yield from feed_steps(tables.BANKRUPTCIES, settings, rules=FEED_RULES)
        yield InputStep(
            name="build_bankruptcy_proxy",
            folder=_FOLDER,
            group=Group.INPUTS,
            function=bankruptcy_pds,
            outputs=(tables.BANKRUPTCY_PDS,),
            inputs={"bankruptcies": "checked/bankruptcies"},
            arguments={"options": Setting("bankruptcy_proxy")},
            rules=PROXY_RULES,
        )
    if settings.project.corporate_model:
        yield from _polynomial_steps(settings)
        yield from _scenario_steps(settings)


def _polynomial_steps(settings: Settings) -> Iterator[Step]:
    filtered = f"{branch(settings.filter.headline)}/pd_history"
    if logit := settings.polynomial_logit:
        from_proxy = logit.default_rates == "bankruptcies"
        if from_proxy and not settings.bankruptcy_proxy:
            raise SettingsError(
                'creditstress.toml: polynomial_logit.default_rates is "bankruptcies", so add the '
                "table [bankruptcy_proxy], and its files under landing/bankruptcies."
            )
        yield Step(
            name="run_logit_experiments",
            folder=_FOLDER,
            group=_GROUP,
            function=experiments,
            outputs=(tables.LOGIT_COEFFICIENTS, tables.LOGIT_EXPERIMENTS),
            inputs={
                "predictors": "prepared/predictors",
                "default_rates": f"{_FOLDER}/bankruptcy_pds" if from_proxy else filtered,
            },
            arguments={"options": Setting("polynomial_logit"), "sample": Setting("sample")},
            rules=(checks.PDS_ABOVE_FLOOR,),
            only_with=LOAN_RETURNS,
        )
    if settings.local_projections:
        yield Step(
            name="compute_impulse_responses",
            folder=_FOLDER,
            group=_GROUP,
            function=impulse_responses,
            outputs=(tables.MACRO_RESPONSES, tables.PD_RESPONSES),
            inputs={"predictors": "prepared/predictors", "default_rates": filtered},
            arguments={
                "options": Setting("local_projections"),
                "sample": Setting("sample"),
                "seed": SEED,
            },
            rules=(checks.PDS_ABOVE_FLOOR,),
            only_with=LOAN_RETURNS,
        )


def _scenario_steps(settings: Settings) -> Iterator[Step]:
    inputs, arguments = sources(settings, settings.filter.headline)
    inputs["scenario_predictors"] = "prepared/scenario_predictors"
    models = chosen(settings)
    if panel := settings.panel_ecm:
        drivers = (*panel.loan_drivers, *(panel.impaired_drivers or ()))
        require_names(drivers, settings.variables, "[panel_ecm]", "under [variables]")
        yield Step(
            name="simulate_panel_ecm",
            folder=_FOLDER,
            group=_GROUP,
            function=panel_distributions,
            outputs=(tables.ECM_COEFFICIENTS, tables.ECM_DISTRIBUTIONS),
            inputs={**inputs, "covered": "projection/scenario_coverage"},
            arguments={
                **arguments,
                "options": Setting("panel_ecm"),
                "summed": Derived(
                    summed_variables(settings.variables, panel), "variables", "panel_ecm"
                ),
                "starting_pds": Setting("projection.starting_pds"),
            },
            rules=(
                checks.RATIOS_ABOVE_FLOOR,
                checks.ERRORS_ARE_CORRECTED,
                checks.ENOUGH_DRAWS_KEPT,
            ),
            by_scenario=ByScenario(frozenset(entry.scenario for entry in panel.judgement)),
            only_with=LOAN_RETURNS,
        )
    elif "panel_ecm" in models:
        yield Step(
            name="describe_panel_ecm",
            folder=_FOLDER,
            group=_GROUP,
            function=challenger_coefficients,
            outputs=(tables.ECM_COEFFICIENTS,),
            inputs={"challenger_parameters": _PARAMETERS},
            rules=(checks.ERRORS_ARE_CORRECTED,),
            only_with=LOAN_RETURNS,
        )
    if cubics := {n: m for n, m in models.items() if isinstance(m, Polynomial) and m.degree > 1}:
        yield Step(
            name="measure_cubic_ranges",
            folder=_FOLDER,
            group=_GROUP,
            function=cubic_ranges,
            outputs=(tables.CUBIC_RANGES,),
            inputs={
                **inputs,
                "challenger_parameters": _PARAMETERS,
                "projections": "challengers/projections",
            },
            arguments={**arguments, "models": as_set(cubics)},
            rules=(checks.CUBICS_WITHIN_RANGE,),
            only_with=LOAN_RETURNS,
        )
