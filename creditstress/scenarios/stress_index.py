"""A financial stress index in the manner of Duprey, Klaus and Peltonen (2017).

Indicators become percentiles of their own history and are averaged by market. Markets are then
added as a portfolio's risks are, so that stress counts for more when they move together.
"""

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray

MEMORY_MONTHS = 24
VOLATILITY_MONTHS = 3
SMOOTHING = 0.85


def indicator(series: pd.Series, measure: str) -> pd.Series:
    """A series of consecutive months as a measure that rises with stress."""
    recent = series.rolling(MEMORY_MONTHS + 1, min_periods=1)
    match measure:
        case "drawdown":
            return 1 - series / recent.max()
        case "rise":
            return series - recent.min()
        case "volatility":
            return np.log(series).diff().abs().rolling(VOLATILITY_MONTHS).mean()
        case "rate_volatility":
            return series.diff().abs().rolling(VOLATILITY_MONTHS).mean()
    return series


def percentiles(values: FloatArray, reference: BoolArray) -> FloatArray:
    """The share of the reference months below each value, with ties counted as half."""
    # Rounded, so that a tie between two spreads does not turn on their last binary digit.
    rounded = values.round(10)
    ordered = np.sort(rounded[reference])
    below, up_to = ordered.searchsorted(rounded, "left"), ordered.searchsorted(rounded, "right")
    return (below + up_to) / (2 * len(ordered))


def correlations(markets: FloatArray, reference: BoolArray) -> FloatArray:
    """Exponentially weighted correlations (months × markets × markets) about the median, 0.5."""
    gaps = markets - 0.5
    products = gaps[:, :, None] * gaps[:, None, :]
    covariance = np.diag(np.mean(gaps[reference] ** 2, axis=0))
    covariances = np.empty_like(products)
    for month, product in enumerate(products):
        covariance = covariances[month] = SMOOTHING * covariance + (1 - SMOOTHING) * product
    deviations = np.sqrt(np.einsum("tii->ti", covariances).clip(1e-300))
    return covariances / (deviations[:, :, None] * deviations[:, None, :])


def stress_index(indicators: list[FloatArray], reference: BoolArray) -> FloatArray:
    """s'Cs ÷ markets², from a months × indicators array for each market.

    It lies in [0, 1], and is 1 when every market is at its worst and all move as one.
    """
    markets = np.column_stack(
        [np.mean([percentiles(one, reference) for one in market.T], 0) for market in indicators]
    )
    combined = np.einsum("ti,tij,tj->t", markets, correlations(markets, reference), markets)
    return np.clip(combined / len(indicators) ** 2, 0, 1)
