"""Set the level of simulated arrears, and offer their default rates to the banks."""

from collections.abc import Mapping
from typing import Literal

import pandas as pd

from creditstress.errors import ModelError
from creditstress.tables.households import HOUSEHOLD_ARREARS
from creditstress.tables.supplied import SUPPLIED_DEFAULT_RATES, SUPPLIED_OPENING_RATES

QUARTERS_IN_ARREARS = 4


def calibrate_arrears(
    simulated: pd.DataFrame,
    observed: Mapping[str, float],
    default_rate: Literal["stock", "entries"] = "stock",
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`HOUSEHOLD_ARREARS` and `SUPPLIED_DEFAULT_RATES`, scaled to start at the `observed` rates.

    From the `stock` of arrears A, the PD is A(t) − ¾ A(t−1) (Technical Report 113, §4.1). Counting
    `entries` instead takes every loan that falls behind as a default, though most catch up again.
    """
    paths = simulated.groupby(["scenario", "segment"])
    wanted = simulated.segment.map(dict(observed)).astype(float)
    start = paths.arrears_rate.transform("first")
    unscalable = simulated.segment[wanted.notna() & (start == 0)]
    if len(unscalable):
        raise ModelError(
            f"No simulated household starts in arrears on {unscalable.iloc[0]}, so nothing can be "
            "scaled to households.observed_arrears. Raise households.simulated_households or "
            "households.spending.minimum_consumption, or remove the observed rate."
        )
    scale = (wanted / start).fillna(1.0)
    arrears = simulated.assign(
        scale=scale,
        arrears_rate=(scale * simulated.arrears_rate).clip(upper=1),
        entry_rate=(scale * simulated.pd).clip(upper=1),
    )
    stock = arrears.arrears_rate
    before = arrears.groupby(["scenario", "segment"]).arrears_rate.shift().fillna(stock)
    implied = stock - (1 - 1 / QUARTERS_IN_ARREARS) * before
    rate = implied if default_rate == "stock" else arrears.entry_rate
    arrears = arrears.assign(pd=rate.clip(lower=0), floored=rate < 0)
    supplied = arrears[paths.cumcount() > 0].assign(source="households")
    return HOUSEHOLD_ARREARS.conform(arrears), SUPPLIED_DEFAULT_RATES.conform(supplied)


def opening_rates(arrears: pd.DataFrame) -> pd.DataFrame:
    """`SUPPLIED_OPENING_RATES`, from `HOUSEHOLD_ARREARS`."""
    first = arrears.drop_duplicates(["scenario", "segment"])
    return SUPPLIED_OPENING_RATES.conform(first.assign(source="households"))
