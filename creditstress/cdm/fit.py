"""ARX and quantile regressions of PDs (Technical Report 122, equations 6 to 8)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.cdm.loans import segment_kinds
from creditstress.cdm.terms import (
    INTERCEPT,
    OWN_PD,
    Design,
    design,
    lost_rank,
    rank_error,
    regressors,
    require_quarters,
    split_term,
)
from creditstress.econometrics.quantile import bootstrap_quantiles, fit_quantiles
from creditstress.randomness import generator
from creditstress.settings.cdm import Window
from creditstress.tables.models import COEFFICIENTS, FITTED_VALUES, SLOPE_TESTS

QUANTILES = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)
_TESTED_PAIRS = ((0.95, 0.5), (0.9, 0.5), (0.9, 0.1), (0.95, 0.05), (0.5, 0.1), (0.5, 0.05))
_SERIAL_LAGS = 4


def own_lag_weights(terms: Sequence[str], estimates: Sequence[float]) -> FloatArray:
    """The coefficients on the PD's own lags 1, 2, …, with zero for a lag that is skipped."""
    lags = {
        split_term(term)[1]: estimate
        for term, estimate in zip(terms, estimates, strict=True)
        if split_term(term)[0] == OWN_PD
    }
    return np.array([lags.get(lag, 0.0) for lag in range(1, max(lags, default=1) + 1)])


def largest_root(weights: FloatArray) -> float:
    """The modulus of the autoregression's largest root; from 1 on, a shock never dies out."""
    return float(np.abs(np.roots(np.r_[1.0, -weights])).max())


def fit_arx(found: Design) -> tuple[pd.DataFrame, dict[str, Any], pd.DataFrame]:
    """Least squares: the coefficients, the diagnostics and the fitted values."""
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.diagnostic import acorr_breusch_godfrey, het_breuschpagan
    from statsmodels.stats.stattools import durbin_watson, jarque_bera

    # PDs and levels differ by many orders of magnitude, which would pass for lost rank.
    x_scale, y_scale = np.abs(found.with_intercept).max(axis=0), np.abs(found.y).max()
    x = found.with_intercept / x_scale
    result = OLS(found.y / y_scale, x).fit()
    terms, estimates = [INTERCEPT, *found.terms], result.params * y_scale / x_scale
    coefficients = {
        "model": "arx",
        "term": terms,
        "estimate": estimates,
        "std_error": result.bse * y_scale / x_scale,
        "p_value": result.pvalues,
    }
    weights = own_lag_weights(terms, estimates)
    diagnostics = {
        "first_quarter": found.quarters[0],
        "last_quarter": found.quarters[-1],
        "observations": len(found.y),
        "r_squared": result.rsquared,
        "sigma": np.sqrt(result.scale) * y_scale,
        "persistence": weights.sum(),
        "largest_root": largest_root(weights),
        "durbin_watson": durbin_watson(result.resid),
        "serial_correlation_p": acorr_breusch_godfrey(
            result, nlags=_SERIAL_LAGS, result_object=True
        ).lmpval,
        "heteroskedasticity_p": het_breuschpagan(result.resid, x)[1],
        "normality_p": jarque_bera(result.resid)[1],
    }
    fitted = result.fittedvalues * y_scale
    values = {"quarter": found.quarters, "pd": found.y, "fitted": fitted}
    return (
        pd.DataFrame(coefficients),
        diagnostics,
        pd.DataFrame(values | {"residual": found.y - fitted}),
    )


def slope_tests(estimates: FloatArray, draws: FloatArray) -> pd.DataFrame:
    """Wald tests of equal slopes. `estimates` is (quantile, term); `draws` adds a leading axis."""
    from scipy.special import chdtrc

    rows = []
    for pair in _TESTED_PAIRS:
        upper, lower = (QUANTILES.index(quantile) for quantile in pair)
        gaps = draws[:, upper, 1:] - draws[:, lower, 1:]
        spread = gaps.std(axis=0, ddof=1)
        spread[spread == 0] = 1
        gap = (estimates[upper, 1:] - estimates[lower, 1:]) / spread
        covariance = np.atleast_2d(np.cov(gaps / spread, rowvar=False))
        statistic = max(float(gap @ np.linalg.pinv(covariance, hermitian=True) @ gap), 0.0)
        rows.append((*pair, statistic, len(gap), chdtrc(len(gap), statistic)))
    return pd.DataFrame(rows, columns=SLOPE_TESTS.names[2:])


def fit_quantile_models(
    found: Design, resamples: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The coefficients at each quantile; with `resamples`, also their errors and slope tests."""
    from scipy.special import stdtr

    x, levels = found.with_intercept, np.array(QUANTILES)
    estimates = fit_quantiles(x, found.y, levels)
    coefficients = pd.DataFrame(
        {
            "model": "quantile",
            "quantile": np.repeat(levels, x.shape[1]),
            "term": [INTERCEPT, *found.terms] * len(levels),
            "estimate": estimates.ravel(),
        }
    )
    if not resamples:
        return coefficients, pd.DataFrame()
    draws = bootstrap_quantiles(x, found.y, levels, resamples, rng)
    errors = draws.std(axis=0, ddof=1).ravel()
    ratios = np.abs(estimates.ravel()) / np.where(errors > 0, errors, np.nan)
    p_values = 2 * stdtr(len(x) - x.shape[1], -ratios)
    return coefficients.assign(std_error=errors, p_value=p_values), slope_tests(estimates, draws)


def fit_models(
    pd_history: pd.DataFrame,
    predictors: pd.DataFrame,
    segment_loans: pd.DataFrame,
    final_terms: pd.DataFrame,
    poisson_lambda: float,
    sample: Window,
    resamples: int,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """`coefficients`, `fit_diagnostics`, `fitted_values` and `slope_tests` of every segment.

    Industries are linear; their non-linearity comes through the aggregate's lags.
    """
    data, kinds = regressors(pd_history, predictors), segment_kinds(segment_loans)
    coefficients, diagnostics, fitted, tests = [], [], [], []
    for segment, rows in final_terms.groupby("segment"):
        found = design(data, segment, rows["term"].tolist(), sample)
        require_quarters(found, len(rows) + 6, segment, f"a model with {len(rows)} terms")
        for term, causes in lost_rank(found).items():
            raise rank_error(segment, term, causes)
        labels = {"segment": segment, "poisson_lambda": poisson_lambda}
        linear, summary, values = fit_arx(found)
        coefficients.append(linear.assign(**labels))
        diagnostics.append(labels | summary)
        fitted.append(values.assign(**labels))
        if kinds[segment] != "industry":
            rng = generator(seed, "bootstrap", segment)
            tails, tested = fit_quantile_models(found, resamples, rng)
            coefficients.append(tails.assign(**labels))
            tests.append(tested.assign(**labels))
    return (
        COEFFICIENTS.stack(coefficients),
        pd.DataFrame(diagnostics),
        FITTED_VALUES.stack(fitted),
        SLOPE_TESTS.stack(tests),
    )
