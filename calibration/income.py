"""The defaults of [short_form], from the sum of all US holding companies' FR Y-9C filings."""

from pathlib import Path

import numpy as np
import pandas as pd

from calibration.data import SPAN, all_filers, us_economy
from creditstress.losses.economy import Economy, ahead

DRIVERS = ("credit_spread", "short_rate")
HORIZON, NORMAL = 9, 8


def estimate(data: Path, last: str = SPAN[-1]) -> dict[str, float]:
    """From the quarters to `last`. But total RWA are filed only from 2015, and are all used.

    From every origin, the next nine quarters' pre-provision income ÷ assets, less its mean over
    the last two years, is regressed on the drivers' changes since the origin.
    """
    table, span = all_filers(data), SPAN[: SPAN.index(last) + 1]
    economy = Economy.of(us_economy(data).loc[span], {d: d for d in DRIVERS}, "The US history")

    def flow(item: str) -> pd.Series:
        to_date = table[item]
        return to_date.where(to_date.index.str.endswith("Q1"), to_date.diff())[span]

    earned = 400 * (flow("4074") + flow("4079") - flow("4093")) / table["2170"][span]
    origins = np.arange(NORMAL - 1, len(span) - 1)
    normal = earned.rolling(NORMAL).mean().to_numpy()[origins, None]
    gaps = ahead(earned.to_numpy(), origins, HORIZON) - normal
    changes, known = economy.changes(origins, HORIZON), np.isfinite(gaps)
    drivers = np.column_stack([changes[name][known] for name in DRIVERS])
    density = (table["BHCAA223"] / table["2170"])["2015Q1" : SPAN[-1]].mean()
    effects = np.linalg.lstsq(drivers, gaps[known])[0] / density
    profit, taxes = flow("4340").sum(), flow("4302").sum()
    return dict(zip(DRIVERS, effects.tolist(), strict=True)) | {
        "tax_rate": float(taxes / (profit + taxes)),
        "payout_ratio": float((flow("4460") + flow("4598")).sum() / profit),
    }
