"""Exit, internal and entry effects between two portfolios (Bank of Japan 2019, Chart 4-5)."""

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.firms.portfolio import Portfolio, mean_of
from creditstress.tables.firms import ALL_INDUSTRIES


def decompose(
    earlier: Portfolio, earlier_rise: FloatArray, later: Portfolio, later_rise: FloatArray
) -> pd.DataFrame:
    """Step from the earlier firms' mean rise in PD to the later firms', by way of those in both.

    A firm that changed industry continues in the total, but leaves one industry and enters another.
    """
    position = pd.Index(later.scored.firm).get_indexer(earlier.scored.firm)
    nobody = np.empty(0, np.int64)
    rows = []
    for segment in sorted({*earlier.members, *later.members, ALL_INDUSTRIES}):
        then, now = earlier.members.get(segment, nobody), later.members.get(segment, nobody)
        stayed = then[np.isin(position[then], now)]
        a, b = mean_of(earlier_rise[then]), mean_of(earlier_rise[stayed])
        c, d = mean_of(later_rise[position[stayed]]), mean_of(later_rise[now])
        rows.append(
            {
                "segment": segment,
                "continuing_firms": len(stayed),
                "earlier_rise": a,
                "exit_effect": b - a,
                "internal_effect": c - b,
                "entry_effect": d - c,
                "later_rise": d,
            }
        )
    return pd.DataFrame(rows).assign(earlier_year=earlier.year, later_year=later.year)
