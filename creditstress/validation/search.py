"""A reverse stress test on any measure: scale a scenario, and search for the scale."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import pandas as pd

from creditstress.errors import SettingsError, suggestion
from creditstress.tables.history import SCENARIO_PREDICTORS


def scaled_scenario(
    scenario_predictors: pd.DataFrame, scenario: str, baseline: str, multiple: float
) -> pd.DataFrame:
    """baseline + multiple × (scenario − baseline), as `scenario_predictors` under the same name.

    It scales variables after their transforms, so a price's growth rate is scaled and the price
    stays positive. A variable that either of the two lacks is left out.
    """
    names = scenario_predictors["scenario"].unique().tolist()
    for name in (scenario, baseline):
        if name not in names:
            raise SettingsError(
                f'creditstress.toml: a reverse stress test names the scenario "{name}", which the '
                f"project does not have.{suggestion(name, names)} "
                f"It has: {', '.join(names) or 'none'}."
            )
    stressed, usual = (
        scenario_predictors[scenario_predictors["scenario"] == name]
        for name in (scenario, baseline)
    )
    first, last = stressed["quarter"].min(), stressed["quarter"].max()
    if usual["quarter"].min() != first or usual["quarter"].max() < last:
        raise SettingsError(
            f'creditstress.toml: a reverse stress test of "{scenario}" ({first} to {last}) needs a '
            f'baseline that starts with it and is as long, and "{baseline}" runs from '
            f"{usual['quarter'].min()} to {usual['quarter'].max()}. Choose another baseline."
        )
    both = stressed.merge(usual, on=["variable", "quarter"], suffixes=("", "_usual"))
    value = (1 - multiple) * both["value_usual"] + multiple * both["value"]
    return SCENARIO_PREDICTORS.conform(both.assign(value=value))


@dataclass(frozen=True)
class Search:
    """With the target out of reach, `multiple` is None and `reached` is taken at the limit."""

    at_baseline: float
    at_scenario: float
    multiple: float | None
    reached: float


def first_multiple(measure: Callable[[float], float], target: float, limit: float) -> Search:
    """The least multiple up to `limit` at which `measure` rises to `target`.

    It steps up from 0, by 0.5 or by a quarter of the multiple if that is more, and solves inside
    the first step that reaches the target. For a measure that falls, negate it and the target.
    """
    from scipy.optimize import brentq

    at = cache(measure)
    below = above = 0.0
    while at(above) < target and above < limit:
        below, above = above, min(above + max(0.5, above / 4), limit)
    if at(above) < target:
        return Search(at(0.0), at(1.0), None, at(above))
    multiple = brentq(lambda m: at(m) - target, below, above, xtol=1e-7) if above else 0.0
    return Search(at(0.0), at(1.0), multiple, at(multiple))
