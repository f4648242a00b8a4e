"""A data-quality rule: something measured, and the range in which it must lie."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Rule:
    """One asset check.

    `measure` takes any of its step's inputs and arguments, and its outputs by table name, as
    keyword parameters. It returns a row per thing examined, with a numeric `value`. A row fails
    when `value` is missing or outside [`low`, `high`]. `message` is formatted with that row's
    columns and should give the cause and the remedy; columns `file`, `sheet` and `row`, when
    present, say where. A blocking rule stops the run, and any other raises a warning.
    """

    name: str
    description: str
    measure: Callable[..., pd.DataFrame]
    message: str
    low: float | None = None
    high: float | None = None
    blocking: bool = False
