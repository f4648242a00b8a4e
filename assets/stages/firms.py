"""Default models of single firms. Estimation reads no scenario, so a new one refits nothing."""

from collections.abc import Iterable, Iterator

from assets.feeds import feed_steps
from assets.names import looked_for
from assets.reading import unless_trusted
from assets.step import (
    SEED,
    ByScenario,
    Derived,
    Every,
    Group,
    Input,
    InputStep,
    Setting,
    Step,
    branch,
)
from creditstress.firms import checks, statement_checks
from creditstress.firms.drivers import PAPER_STRESSES
from creditstress.firms.kicr_model import estimate_kicr, validate_kicr
from creditstress.firms.kicr_stress import stress_kicr
from creditstress.firms.probit_drift import estimate_drift
from creditstress.firms.probit_model import estimate_probit
from creditstress.firms.probit_stress import stress_probit
from creditstress.firms.responses import shock_responses
from creditstress.firms.satellites import estimate_satellites
from creditstress.firms.statements import prepare_statements
from creditstress.firms.supply import supply_rates
from creditstress.intake.name_rules import NAMES_IN_FEED
from creditstress.settings.firms import ProbitSettings
from creditstress.settings.root import Settings
from creditstress.tables import firms as tables
from creditstress.tables.results import PROJECTIONS
from creditstress.tables.supplied import SUPPLIED_DEFAULT_RATES, SUPPLIED_OPENING_RATES

_SAMPLE, _FOLDS, _STRESS = Setting("firms.sample"), Setting("firms.folds"), Setting("firms.stress")
_STATEMENTS = {"statements": "prepared/firm_statements"}
_MACRO = {"macro_series": "prepared/macro_series"}
_SCENARIOS = {**_MACRO, "scenario_series": "prepared/scenario_series"}
_SAMPLE_RULES = (statement_checks.FEW_ARE_DROPPED, statement_checks.DROPPED_ARE_ALIKE)
_VERDICTS = (tables.FIRM_VALIDATION, tables.FIRM_CALIBRATION)
_RESULTS = (tables.FIRM_PROJECTIONS, tables.FIRM_SUMMARY, tables.FIRM_INDUSTRY_PDS)


def steps(settings: Settings) -> Iterable[Step]:
    if (firms := settings.firms) is None:
        return
    units = unless_trusted(statement_checks.RATIOS_ARE_FRACTIONS, tables.FIRMS, settings)
    own = ("firms.satellites.", "firms.stress.")
    industries = own if settings.project.corporate_model else (*own, "losses.")
    mentioned = looked_for(
        settings,
        lambda one: (
            one.kind == "segment"
            and one.setting.startswith(industries)
            and one.name != tables.ALL_INDUSTRIES
        ),
    )
    rules = (units, statement_checks.INDUSTRY_IS_NOT_THE_TOTAL, NAMES_IN_FEED)
    yield from feed_steps(tables.FIRMS, settings, rules=rules, arguments={"mentioned": mentioned})
    yield InputStep(
        name="prepare_firms",
        folder="prepared",
        group=Group.INPUTS,
        function=prepare_statements,
        outputs=(tables.FIRM_STATEMENTS,),
        inputs={"firms": "checked/firms"},
        arguments={"sample": _SAMPLE},
        rules=statement_checks.STATEMENT_RULES,
    )
    if firms.kicr:
        yield from _kicr_steps()
    if firms.probit:
        yield from _probit_steps(settings, firms.probit)
    yield Step(
        name="supply_firm_rates",
        folder="firms",
        group=Group.PROJECTIONS,
        function=supply_rates,
        outputs=(SUPPLIED_DEFAULT_RATES, tables.FIRM_COMPARISON, SUPPLIED_OPENING_RATES),
        inputs={"industry_pds": Every(tables.FIRM_INDUSTRY_PDS), "projections": Every(PROJECTIONS)},
        arguments={
            "supplier": Derived(firms.supplier, "firms.supplies", "firms.kicr"),
            "headline_model": Setting("projection.headline_model"),
            "headline_lambda": Setting("filter.headline"),
        },
    )


