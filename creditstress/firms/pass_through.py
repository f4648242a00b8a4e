"""From market rates to an industry's borrowing rate (Bank of Japan 2019, §3D)."""

import numpy as np
import pandas as pd

MIN_YEARS = 10
_SIGNIFICANCE = 0.1


def rate_terms(
    short_yield: pd.Series, long_yield: pd.Series, credit_spread: pd.Series | None = None
) -> pd.DataFrame:
    """The regressors, from yields in consecutive years."""
    terms = pd.DataFrame(
        {
            "intercept": 1.0,
            "short_yield": short_yield,
            "short_yield_lag": short_yield.shift(1),
            "term_spread": long_yield - short_yield,
        }
    )
    if credit_spread is None:
        return terms
    return terms.assign(credit_spread=credit_spread, credit_spread_lag=credit_spread.shift(1))


def fit_pass_through(rate: pd.Series, terms: pd.DataFrame) -> pd.DataFrame | None:
    """Least squares with Newey–West errors; None without `MIN_YEARS` years of moving yields.

    As in the paper, the term spread is left out unless it is significant at 10%.
    """
    from statsmodels.regression.linear_model import OLS

    data = terms.assign(rate=rate).dropna()
    if len(data) < MIN_YEARS:
        return None
    for names in (list(terms), [name for name in terms if name != "term_spread"]):
        if np.linalg.matrix_rank(data[names].to_numpy(), tol=1e-8) < len(names):
            continue
        fit = OLS(data.rate, data[names]).fit(
            cov_type="HAC", cov_kwds={"maxlags": 1, "use_correction": True}, use_t=True
        )
        if fit.pvalues.get("term_spread", 0) < _SIGNIFICANCE:
            columns = {"estimate": fit.params, "std_error": fit.bse, "p_value": fit.pvalues}
            table = pd.DataFrame(columns).rename_axis("term").reset_index()
            return table.assign(observations=len(data))
    return None
