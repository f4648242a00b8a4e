"""Derived series, and scenarios in levels."""

import re
from collections.abc import Iterable

from assets.names import looked_for
from assets.reading import unless_trusted
from assets.step import Derived, Every, Group, InputStep, Setting, Step
from creditstress.intake.name_rules import NAMES_IN_SERIES
from creditstress.readers.unit_mistakes import SCENARIOS_IN_HISTORY_UNITS, SCENARIOS_NOT_NEAR_ZERO
from creditstress.series.prepare import macro_series, scenario_series
from creditstress.series.rolling import SCENARIOS_AS_WRITTEN, roll_scenarios
from creditstress.settings.names import mentions
from creditstress.settings.root import Settings
from creditstress.tables.feeds import GENERATED_SCENARIOS, MACRO_SERIES, SCENARIO_SERIES, SCENARIOS
from creditstress.tables.intake import ROLLED_SCENARIOS, SCENARIO_ROLLS

# The last parts of the settings that name a level: a price, or an amount of credit or income.
_LEVELS = re.compile(r"(prices?|credit|income|output|short_run_growth)$|\.credit\.\w+$")


def _read_as_levels(settings: Settings) -> tuple[str, ...]:
    named = {m.name for m in mentions(settings) if m.kind == "series" and _LEVELS.search(m.setting)}
    probit = settings.firms and settings.firms.probit
    variables = [*settings.variables.items(), *(probit.macro.items() if probit else ())]
    in_logs = {v.series or name for name, v in variables if v.transform in ("growth", "drop")}
    return tuple(sorted(named | in_logs))


def steps(settings: Settings) -> Iterable[Step]:
    if settings.roll_forward:
        yield InputStep(
            name="roll_scenarios",
            folder="prepared",
            group=Group.SCENARIOS,
            function=roll_scenarios,
            outputs=(ROLLED_SCENARIOS, SCENARIO_ROLLS),
            inputs={
                "scenarios": "checked/scenarios",
                "macro": "prepared/macro_series",
                "feed_status": "prepared/feed_status",
            },
            arguments={
                "roll": Setting("roll_forward"),
                "deviations": Setting("deviations"),
                "in_levels": Derived(_read_as_levels(settings), "variables"),
            },
            rules=(SCENARIOS_AS_WRITTEN,),
        )
    yield InputStep(
        name="derive_macro_series",
        folder="prepared",
        group=Group.INPUTS,
        function=macro_series,
        outputs=(MACRO_SERIES,),
        inputs={"macro": "checked/macro"},
        arguments={"derived": Setting("derived")},
    )
    yield InputStep(
        name="derive_scenario_series",
        folder="prepared",
        group=Group.SCENARIOS,
        function=scenario_series,
        outputs=(SCENARIO_SERIES,),
        inputs={
            "scenarios": "prepared/rolled_scenarios"
            if settings.roll_forward
            else "checked/scenarios",
            "filed": "raw/scenarios",
            "generated": Every(GENERATED_SCENARIOS),
            "macro": "prepared/macro_series",
        },
        arguments={
            "derived": Setting("derived"),
            "deviations": Setting("deviations"),
            "mentioned": looked_for(settings, lambda one: one.kind in ("series", "scenario")),
        },
        rules=(
            unless_trusted(SCENARIOS_IN_HISTORY_UNITS, SCENARIOS, settings),
            SCENARIOS_NOT_NEAR_ZERO,
            NAMES_IN_SERIES,
        ),
    )
