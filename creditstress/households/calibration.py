"""Set the level of simulated arrears, and offer their default rates to the banks."""

from collections.abc import Mapping

import pandas as pd

from creditstress.errors import ModelError
from creditstress.tables.households import HOUSEHOLD_ARREARS
from creditstress.tables.supplied import SUPPLIED_DEFAULT_RATES


def calibrate_arrears(
    simulated: pd.DataFrame, observed: Mapping[str, float]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`HOUSEHOLD_ARREARS` and `SUPPLIED_DEFAULT_RATES`, scaled to start at the `observed` rates."""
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
        pd=(scale * simulated.pd).clip(upper=1),
    )
    supplied = arrears[paths.cumcount() > 0].assign(source="households")
    return HOUSEHOLD_ARREARS.conform(arrears), SUPPLIED_DEFAULT_RATES.conform(supplied)
