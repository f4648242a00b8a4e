"""Impulse responses to Cholesky shocks (Drehmann, Patton and Sorensen, 2005, §3.3 and §4.1)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray
from creditstress.econometrics.newey_west import Regression
from creditstress.errors import SettingsError
from creditstress.literature.local_projections import (
    default_state,
    fit_defaults,
    fit_macro,
    macro_state,
    macro_states,
)
from creditstress.literature.polynomial import (
    DEGREES,
    History,
    estimating,
    floor_of,
    inside,
    log_odds,
    logistic,
    outside,
    shifted,
)
from creditstress.randomness import generator
from creditstress.settings.cdm import Window
from creditstress.settings.literature import AVERAGE_START, LocalProjectionSettings
from creditstress.tables.literature import MACRO_RESPONSES, PD_RESPONSES

_Z_95 = 1.959963984540054


@dataclass(frozen=True)
class _Impulses:
    """Every shock from one set of starting conditions."""

    start: str
    quarters: BoolArray
    before: FloatArray
    """(shocks, k): the starting conditions, repeated."""
    after: FloatArray
    labels: dict[str, Any]

    def rows(self, model: str, first: int, **by_horizon: FloatArray) -> pd.DataFrame:
        """Long rows from columns shaped (horizons, shocks), the first horizon being `first`."""
        horizons, shocks = next(iter(by_horizon.values())).shape
        labels = {name: np.tile(values, horizons) for name, values in self.labels.items()}
        ahead = np.repeat(first + np.arange(horizons), shocks)
        columns = {name: values.ravel() for name, values in by_horizon.items()}
        return pd.DataFrame(
            {"model": model, "start": self.start, "horizon": ahead} | labels | columns
        )


def impulse_responses(
    predictors: pd.DataFrame,
    default_rates: pd.DataFrame,
    options: LocalProjectionSettings,
    sample: Window,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`lp_macro_responses` and `lp_pd_responses`."""
    history = History.of(
        predictors, default_rates, options.variables, options.segments, sample, "local_projections"
    )
    with estimating("The macro model of [local_projections]"):
        fits = {
            form: fit_macro(history.macro, history.sample, options.lags, degree, options.horizon)
            for form, degree in DEGREES.items()
        }
    starts = _impulses(history, _unit_shocks(history, fits["linear"][0], options), options)
    macro = [
        _macro_responses(
            form, [by_variable[index] for by_variable in fits[form]], index, start
        ).assign(variable=variable)
        for form in DEGREES
        for start in starts
        for index, variable in enumerate(options.variables)
    ]
    defaults = [
        frame.assign(segment=segment)
        for segment in options.segments
        for form in DEGREES
        for frame in _default_responses(history, segment, form, starts, options, seed)
    ]
    return MACRO_RESPONSES.stack(macro), PD_RESPONSES.stack(defaults)


def _unit_shocks(
    history: History, one_step: list[Regression], options: LocalProjectionSettings
) -> FloatArray:
    """Row j is the move in all variables that goes with one standard deviation of variable j."""
    moves, lost = history.macro[history.sample], 1
    if options.shock_covariance == "residual":
        states = shifted(macro_states(history.macro, options.lags, 1), 1)[history.sample]
        moves = moves - states @ np.column_stack([fit.coefficients for fit in one_step])
        moves, lost = moves[np.isfinite(moves).all(axis=1)], states.shape[1]
    triangle = np.linalg.qr(moves - moves.mean(axis=0), mode="r") / np.sqrt(len(moves) - lost)
    return triangle * np.sign(np.diag(triangle))[:, None]


