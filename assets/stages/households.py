"""Households through each scenario, when the project has a `[households]` table."""

from collections.abc import Iterable

from assets.feeds import feed_steps
from assets.names import spelled_in
from assets.step import SEED, ByScenario, Derived, Group, Setting, Step
from creditstress.households.calibration import calibrate_arrears, opening_rates
from creditstress.households.checks import SIMULATION_RULES, SURVEY_RULES
from creditstress.households.conditions import household_conditions
from creditstress.households.results import simulate_households
from creditstress.settings.root import Settings
from creditstress.tables.households import (
    HOUSEHOLD_AGGREGATES,
    HOUSEHOLD_ARREARS,
    HOUSEHOLD_CONDITIONS,
    HOUSEHOLD_VULNERABILITY,
    HOUSEHOLDS,
    SIMULATED_ARREARS,
)
from creditstress.tables.supplied import SUPPLIED_DEFAULT_RATES, SUPPLIED_OPENING_RATES

_FOLDER, _GROUP = "households", Group.PROJECTIONS


def steps(settings: Settings) -> Iterable[Step]:
    households = settings.households
    if households is None:
        return
    labels = dict.fromkeys(("region", "trait"), spelled_in(settings, "trait"))
    yield from feed_steps(
        HOUSEHOLDS,
        settings,
        required=True,
        rules=SURVEY_RULES,
        arguments={
            "layoff_risk": Setting("households.labour.layoff_risk"),
            "named": Derived(labels, "households.labour.layoff_risk"),
        },
    )
    yield Step(
        name="read_household_conditions",
        folder=_FOLDER,
        group=_GROUP,
        function=household_conditions,
        outputs=(HOUSEHOLD_CONDITIONS,),
        inputs={"macro": "prepared/macro_series", "scenarios": "prepared/scenario_series"},
        arguments={
            "series": Setting("households.series"),
            "chosen": Setting("households.scenarios"),
        },
    )
    yield Step(
        name="simulate_households",
        folder=_FOLDER,
        group=_GROUP,
        function=simulate_households,
        outputs=(SIMULATED_ARREARS, HOUSEHOLD_VULNERABILITY, HOUSEHOLD_AGGREGATES),
        inputs={"survey": "checked/households", "conditions": "households/household_conditions"},
        arguments={"model": Setting("households", households.model), "seed": SEED},
        rules=SIMULATION_RULES,
        by_scenario=ByScenario(),
    )
    yield Step(
        name="calibrate_household_arrears",
        folder=_FOLDER,
        group=_GROUP,
        function=calibrate_arrears,
        outputs=(HOUSEHOLD_ARREARS, SUPPLIED_DEFAULT_RATES),
        inputs={"simulated": "households/household_simulated_arrears"},
        arguments={
            "observed": Setting("households.observed_arrears"),
            "default_rate": Setting("households.default_rate"),
        },
    )
    yield Step(
        name="supply_household_opening_rates",
        folder=_FOLDER,
        group=_GROUP,
        function=opening_rates,
        outputs=(SUPPLIED_OPENING_RATES,),
        inputs={"arrears": "households/household_arrears"},
    )
