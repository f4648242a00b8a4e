"""Derived series, and scenarios in levels."""

from collections.abc import Iterable

from assets.step import Every, Step
from creditstress.series.prepare import macro_series, scenario_series
from creditstress.settings.root import Settings
from creditstress.tables.feeds import GENERATED_SCENARIOS, MACRO_SERIES, SCENARIO_SERIES


def steps(settings: Settings) -> Iterable[Step]:
    yield Step(
        name="derive_macro_series",
        folder="prepared",
        group="s2_prepared",
        function=macro_series,
        outputs=(MACRO_SERIES,),
        inputs={"macro": "checked/macro"},
    )
    yield Step(
        name="derive_scenario_series",
        folder="prepared",
        group="s2_prepared",
        function=scenario_series,
        outputs=(SCENARIO_SERIES,),
        inputs={"scenarios": "checked/scenarios", "generated": Every(GENERATED_SCENARIOS)},
    )
