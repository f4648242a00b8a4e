"""A data-quality rule: something measured, and the range in which it must lie."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd


def stacked(measures: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([rows for rows in measures if len(rows)] or measures[:1], ignore_index=True)


def first(measures: list[pd.DataFrame]) -> pd.DataFrame:
    """For a measure that reads no scenario."""
    return measures[0]


def added(measures: list[pd.DataFrame]) -> pd.DataFrame:
    """For measures that examine the same things in every batch."""
    return measures[0].assign(value=sum(rows["value"] for rows in measures))


@dataclass(frozen=True)
class Rule:
    """One asset check.

    `measure` takes any of its step's inputs and arguments, and its outputs by table name, as
    keyword parameters. It returns a row per thing examined, with a numeric `value`. A row fails
    when `value` is missing or outside [`low`, `high`]. `message` is formatted with that row's
    columns and should give the cause and the remedy; columns `file`, `sheet` and `row`, when
    present, say where. A blocking rule stops the run, and any other raises a warning.

    Where a step takes its scenarios in batches, `pooled` makes one measure of the batches' own.
    """

    name: str
    description: str
    measure: Callable[..., pd.DataFrame]
    message: str
    low: float | None = None
    high: float | None = None
    blocking: bool = False
    pooled: Callable[[list[pd.DataFrame]], pd.DataFrame] = stacked

    @property
    def limits(self) -> tuple[float, float]:
        """`low` and `high`, infinite where there is none."""
        low, high = self.low, self.high
        return -math.inf if low is None else low, math.inf if high is None else high
