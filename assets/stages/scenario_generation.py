"""Scenario generation. Estimation is apart from simulation, so a new scenario refits nothing."""

from collections.abc import Iterable
from functools import partial

from assets.feeds import feed_steps
from assets.step import SEED, Derived, Every, Group, Setting, Step
from creditstress.scenarios import checks
from creditstress.scenarios.estimation import estimate
from creditstress.scenarios.generation import generate_scenarios
from creditstress.scenarios.responses import impulse_responses
from creditstress.scenarios.satellites import satellite_equations
from creditstress.scenarios.severity import rank_scenarios
from creditstress.scenarios.variables import var_variables
from creditstress.settings.root import Settings
from creditstress.tables import scenarios as tables
from creditstress.tables.feeds import GENERATED_SCENARIOS
from creditstress.tables.history import SEGMENT_LOANS

_step = partial(Step, folder="ramm", group=Group.SCENARIOS)
_STORED_MODEL = {
    "draws": "ramm/ramm_draws",
    "variables": "ramm/ramm_variables",
    "equations": "ramm/ramm_equations",
    "satellite_terms": "ramm/ramm_satellite_terms",
    "macro": "checked/macro",
}


def steps(settings: Settings) -> Iterable[Step]:
    if (ramm := settings.ramm) is None:
        return
    model = {"model": Setting("ramm", ramm.var)}
    seeded = model | {"seed": SEED}
    in_logs = {
        variable.series or name
        for name, variable in settings.variables.items()
        if variable.transform in ("growth", "drop")
    }
    yield from feed_steps(
        tables.MONTHLY,
        settings,
        required=True,
        rules=checks.FEED_RULES,
        arguments={"needed_by": "ramm"},
    )
    yield from feed_steps(tables.PARTIAL_SCENARIOS, settings, required=False)
    yield _step(
        name="prepare_var_variables",
        function=var_variables,
        outputs=(tables.VARIABLES,),
        inputs={"monthly": "checked/ramm_monthly"},
        arguments=model,
    )
    yield _step(
        name="estimate_threshold_var",
        function=estimate,
        outputs=(tables.DRAWS, tables.PARAMETERS, tables.REGIMES, tables.REGIME_SHARES),
        inputs={"variables": "ramm/ramm_variables"},
        arguments=seeded,
        rules=checks.ESTIMATION_RULES,
    )
    yield _step(
        name="simulate_impulse_responses",
        function=impulse_responses,
        outputs=(tables.RESPONSES,),
        inputs={
            "draws": "ramm/ramm_draws",
            "variables": "ramm/ramm_variables",
            "regimes": "ramm/ramm_regimes",
        },
        arguments=seeded,
    )
    yield _step(
        name="fit_satellite_equations",
        function=satellite_equations,
        outputs=(tables.EQUATIONS, tables.SATELLITE_TERMS),
        inputs={
            "macro": "checked/macro",
            "variables": "ramm/ramm_variables",
            "segment_loans": Every(SEGMENT_LOANS),
        },
        arguments={
            **model,
            "satellites": Setting("ramm.satellites"),
            "in_logs": Derived(tuple(sorted(in_logs)), "variables"),
            "after": Setting("ramm.after"),
        },
        rules=checks.EQUATION_RULES,
    )
    yield _step(
        name="generate_scenarios",
        function=generate_scenarios,
        outputs=(GENERATED_SCENARIOS, tables.PATHS),
        inputs=_STORED_MODEL | {"partial": "checked/ramm_partial_scenarios"},
        arguments=seeded
        | {"narratives": Setting("ramm.scenarios"), "simulation": Setting("ramm.simulation")},
        rules=checks.SCENARIO_RULES,
    )
    yield _step(
        name="rank_scenarios",
        function=rank_scenarios,
        outputs=(tables.SEVERITY, tables.OUTLOOK),
        inputs=_STORED_MODEL | {"scenario_series": "prepared/scenario_series"},
        arguments=seeded
        | {"measures": Setting("ramm.severity"), "simulation": Setting("ramm.simulation")},
        rules=checks.SEVERITY_RULES,
    )
