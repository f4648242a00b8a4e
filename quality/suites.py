"""A step's rules, measured and judged."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from creditstress.rules import Rule
from quality.engine import beyond, outside
from quality.verdicts import MOST_FINDINGS, Check, Finding, Verdict, judge

Measured = Sequence[tuple[Rule, pd.DataFrame]]


@cache
def parameters(function: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)


def call(function: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """Call `function` with those of `values` that its signature names."""
    return function(**{name: values[name] for name in parameters(function) if name in values})


def call_step(function: Callable[..., Any], values: Mapping[str, Any]) -> list[pd.DataFrame]:
    """The same for a function that returns one frame or several."""
    result = call(function, values)
    return [result] if isinstance(result, pd.DataFrame) else list(result)


def finding_at(row: Mapping[str, Any], message: str) -> Finding:
    file, sheet, number = (
        None if pd.isna(row.get(n)) else row[n] for n in ("file", "sheet", "row")
    )
    return Finding(message, file, sheet, None if number is None else int(number))


def check_of(rule: Rule) -> Check:
    return Check(rule.name, rule.description, rule.blocking)


def rule_verdicts(
    asset: str,
    rules: Sequence[Rule],
    values: Mapping[str, Any],
    as_suite: bool = True,
    refused: bool = False,
) -> list[Verdict]:
    """Measure each rule, and expect every value to lie in its range.

    Unless `as_suite`, the same comparison is made without Great Expectations. Rules run on after a
    refusal, here or before, so that all faults are listed at once. But they are not written for
    rows that have been refused, and one that then breaks down is passed over.
    """
    measured, faults = [], []
    for rule in rules:
        try:
            measured.append((rule, call(rule.measure, values)))
        except (ValueError, TypeError, LookupError) as fault:
            faults.append(fault)
    verdicts = list(measured_verdicts(asset, measured, values, as_suite))
    if faults and not (refused or any(verdict.refuses for verdict in verdicts)):
        raise faults[0]
    return verdicts


def measured_verdicts(
    asset: str, measured: Measured, values: Mapping[str, Any], as_suite: bool
) -> Iterator[Verdict]:
    for (rule, rows), failing in zip(measured, _failing(measured, as_suite), strict=True):
        found = [
            finding_at(row, rule.message.format_map({**values, **row}))
            for row in (rows.iloc[failing[:MOST_FINDINGS]].to_dict("records") if failing else ())
        ]
        yield judge(asset, check_of(rule), len(rows), found, len(failing))


def _failing(measured: Measured, as_suite: bool) -> list[list[int]]:
    """Each rule's failing positions. What is judged is its least and its greatest value."""
    failing: list[list[int]] = [[] for _ in measured]
    filled = [
        (place, rows["value"].to_numpy(dtype=float, na_value=np.nan), *rule.limits)
        for place, (rule, rows) in enumerate(measured)
        if len(rows)
    ]
    ends = [(end, low, high) for _, own, low, high in filled for end in (own.min(), own.max())]
    extremes, lows, highs = np.array(ends, float).reshape(-1, 3).T
    breached = outside(extremes, lows, highs, as_suite)
    for place, own, low, high in compress(filled, breached[::2] | breached[1::2]):
        failing[place] = np.flatnonzero(beyond(own, low, high)).tolist()
    return failing


def findings(rules: Sequence[Rule], values: Mapping[str, Any]) -> dict[str, list[str]]:
    """What each rule that fails has to say, by its name."""
    verdicts = rule_verdicts("", rules, values)
    return {v.check: [str(finding) for finding in v.findings] for v in verdicts if not v.passed}
