"""A step's rules, measured and judged."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.rules import Rule
from quality.engine import unexpected
from quality.verdicts import MOST_FINDINGS, Check, Finding, Verdict, judge


def parameters(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)


def call(function: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """Call `function` with those of `values` that its signature names."""
    return function(**{name: values[name] for name in parameters(function) if name in values})


def finding_at(row: Mapping[str, Any], message: str) -> Finding:
    file, sheet, number = (
        None if pd.isna(row.get(n)) else row[n] for n in ("file", "sheet", "row")
    )
    return Finding(message, file, sheet, None if number is None else int(number))


def check_of(rule: Rule) -> Check:
    return Check(rule.name, rule.description, rule.blocking)


def rule_verdicts(
    asset: str, rules: Sequence[Rule], values: Mapping[str, Any], as_suite: bool = True
) -> list[Verdict]:
    """Measure each rule, and expect every value to lie in its range.

    Unless `as_suite`, the same comparison is made without Great Expectations.
    """
    verdicts = []
    for rule in rules:
        measured = call(rule.measure, values)
        failing = []
        if len(measured):
            outside = _unexpected if as_suite else _compared
            failing = outside(measured["value"].to_numpy(dtype=float, na_value=np.nan), rule)
        found = [
            finding_at(row, rule.message.format_map({**values, **row}))
            for row in measured.iloc[failing[:MOST_FINDINGS]].to_dict("records")
        ]
        verdicts.append(judge(asset, check_of(rule), len(measured), found, len(failing)))
    return verdicts


def _compared(values: FloatArray, rule: Rule) -> list[int]:
    low = -np.inf if rule.low is None else rule.low
    high = np.inf if rule.high is None else rule.high
    return np.flatnonzero(~((low <= values) & (values <= high))).tolist()


def _unexpected(values: FloatArray, rule: Rule) -> list[int]:
    # "Between" passes over nulls, so they get an expectation of their own.
    expectations: list[tuple[str, dict[str, Any]]] = []
    if np.isnan(values).any():
        expectations.append(("ExpectColumnValuesToNotBeNull", {"column": "value"}))
    if rule.low is not None or rule.high is not None:
        bounds = {"column": "value", "min_value": rule.low, "max_value": rule.high}
        expectations.append(("ExpectColumnValuesToBeBetween", bounds))
    failing = unexpected(pd.DataFrame({"value": values}), expectations)
    return sorted({position for positions in failing for position in positions})


def findings(rules: Sequence[Rule], values: Mapping[str, Any]) -> dict[str, list[str]]:
    """What each rule that fails has to say, by its name."""
    verdicts = rule_verdicts("", rules, values)
    return {v.check: [str(finding) for finding in v.findings] for v in verdicts if not v.passed}
