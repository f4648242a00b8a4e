"""Whether the ARX still fits the latest quarters."""

from typing import Unpack

import numpy as np
import pandas as pd

from creditstress.challengers.interface import Known
from creditstress.challengers.known import Sources, assemble, takes_sources
from creditstress.challengers.models.autoregressive import least_squares
from creditstress.challengers.system import regressor_history
from creditstress.tables.validation import BACKTEST_DRIFT

_TESTED_QUARTERS = 8


def chow_tests(today: Known) -> pd.DataFrame:
    """Chow's predictive test on the last two years of data, even if the sample ends before them."""
    from scipy.special import fdtrc

    rows = []
    for segment, book in today.books.items():
        x, y = regressor_history(today, segment, book.terms), book.pd
        usable = np.flatnonzero(np.isfinite(y) & np.isfinite(x).all(axis=1))
        earlier, tested = np.split(usable, [-_TESTED_QUARTERS])
        earlier = earlier[today.sample[earlier]]
        if len(earlier) < len(book.terms) + _TESTED_QUARTERS:
            continue
        coefficients, before, rank = least_squares(x[earlier], y[earlier])
        if before == 0:
            continue
        both, freedom = np.concatenate([earlier, tested]), len(earlier) - rank
        added = max(least_squares(x[both], y[both])[1] - before, 0)
        statistic = added / len(tested) / (before / freedom)
        bias = np.mean(coefficients[0] + x[tested] @ coefficients[1:] - y[tested])
        span = today.quarters[tested[0]], today.quarters[tested[-1]]
        p_value = fdtrc(len(tested), freedom, statistic)
        rows.append((segment, today.poisson_lambda, *span, bias, statistic, p_value))
    return pd.DataFrame(rows, columns=BACKTEST_DRIFT.names)


@takes_sources
def measure_drift(**sources: Unpack[Sources]) -> pd.DataFrame:
    return chow_tests(assemble(**sources))
