"""What drives the ARX model: each variable's part of a projection, and its run through history."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.cdm.fit import own_lag_weights
from creditstress.cdm.predictors import wide
from creditstress.cdm.projection import Equation, equations
from creditstress.cdm.terms import INTERCEPT, column_of, design, is_pd, pd_name, regressors
from creditstress.settings.cdm import Window
from creditstress.tables.contributions import PD_CONTRIBUTIONS, SIMULATED_HISTORY
from creditstress.tables.history import PREDICTORS

BASE = "average_conditions"


def split_paths(
    system: list[Equation], known: pd.DataFrame, means: pd.Series, paths: FloatArray
) -> FloatArray:
    """The parts of the ARX `paths` (segment, quarter), which fill the last rows of `known`.

    The model is linear, so each part runs through the equations alone. The result is (part,
    segment, quarter); the parts are the base, each variable of `means`, and the bounds.
    """
    columns = [*known.columns, INTERCEPT]
    state = np.zeros((len(means) + 2, len(known), len(columns)))
    state[0] = np.column_stack([known.to_numpy(), np.ones(len(known))])
    for part, (variable, mean) in enumerate(means.items(), start=1):
        column = columns.index(variable)
        state[part, :, column] = state[0, :, column] - mean
        state[0, :, column] = mean
    own = [columns.index(pd_name(equation.segment)) for equation in system]
    first = len(known) - paths.shape[1]
    reads = [[column_of(term, equation.segment) for term in equation.terms] for equation in system]
    places = [np.array([(lag, columns.index(name)) for name, lag in read]).T for read in reads]
    for row in range(first, len(known)):
        for index, (lags, read) in enumerate(places):
            parts = (state[:, row - lags, read] * system[index].estimates[0]).sum(axis=1)
            if (held := paths[index, row - first]) in (0, 1):
                parts[-1] += held - parts.sum()
            state[:, row, own[index]] = parts
    return state[:, first:, own].transpose(0, 2, 1)


def _scenario_rows(
    system: list[Equation], known: pd.DataFrame, means: pd.Series, projected: pd.DataFrame
) -> pd.DataFrame:
    """One scenario's contributions, less those that are zero in every quarter."""
    segments = [equation.segment for equation in system]
    by_quarter = projected.set_index(["segment", "quarter"])[
        ["pd_unadjusted", "pd_before_overlay", "pd"]
    ].unstack()
    own, reconciled, final = (
        by_quarter[name].loc[segments].to_numpy()
        for name in ("pd_unadjusted", "pd_before_overlay", "pd")
    )
    parts = np.concatenate(
        [split_paths(system, known, means, own), [reconciled - own, final - reconciled]]
    )
    kinds = np.array(["base", *["variable"] * len(means), *["adjustment"] * 3])
    sources = np.array([BASE, *means.index, "bounds", "reconciliation", "overlay"])
    part, segment = np.nonzero(parts.any(axis=2))
    horizon = own.shape[1]
    return pd.DataFrame(
        {
            "segment": np.repeat(np.array(segments)[segment], horizon),
            "quarter": np.tile(known.index[-horizon:], len(part)),
            "kind": np.repeat(kinds[part], horizon),
            "source": np.repeat(sources[part], horizon),
            "contribution": parts[part, segment].ravel(),
        }
    )


def pd_contributions(
    coefficients: pd.DataFrame,
    fit_diagnostics: pd.DataFrame,
    pd_history: pd.DataFrame,
    predictors: pd.DataFrame,
    scenario_predictors: pd.DataFrame,
    projections: pd.DataFrame,
    starting_pds: Mapping[str, Mapping[str, float]],
) -> pd.DataFrame:
    """`pd_contributions` at one λ."""
    data, system = regressors(pd_history, predictors), equations(coefficients, fit_diagnostics)
    reads = {column_of(term, "") for equation in system for term in equation.terms}
    variables = sorted({name for name, _ in reads if name != INTERCEPT and not is_pd(name)})
    sample = slice(fit_diagnostics["first_quarter"].min(), fit_diagnostics["last_quarter"].max())
    means = data.loc[sample, variables].mean()
    reach = max(2, *(lag for _, lag in reads))
    frames = []
    for scenario, projected in projections[projections["model"] == "arx"].groupby("scenario"):
        future = wide(scenario_predictors[scenario_predictors["scenario"] == scenario], "variable")
        before = [quarters.shift(future.index[0], back) for back in range(-reach, 0)]
        known = pd.concat([data.reindex(before), future.reindex(columns=data.columns)])
        for segment, given in starting_pds.items():
            if pd_name(segment) in known and set(before[-2:]) <= set(given):
                known.loc[before[-2:], pd_name(segment)] = [given[q] for q in before[-2:]]
        segments = set(projected["segment"])
        live = [equation for equation in system if equation.segment in segments]
        rows = _scenario_rows(live, known, means, projected)
        frames.append(
            rows.assign(scenario=scenario, poisson_lambda=projected["poisson_lambda"].iloc[0])
        )
    return PD_CONTRIBUTIONS.stack(frames)


def _run_through(fit: pd.DataFrame, own_lags: FloatArray) -> list[float]:
    """Each quarter's simulated PD: its one-step fit, plus `own_lags` × the earlier misses."""
    misses: dict[int, float] = {}
    simulated = []
    for quarter, actual, fitted in zip(fit["quarter"], fit["pd"], fit["fitted"], strict=True):
        now = quarters.ordinal(quarter)
        carried = sum(w * misses.get(now - lag, 0.0) for lag, w in enumerate(own_lags, start=1))
        simulated.append(min(max(fitted + carried, 0.0), 1.0))
        misses[now] = simulated[-1] - actual
    return simulated


def _run_ar2(data: pd.DataFrame, segment: str, sample: Window) -> pd.Series:
    found = design(data, segment, ("pd@1", "pd@2"), sample)
    estimates = np.linalg.lstsq(found.with_intercept, found.y)[0].astype(float)
    fit = {"quarter": found.quarters, "pd": found.y, "fitted": found.with_intercept @ estimates}
    return pd.Series(_run_through(pd.DataFrame(fit), estimates[1:]), found.quarters)


def simulated_history(
    coefficients: pd.DataFrame, fitted_values: pd.DataFrame, pd_history: pd.DataFrame
) -> pd.DataFrame:
    """`simulated_history` at one λ. Everything but a segment's own lags takes its actual value."""
    data, frames = regressors(pd_history, PREDICTORS.empty()), []
    linear = dict(list(coefficients[coefficients["model"] == "arx"].groupby("segment")))
    for segment, fit in fitted_values.groupby("segment"):
        own_lags = own_lag_weights(linear[segment]["term"], linear[segment]["estimate"])
        sample = Window(start=fit["quarter"].min(), end=fit["quarter"].max())
        benchmark = fit["quarter"].map(_run_ar2(data, segment, sample))
        frames.append(fit.assign(simulated=_run_through(fit, own_lags), simulated_ar2=benchmark))
    return SIMULATED_HISTORY.stack(frames)
