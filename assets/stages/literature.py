"""The companion papers' experiments, impulse responses and bootstrap distributions."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from assets.feeds import feed_steps
from assets.stages.validation import as_set, sources
from assets.step import (
    LOAN_RETURNS,
    SEED,
    ByScenario,
    Derived,
    Group,
    Input,
    InputStep,
    Setting,
    Step,
    branch,
)
from creditstress.errors import SettingsError
from creditstress.literature import checks
from creditstress.literature.analyses import analysed_pds, logit_analysis, projection_analysis
from creditstress.literature.bankruptcies import FEED_RULES, PROXY_RULES, bankruptcy_pds
from creditstress.literature.distributions import challenger_coefficients, panel_distributions
from creditstress.literature.models.polynomials import Polynomial
from creditstress.literature.panel import summed_variables
from creditstress.literature.polynomial import require_names
from creditstress.literature.ranges import cubic_ranges
from creditstress.settings.cdm import Variable
from creditstress.settings.root import Settings
from creditstress.tables import literature as tables
from creditstress.tables.schema import Table
from creditstress.validation.catalogue import chosen

_FOLDER, _GROUP = "literature", Group.VALIDATION
_PARAMETERS = "challenger_fit/challenger_parameters"
# By settings table: the step's name, function, tables and further arguments.
_ANALYSES: dict[str, tuple[str, Callable[..., Any], tuple[Table, ...], dict[str, Setting]]] = {
    "polynomial_logit": (
        "run_logit_experiments",
        logit_analysis,
        (tables.LOGIT_COEFFICIENTS, tables.LOGIT_EXPERIMENTS),
        {},
    ),
    "local_projections": (
        "compute_impulse_responses",
        projection_analysis,
        (tables.MACRO_RESPONSES, tables.PD_RESPONSES),
        {"seed": SEED},
    ),
}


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
    yield from _analysis_steps(settings)
    if settings.project.corporate_model:
        yield from _scenario_steps(settings)


def _analysis_steps(settings: Settings) -> Iterator[Step]:
    rates: dict[str, Input] = {}
    if settings.project.corporate_model:
        rates["filtered"] = f"{branch(settings.filter.headline)}/pd_history"
    if settings.bankruptcy_proxy:
        rates |= {"proxy": f"{_FOLDER}/bankruptcy_pds", "bankruptcies": "checked/bankruptcies"}
    variables = {
        name: Variable(series=variable.series, transform=variable.transform)
        for name, variable in settings.variables.items()
    }
    for table, (name, function, outputs, more) in _ANALYSES.items():
        if (options := getattr(settings, table)) is None:
            continue
        if options.default_rates == "bankruptcies" and not settings.bankruptcy_proxy:
            raise SettingsError(
                f'creditstress.toml: {table}.default_rates is "bankruptcies", so add the '
                "table [bankruptcy_proxy], and its files under landing/bankruptcies."
            )
        explained = f"{_FOLDER}/{table}_pds"
        yield Step(
            name=f"choose_{table}_pds",
            folder=_FOLDER,
            group=_GROUP,
            function=analysed_pds,
            outputs=(tables.ANALYSED_PDS,),
            names={tables.ANALYSED_PDS.name: f"{table}_pds"},
            inputs=rates,
            arguments={"analysis": table, "options": Setting(table)},
            rules=(checks.HAS_DEFAULT_RATES,),
        )
        yield Step(
            name=name,
            folder=_FOLDER,
            group=_GROUP,
            function=function,
            outputs=outputs,
            inputs={"macro_series": "prepared/macro_series", "default_rates": explained},
            arguments={
                "variables": Setting("variables", variables),
                "options": Setting(table),
                "sample": Setting("sample"),
                **more,
            },
            rules=(checks.PDS_ABOVE_FLOOR,),
            only_with=explained,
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
                checks.ECM_SIGNS,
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
