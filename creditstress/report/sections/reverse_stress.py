"""How much of a scenario it takes to reach a PD, a loss or a capital ratio."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from creditstress.release import Release
from creditstress.report.blocks import Block, Listing, Text
from creditstress.report.formats import amount, decimals, display, model_name, percent, quoted
from creditstress.report.headline import headline
from creditstress.tables.validation import REVERSE_STRESS

ORDER = 52
TITLE = "Reverse stress"
TABLES = (REVERSE_STRESS,)


def _written(test: Any, value: float, unit: str) -> str:
    return amount(value, unit) if test.measure == "cumulative_loss" else percent(value)


def _measure(test: Any) -> str:
    if test.measure == "cet1_ratio":
        return "CET1 ratio (all banks)"
    book = "all loans" if pd.isna(test.segment) else display(test.segment).lower()
    return f"{'peak PD' if test.measure == 'peak_pd' else 'loss'} ({book})"


def _finding(test: Any, unit: str) -> str:
    target = f"{_measure(test)} of {_written(test, test.target, unit)}"
    if pd.isna(test.multiple):
        return f"No multiple of {quoted(test.scenario)} that was tried gives a {target}."
    if test.multiple == 0:
        return f"{quoted(test.baseline)} already gives a {target}."
    return (
        f"Shocks {test.multiple:.2f} times those of {quoted(test.scenario)} would give a {target}."
    )


def blocks(release: Release) -> Iterator[Block]:
    tests, unit = (
        list(release.table(REVERSE_STRESS.name).itertuples()),
        headline(release).amount_unit,
    )
    rows = [
        {
            "Scenario": display(test.scenario),
            "Model": model_name(test.model),
            "Measure": display(_measure(test)),
            "Baseline": _written(test, test.at_baseline, unit),
            "As written": _written(test, test.at_scenario, unit),
            "Target": _written(test, test.target, unit),
            "Multiple": test.multiple,
        }
        for test in tests
    ]
    yield Text(_finding(tests[0], unit), "lead")
    yield Listing(
        "The multiple that reaches each target",
        pd.DataFrame(rows),
        decimals(2),
        note="A multiple of 0 is the baseline, and 1 is the scenario as written, without overlays. "
        "Large multiples lie far outside the data that the models were fitted on.",
    )