def _kicr_steps() -> Iterator[Step]:
    folder, method = "firms_kicr", {"sample": _SAMPLE, "settings": Setting("firms.kicr")}
    yield Step(
        name="estimate_kicr",
        folder=folder,
        group=Group.MODELS,
        function=estimate_kicr,
        outputs=(tables.FIRM_PD_FUNCTIONS, tables.FIRM_PD_BINS, tables.FIRM_SAMPLE),
        inputs=_STATEMENTS,
        arguments=method,
        rules=(*_SAMPLE_RULES, checks.PD_FALLS_WITH_COVER, checks.PD_FALLS_WITH_LIQUIDITY),
    )
    yield Step(
        name="validate_kicr",
        folder=folder,
        group=Group.VALIDATION,
        function=validate_kicr,
        outputs=_VERDICTS,
        inputs=_STATEMENTS,
        arguments={**method, "folds": _FOLDS, "seed": SEED},
        rules=(checks.KICR_DISCRIMINATES,),
    )
    yield Step(
        name="estimate_firm_satellites",
        folder=folder,
        group=Group.MODELS,
        function=estimate_satellites,
        outputs=(tables.FIRM_SATELLITES, tables.FIRM_EFFECTS),
        inputs=_STATEMENTS | _MACRO,
        arguments={"sample": _SAMPLE, "settings": Setting("firms.satellites")},
        rules=(checks.MACRO_IS_IN_PER_CENT, checks.SATELLITE_SIGNS),
    )
    yield Step(
        name="stress_kicr",
        folder=folder,
        group=Group.PROJECTIONS,
        function=stress_kicr,
        outputs=(*_RESULTS, tables.FIRM_DECOMPOSITION),
        inputs={
            **_STATEMENTS,
            **_SCENARIOS,
            "functions": f"{folder}/firm_pd_functions",
            "coefficients": f"{folder}/firm_satellites",
            "effects": f"{folder}/firm_effects",
        },
        arguments={
            "sample": _SAMPLE,
            "root": Setting("firms.kicr.root"),
            "satellites": Setting("firms.satellites"),
            "stress": _STRESS,
            "losses": Setting("losses"),
        },
        rules=(checks.KICR_COVERS_SCENARIOS, *checks.PORTFOLIO_RULES),
        by_scenario=ByScenario(frozenset(PAPER_STRESSES)),
    )


def _expected_signs(settings: Settings, probit: ProbitSettings) -> dict[str, str | None]:
    """A macro variable's own sign, or else that of its series under [variables] or [roles]."""
    roles, by_series = settings.roles, dict[str | None, str | None]()
    by_series |= dict.fromkeys((roles.output, roles.output_growth), "-")
    by_series |= dict.fromkeys((roles.unemployment, roles.credit_spread), "+")
    for name, variable in settings.variables.items():
        if variable.sign and variable.transform != "drop":
            by_series[variable.series or name] = variable.sign
    return {
        name: own.sign or (None if own.transform == "drop" else by_series.get(own.series or name))
        for name, own in probit.macro.items()
    }


def _probit_steps(settings: Settings, probit: ProbitSettings) -> Iterator[Step]:
    folder = "firms_probit"
    signs = Derived(_expected_signs(settings, probit), "firms.probit.macro", "variables", "roles")
    top_down: dict[str, Input] = {}
    if probit.aggregate_rate is None and settings.project.corporate_model:
        top_down["pd_history"] = f"{branch(settings.filter.headline)}/pd_history"
    yield Step(
        name="estimate_firm_probit",
        folder=folder,
        group=Group.MODELS,
        function=estimate_probit,
        outputs=(
            tables.FIRM_PROBIT_COEFFICIENTS,
            tables.FIRM_PROBIT_COVARIANCE,
            tables.FIRM_PROBIT_VARIABLES,
            tables.FIRM_SAMPLE,
            *_VERDICTS,
        ),
        inputs={**_STATEMENTS, **_MACRO, **top_down},
        arguments={
            "sample": _SAMPLE,
            "settings": Setting("firms.probit"),
            "folds": _FOLDS,
            "seed": SEED,
        },
        rules=(*_SAMPLE_RULES, checks.PROBIT_DISCRIMINATES),
    )
    stored = {
        name: f"{folder}/firm_probit_{name}" for name in ("coefficients", "covariance", "variables")
    }
    method = {"settings": Setting("firms.probit"), "stress": _STRESS}
    yield Step(
        name="estimate_firm_drift",
        folder=folder,
        group=Group.MODELS,
        function=estimate_drift,
        outputs=(tables.FIRM_PROBIT_DRIFT,),
        inputs=_STATEMENTS | _MACRO | stored,
        arguments={"sample": _SAMPLE, "settings": Setting("firms.probit"), "signs": signs},
        rules=(checks.STATEMENTS_MOVE, checks.PROBIT_SIGNS),
    )
    yield Step(
        name="shock_firm_probit",
        folder=folder,
        group=Group.VALIDATION,
        function=shock_responses,
        outputs=(tables.FIRM_RESPONSES, tables.FIRM_PD_DISTRIBUTION),
        inputs=_STATEMENTS | _MACRO | stored,
        arguments={**method, "sample": _SAMPLE, "seed": SEED},
    )
    yield Step(
        name="stress_firm_probit",
        folder=folder,
        group=Group.PROJECTIONS,
        function=stress_probit,
        outputs=_RESULTS,
        inputs=_STATEMENTS | _SCENARIOS | stored | {"drift": f"{folder}/firm_probit_drift"},
        arguments={
            **method,
            "losses": Setting("losses"),
            "year_ends": Setting("firms.sample.year_ends"),
        },
        rules=(checks.PROBIT_COVERS_SCENARIOS, checks.STAYS_IN_RANGE, *checks.PORTFOLIO_RULES),
        by_scenario=ByScenario(),
    )
