"""One variable of a panel in error-correction form (Technical Report 113, §3.2.2).

    long run:   yₜ = β₁'dₜ + β₂'xₜ + ecₜ
    short run:  Δyₜ = u + α ecₜ₋₁ + Σⱼ γⱼ Δyₜ₋ⱼ + Σₖ θₖ'Δxₜ₋ₖ + εₜ

Every unit of the panel has its own coefficients. Arrays put the quarters first, then the units.
"""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.econometrics.newey_west import usual_bandwidth
from creditstress.econometrics.sur import System, fit_sur
from creditstress.literature.polynomial import shifted
from creditstress.settings.literature import PanelEcmSettings

# A path is held within this many log points of its start, which only an explosive one reaches.
_FARTHEST = 30.0


@dataclass(frozen=True)
class ErrorCorrection:
    long_run: FloatArray
    """(units, terms): β₁, then β₂."""
    short_run: FloatArray
    """(units, terms): u, α, each γ, then each θ."""
    long_run_errors: FloatArray
    short_run_errors: FloatArray
    """Standard errors, shaped like the coefficients."""
    residuals: FloatArray
    """(quarters, units): ε, up to the sample's end."""


def _changes(values: FloatArray) -> FloatArray:
    return values - shifted(values, 1)


def _balanced_sur(x: FloatArray, y: FloatArray, sample: BoolArray, long_run: bool) -> System:
    rows = sample & np.isfinite(y).all(axis=1) & np.isfinite(x).all(axis=(1, 2))
    bandwidth = usual_bandwidth(int(rows.sum())) if long_run else 0
    return fit_sur(list(x[rows].swapaxes(0, 1)), y[rows], bandwidth)


def estimate(
    y: FloatArray, fixed: FloatArray, x: FloatArray, sample: BoolArray, options: PanelEcmSettings
) -> ErrorCorrection:
    """Dynamic SUR, then SUR. `fixed` is dₜ, intercept first; `x` is (quarters, units, k)."""
    levels = np.dstack([np.repeat(fixed[:, None], y.shape[1], axis=1), x])
    # Leads and lags of Δx take up the feedback from y to x. No lead looks beyond the sample.
    ended = np.arange(len(y)) > np.flatnonzero(sample).max(initial=-1)
    moves = np.where(ended[:, None, None], np.nan, _changes(x))
    reach = range(-options.leads_and_lags, options.leads_and_lags + 1)
    around = np.dstack([shifted(moves, by) for by in reach])
    # Centred, they leave the drift of x out of the intercept.
    seen = around[sample & np.isfinite(around).all(axis=(1, 2))]
    around -= seen.sum(axis=0) / max(len(seen), 1)
    long_run = _balanced_sur(np.dstack([levels, around]), y, sample, long_run=True)
    betas = np.array(long_run.coefficients)[:, : levels.shape[2]]

    regressors = [
        np.ones_like(y),
        shifted(y - np.vecdot(levels, betas), 1),
        *(shifted(_changes(y), lag) for lag in range(1, options.own_lags + 1)),
        *(shifted(moves, lag) for lag in range(options.driver_lags + 1)),
    ]
    short_run = _balanced_sur(np.dstack(regressors), _changes(y), sample, long_run=False)
    return ErrorCorrection(
        betas,
        np.array(short_run.coefficients),
        np.array(long_run.std_errors)[:, : levels.shape[2]],
        np.array(short_run.std_errors),
        short_run.residuals,
    )


def lead_in(options: PanelEcmSettings) -> int:
    """The quarters of history, the origin included, that a simulation starts from."""
    return 1 + max(options.own_lags, options.driver_lags)


def simulate(
    model: ErrorCorrection,
    past: FloatArray,
    fixed: FloatArray,
    drivers: list[FloatArray],
    shocks: FloatArray,
    options: PanelEcmSettings,
) -> FloatArray:
    """y over the lead-in and the horizon, shaped (quarters, units, draws).

    `past` (lead-in, units) is y up to the origin and `shocks` is (horizon, units, draws). `fixed`
    and `drivers` cover all the quarters, each driver in a shape that broadcasts to the result's.
    """
    start = len(past)
    betas, (drift, alpha, *slopes) = model.long_run.T[:, :, None], model.short_run.T[:, :, None]
    gammas, thetas = slopes[: options.own_lags], slopes[options.own_lags :]
    target = np.tensordot(fixed, betas[: fixed.shape[1]], axes=1)
    pushes = drift + shocks
    for index, driver in enumerate(drivers):
        target = target + betas[fixed.shape[1] + index] * driver
        for lag, theta in enumerate(thetas[index :: len(drivers)]):
            pushes += theta * np.diff(driver[start - 1 - lag : len(driver) - lag], axis=0)

    y = np.empty((len(fixed), *shocks.shape[1:]))
    y[:start] = past[:, :, None]
    lowest, highest = y[start - 1, :, :1] - _FARTHEST, y[start - 1, :, :1] + _FARTHEST
    for t, change in enumerate(pushes, start):
        change += alpha * (y[t - 1] - target[t - 1])
        for lag, gamma in enumerate(gammas, 1):
            change += gamma * (y[t - lag] - y[t - lag - 1])
        np.clip(y[t - 1] + change, lowest, highest, out=y[t])
    return y


def resample_blocks(
    length: int, horizon: int, block: int, draws: int, rng: np.random.Generator
) -> IntArray:
    """Rows of a sample (horizon, draws), in runs of `block` that wrap around its end.

    Wrapping gives every quarter the same chance, so the shocks keep a mean of zero.
    """
    starts = rng.integers(length, size=(-(-horizon // block), draws))
    steps = np.arange(horizon)
    return (starts[steps // block] + steps[:, None] % block) % length