def _impulses(
    history: History, unit_shocks: FloatArray, options: LocalProjectionSettings
) -> list[_Impulses]:
    shocks = np.concatenate([np.outer(options.shocks, unit) for unit in unit_shocks])
    labels = {
        "shocked": np.repeat(options.variables, len(options.shocks)),
        "size": np.tile(options.shocks, len(options.variables)),
    }
    conditions = {AVERAGE_START: (history.sample, dict[str, float]())}
    for name, start in options.starts.items():
        window = inside(history.quarters, start) if start.start or start.end else history.sample
        conditions[name] = window, start.values
    impulses = []
    for name, (window, values) in conditions.items():
        means = [_mean(series, window, name) for series in history.macro.T]
        state = [values.get(v, mean) for v, mean in zip(options.variables, means, strict=True)]
        before = np.tile(state, (len(shocks), 1))
        seen = history.macro[history.sample]
        beyond = {"outside_range": outside(before, seen) | outside(before + shocks, seen)}
        impulses.append(_Impulses(name, window, before, before + shocks, labels | beyond))
    return impulses


def _mean(series: FloatArray, window: BoolArray, start: str) -> float:
    if not np.isfinite(series[window]).any():
        raise SettingsError(
            f"creditstress.toml: the quarters of local_projections.starts.{start} lack a variable "
            "or a segment's PD. Choose a start and an end inside the history."
        )
    return float(np.nanmean(series[window]))


def _macro_responses(
    form: str, fits: list[Regression], index: int, impulses: _Impulses
) -> pd.DataFrame:
    """The response is linear in the coefficients, so its normal band needs no draws."""
    shocked, calm = (
        macro_state(state, [], DEGREES[form]) for state in (impulses.after, impulses.before)
    )
    change = np.zeros((len(calm), len(fits[0].coefficients)))  # earlier lags are not shocked
    change[:, : calm.shape[1]] = shocked - calm
    impact = (impulses.after - impulses.before)[:, index]
    response = np.array([impact, *(change @ fit.coefficients for fit in fits)])
    half = _Z_95 * np.array([np.zeros(len(impact)), *(fit.spread(change) for fit in fits)])
    return impulses.rows(
        f"lp_{form}", 0, response=response, lower_95=response - half, upper_95=response + half
    )


def _default_responses(
    history: History,
    segment: str,
    form: str,
    starts: list[_Impulses],
    options: LocalProjectionSettings,
    seed: int,
) -> list[pd.DataFrame]:
    pds, degree = history.pds[segment], DEGREES[form]
    with estimating(f'The {form} local projection of "{segment}"'):
        floor = floor_of(pds, history.sample)
        odds = log_odds(pds, floor)
        fits = fit_defaults(odds, history.macro, history.sample, degree, options.horizon)
    rng = generator(seed, "local projections", segment, form)
    normals = rng.standard_normal((1 + len(fits[0].coefficients), options.draws))
    frames = []
    for impulses in starts:
        usual = np.full(len(impulses.after), _mean(pds, impulses.quarters, impulses.start))
        calm = default_state(log_odds(usual, floor), impulses.before, degree)[:1]
        shocked = default_state(log_odds(usual, floor), impulses.after, degree)
        figures = np.stack([_ratios(fit, calm, shocked, normals) for fit in fits], axis=1)
        names = ("base_pd", "ratio", "mean_ratio", "lower_95", "upper_95")
        frames.append(impulses.rows(f"lp_{form}", 1, **dict(zip(names, figures, strict=True))))
    return frames


def _ratios(
    fit: Regression, calm: FloatArray, shocked: FloatArray, normals: FloatArray
) -> FloatArray:
    """The base PD, the ratio, and its mean and band over draws that both PDs share."""
    coefficients = fit.coefficients[:, None] + fit.root @ normals[1:]
    coefficients[0] += fit.sigma * normals[0]
    ratios = np.sort(logistic(shocked @ coefficients) / logistic(calm @ coefficients), axis=1)
    tail = round(0.025 * ratios.shape[1])
    base = np.repeat(logistic(calm @ fit.coefficients), len(shocked))
    central = logistic(shocked @ fit.coefficients) / base
    return np.array([base, central, ratios.mean(axis=1), ratios[:, tail], ratios[:, -1 - tail]])
