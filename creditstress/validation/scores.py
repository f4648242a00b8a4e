"""How good the forecasts were."""

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.tables.validation import BACKTEST_SCORES, BACKTEST_SUMMARY

BENCHMARK = "arx"
_RACE = ["segment", "poisson_lambda", "scheme", "model"]


def pinball(forecast: pd.Series, actual: pd.Series, quantile: float) -> pd.Series:
    miss = actual - forecast
    return np.maximum(quantile * miss, (quantile - 1) * miss)


def diebold_mariano(gaps: FloatArray, horizon: int) -> tuple[float, float]:
    """The statistic and its p-value, for loss differences at consecutive origins.

    Forecasts overlap, so the variance takes `horizon` − 1 autocovariances, with Bartlett weights
    to keep it positive. The small-sample correction is Harvey, Leybourne and Newbold's (1997).
    """
    from scipy.special import stdtr

    n = len(gaps)
    if n < 2 * horizon + 2 or np.ptp(gaps) == 0:
        return np.nan, np.nan
    centred = gaps - gaps.mean()
    covariances = np.correlate(centred, centred, "full")[n - 1 :][:horizon] / n
    variance = 2 * covariances @ (1 - np.arange(horizon) / horizon) - covariances[0]
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    statistic = float(gaps.mean() * np.sqrt(correction * n / variance))
    return statistic, float(2 * stdtr(n - 1, -abs(statistic)))


def _losses(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Each forecast's losses, with the benchmark's for the same outcome where it has one."""
    point, actual, lower, upper = (forecasts[c] for c in ("pd", "actual", "lower_80", "upper_80"))
    rows = forecasts[[*_RACE, "origin", "horizon"]].assign(
        bias=point - actual,
        squared=(point - actual) ** 2,
        pinball_loss=(
            pinball(lower, actual, 0.1) + pinball(point, actual, 0.5) + pinball(upper, actual, 0.9)
        )
        / 3,
        coverage=actual.between(lower, upper).astype(float).where(lower.notna() & upper.notna()),
    )
    outcome = ["segment", "poisson_lambda", "scheme", "origin", "horizon"]
    benchmark = rows.loc[rows["model"] == BENCHMARK, [*outcome, "bias"]]
    theirs = rows[outcome].merge(benchmark, on=outcome, how="left")["bias"].to_numpy()
    # Two models that agree but for rounding must not be told apart.
    same = (rows["bias"] - theirs).abs() <= 1e-5 * point
    return rows.assign(benchmark=theirs**2, gap=(rows["squared"] - theirs**2).mask(same, 0.0))


def _scores(losses: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = losses.groupby(by)
    means = groups[["squared", "bias", "pinball_loss", "coverage", "benchmark", "gap"]].mean()
    by_origin = losses.groupby([*by, "origin"])["gap"].mean().dropna()
    gaps, places = by_origin.to_numpy(), by_origin.groupby(by).indices
    tests = [
        diebold_mariano(gaps[places.get(key, [])], horizon)
        for key, horizon in groups["horizon"].max().items()
    ]
    relative = 1 + means["gap"] / means["benchmark"].where(means["benchmark"] > 0)
    return means.assign(
        forecasts=groups.size(),
        rmse=np.sqrt(means["squared"]),
        relative_rmse=np.sqrt(relative.clip(lower=0)),
        dm_statistic=[statistic for statistic, _ in tests],
        dm_p_value=[p_value for _, p_value in tests],
    ).reset_index()


def score_forecasts(backtest_forecasts: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`backtest_scores` by horizon, and `backtest_summary` over all horizons."""
    if not len(backtest_forecasts):
        return BACKTEST_SCORES.empty(), BACKTEST_SUMMARY.empty()
    losses = _losses(backtest_forecasts)
    return _scores(losses, [*_RACE, "horizon"]), _scores(losses, _RACE)
