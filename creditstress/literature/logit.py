"""Misina and Tessier's regressions of the PD's log-odds on lagged variables and their powers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.errors import ModelError
from creditstress.literature.local_projections import fit_macro, macro_states
from creditstress.literature.polynomial import (
    DEGREES,
    History,
    estimating,
    fit_on,
    floor_of,
    log_odds,
    logistic,
    outside,
    powers,
    shifted,
    with_intercept,
)
from creditstress.settings.cdm import Window
from creditstress.settings.literature import PolynomialLogitSettings
from creditstress.tables.literature import LOGIT_COEFFICIENTS, LOGIT_EXPERIMENTS

_YEAR = 4


def logit_design(macro: FloatArray, lags: int, degree: int) -> FloatArray:
    """A row per quarter of `macro` (quarters, k), with the columns of `logit_terms`."""
    lagged = np.hstack([shifted(macro, lag) for lag in range(1, lags + 1)])
    return with_intercept(powers(lagged, degree))


def logit_terms(variables: Sequence[str], lags: int, degree: int) -> list[str]:
    lagged = [f"{name}@{lag}" for lag in range(1, lags + 1) for name in variables]
    higher = [f"{term}^{power}" for power in range(2, degree + 1) for term in lagged]
    return ["intercept", *lagged, *higher]


def experiments(
    predictors: pd.DataFrame,
    default_rates: pd.DataFrame,
    options: PolynomialLogitSettings,
    sample: Window,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`logit_coefficients` and `logit_experiments`."""
    history = History.of(
        predictors, default_rates, options.variables, options.segments, sample, "polynomial_logit"
    )
    first, end = _recession(history, options)
    paths = _macro_paths(history, first, end, options)
    labels = {
        "quarter": [
            quarters.shift(history.quarters[end - 1], 1 + h) for h in range(options.horizon)
        ],
        "recession_start": history.quarters[first],
    }
    coefficients, rows = [], []
    for segment, pds in history.pds.items():
        actual = np.r_[pds[end:], np.full(options.horizon, np.nan)][: options.horizon]
        for form, degree in DEGREES.items():
            with estimating(f'The {form} logit model of "{segment}"'):
                odds = log_odds(pds, floor_of(pds, history.sample))
                x = logit_design(history.macro, options.lags, degree)
                fit = fit_on(x, odds, history.sample)
            model = {"segment": segment, "model": f"logit_{form}"}
            terms = logit_terms(options.variables, options.lags, degree)
            estimates = {"term": terms, "estimate": fit.coefficients, "std_error": fit.std_errors}
            coefficients.append(pd.DataFrame(model | estimates))
            for (experiment, setting), macro in paths.items():
                ahead = logit_design(macro, options.lags, degree)[end:]
                case = {"experiment": experiment, "setting": setting, "growth": macro[end:, 0]}
                results = {
                    "pd": logistic(ahead @ fit.coefficients),
                    "actual": actual,
                    "outside_range": outside(ahead, x[history.sample]),
                }
                rows.append(pd.DataFrame(model | labels | case | results))
    return LOGIT_COEFFICIENTS.stack(coefficients), LOGIT_EXPERIMENTS.stack(rows)


def _yearly_growth(history: History) -> FloatArray:
    """Mean growth over the four quarters that end in each one; NaN unless all are in the sample."""
    growth = np.where(history.sample, history.macro[:, 0], np.nan)
    return np.mean([shifted(growth, lag) for lag in range(_YEAR)], axis=0)


def _recession(history: History, options: PolynomialLogitSettings) -> tuple[int, int]:
    """The positions of its first quarter, and of the quarter after its last."""
    known = np.isfinite(history.macro.sum(axis=1))

    def has_history(first: int, end: int) -> bool:
        earliest = min(first - _YEAR, end - options.lags)
        return earliest >= 0 and end <= len(known) and bool(known[earliest:end].all())

    if (given := options.recession) and given.start and given.end:
        zero = quarters.ordinal(history.quarters[0])
        spans = [(quarters.ordinal(given.start) - zero, quarters.ordinal(given.end) - zero + 1)]
    else:
        yearly = _yearly_growth(history)
        worst = np.argsort(yearly, kind="stable")[: np.isfinite(yearly).sum()]
        spans = [(int(last) + 1 - _YEAR, int(last) + 1) for last in worst]
    for span in spans:
        if has_history(*span):
            return span
    raise ModelError(
        f"The experiments need {', '.join(options.variables)} during a recession and for a year "
        "before it. Set polynomial_logit.recession to quarters that landing/macro covers."
    )


def _macro_paths(
    history: History, first: int, end: int, options: PolynomialLogitSettings
) -> dict[tuple[str, float], FloatArray]:
    """Each experiment's variables: history with growth altered up to `end`, then projected."""
    with estimating("The macro model of [polynomial_logit]"):
        fits = fit_macro(history.macro, history.sample, options.lags, 1, options.horizon)
    slopes = np.array([[fit.coefficients for fit in by_variable] for by_variable in fits])

    def continued(factor: float, lift: float) -> FloatArray:
        macro = history.macro[:end].copy()
        macro[first:, 0] *= factor
        macro[first - _YEAR :, 0] += lift
        return np.vstack([macro, slopes @ macro_states(macro, options.lags, 1)[-1]])

    initial = options.initial_growth
    if initial is None:
        initial = (float(np.nanquantile(_yearly_growth(history), 0.75)),)
    before = history.macro[first - _YEAR : first, 0].mean()
    return (
        {("recession", 1.0): continued(1, 0)}
        | {("severity", factor): continued(factor, 0) for factor in options.severities}
        | {("initial_growth", growth): continued(1, growth - before) for growth in initial}
    )
