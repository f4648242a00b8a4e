"""Derived series, and scenarios in levels."""

from collections.abc import Iterable

from assets.names import looked_for
from assets.reading import unless_trusted
from assets.step import Every, Group, InputStep, Setting, Step
from creditstress.intake.name_rules import NAMES_IN_SERIES
from creditstress.readers.unit_mistakes import SCENARIOS_IN_HISTORY_UNITS
from creditstress.series.prepare import macro_series, scenario_series
from creditstress.settings.root import Settings
from creditstress.tables.feeds import GENERATED_SCENARIOS, MACRO_SERIES, SCENARIO_SERIES, SCENARIOS


def steps(settings: Settings) -> Iterable[Step]:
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
            "scenarios": "checked/scenarios",
            "filed": "raw/scenarios",
            "generated": Every(GENERATED_SCENARIOS),
            "macro": "prepared/macro_series",
        },
        arguments={
            "derived": Setting("derived"),
            "deviations": Setting("deviations"),
            "mentioned": looked_for(settings, lambda one: one.kind in ("series", "scenario")),
        },
        rules=(unless_trusted(SCENARIOS_IN_HISTORY_UNITS, SCENARIOS, settings), NAMES_IN_SERIES),
    )
