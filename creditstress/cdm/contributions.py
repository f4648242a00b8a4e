"""What drives the ARX model: each variable's part of a projection, and its run through history."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.cdm.fit import own_lag_weights
from creditstress.cdm.projection import Equation, State, equations, starts
from creditstress.cdm.terms import INTERCEPT, column_of, design, is_pd, pd_name, regressors
from creditstress.scenario_arrays import Alike, labelled
from creditstress.settings.cdm import Window
from creditstress.tables.contributions import PD_CONTRIBUTIONS, SIMULATED_HISTORY
from creditstress.tables.history import PREDICTORS
from creditstress.tables.results import PROJECTIONS

BASE = "average_conditions"


def split_paths(
    system: list[Equation], known: State, means: pd.Series, paths: FloatArray
) -> FloatArray:
    """The parts of the ARX `paths` (scenario, segment, quarter), which end where `known` does.

    The model is linear, so each part runs through the equations alone. The result is (part,
    scenario, segment, quarter); the parts are the base, each variable of `means`, and the bounds.
    """
    whole = known.by_quarter()
    state = np.zeros((*whole.shape[:2], len(means) + 2, len(paths)))
    state[:, :, 0] = whole
    for part, (variable, mean) in enumerate(means.items(), start=1):
        column = known.columns.index(variable)
        state[:, column, part], state[:, column, 0] = whole[:, column] - mean, mean
    own = [known.columns.index(pd_name(equation.segment)) for equation in system]
    first = len(state) - paths.shape[2]
    reads = [[known.place(term, e.segment) for term in e.terms] for e in system]
    for now in range(first, len(state)):
        for index, read in enumerate(reads):
            parts, held = np.zeros(state.shape[2:]), paths[:, index, now - first]
            for (lag, column), weight in zip(read, system[index].estimates[0], strict=True):
                parts += state[now - lag, column] * weight
            if (bound := (held == 0) | (held == 1)).any():
                parts[-1] += np.where(bound, held - sum(parts), 0)
            state[now, own[index]] = parts
    return state[first:, own].transpose(2, 3, 1, 0)


def _rows(
    system: list[Equation], known: State, means: pd.Series, paths: Alike, projected: pd.DataFrame
) -> pd.DataFrame:
    """The contributions to `projected`, less those that are zero in every quarter."""
    shape = (len(paths.scenarios), len(system), len(paths.quarters))
    own, reconciled, final = (
        projected[name].to_numpy().reshape(shape)
        for name in ("pd_unadjusted", "pd_before_overlay", "pd")
    )
    parts = np.concatenate(
        [split_paths(system, known, means, own), [reconciled - own, final - reconciled]]
    )
    kinds = ["base", *["variable"] * len(means), *["adjustment"] * 3]
    sources = [BASE, *means.index, "bounds", "reconciliation", "overlay"]
    in_order = np.lexsort([sources, kinds])
    parts = np.moveaxis(parts[in_order], 0, 3)
    kept = np.broadcast_to(parts.any(axis=2, keepdims=True), parts.shape)
    scenario, segment, quarter, part = np.nonzero(kept)
    return pd.DataFrame(
        {
            "scenario": labelled(paths.scenarios, scenario),
            "segment": labelled([equation.segment for equation in system], segment),
            "poisson_lambda": projected["poisson_lambda"].iloc[0],
            "quarter": labelled(paths.quarters, quarter),
            "kind": labelled(kinds, in_order[part]),
            "source": labelled(sources, in_order[part]),
            "contribution": parts[kept],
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
    linear, frames = PROJECTIONS.conform(projections[projections["model"] == "arx"]), []
    projected_ones = scenario_predictors["scenario"].isin(linear["scenario"].unique())
    for paths, known in starts(data, system, scenario_predictors[projected_ones], starting_pds):
        projected = linear[linear["scenario"].isin(paths.scenarios)]
        segments = set(projected["segment"].unique())
        live = [equation for equation in system if equation.segment in segments]
        frames.append(_rows(live, known, means, paths, projected))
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
