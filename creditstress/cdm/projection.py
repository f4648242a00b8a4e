"""PD paths along scenarios (Technical Report 122, §3.5, §4 and §5)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import BoolArray, FloatArray
from creditstress.cdm.fit import own_lag_weights
from creditstress.cdm.reconciliation import adjust_projections
from creditstress.cdm.segments import require_segments
from creditstress.cdm.terms import INTERCEPT, column_of, pd_name, regressors
from creditstress.errors import InputError, SettingsError
from creditstress.scenario_arrays import Alike, alike, grid
from creditstress.settings.cdm import Overlay, PathSettings
from creditstress.tables.results import PROJECTIONS

DECILES = tuple(range(10, 100, 10))
MODELS = ("arx", *(f"q{decile}" for decile in DECILES), "quantile_path")
_Z_80 = NormalDist().inv_cdf(0.9)


@dataclass(frozen=True)
class Equation:
    """One segment's model. `estimates` is (model, term), over `MODELS` less `quantile_path`."""

    segment: str
    terms: tuple[str, ...]
    estimates: FloatArray
    sigma: float

    def weights(self, step: int, path: PathSettings) -> FloatArray:
        """The coefficients of every model in the scenario's quarter `step`, counted from 0."""
        moved = min(max(step + 1 - path.hold, 0) / path.glide, 1.0)
        first, last = (self.estimates[1 + DECILES.index(d)] for d in (path.start, path.end))
        return np.vstack([self.estimates, first + moved * (last - first)])


def equations(coefficients: pd.DataFrame, fit_diagnostics: pd.DataFrame) -> list[Equation]:
    """An industry has no quantile models, so every row of its estimates is the ARX's."""
    sigmas = fit_diagnostics.set_index("segment")["sigma"]
    fits: dict[str, dict[float | None, dict[str, float]]] = {}
    columns = (
        coefficients[name].tolist() for name in ("segment", "model", "quantile", "term", "estimate")
    )
    for segment, model, quantile, term, estimate in zip(*columns, strict=True):
        fit = fits.setdefault(segment, {}).setdefault(None if model == "arx" else quantile, {})
        fit[term] = estimate
    found = []
    for segment, own in sorted(fits.items()):
        linear = own[None]
        models = [linear, *(own[decile / 100] if len(own) > 1 else linear for decile in DECILES)]
        estimates = np.array([[model[term] for term in linear] for model in models])
        found.append(Equation(segment, tuple(linear), estimates, sigmas[segment]))
    return found


def band_half_widths(own_lags: FloatArray, sigma: float, horizon: int) -> FloatArray:
    """Half the textbook 80% band at each horizon: residual risk alone, coefficients as known."""
    response = np.zeros(horizon)
    response[0] = 1.0
    for step in range(1, horizon):
        earlier = response[step - 1 :: -1][: len(own_lags)]
        response[step] = own_lags[: len(earlier)] @ earlier
    return _Z_80 * sigma * np.sqrt(np.cumsum(response**2))


@dataclass(frozen=True)
class State:
    """All that the terms can name: (scenario, quarter, column), ending with the scenarios."""

    values: FloatArray
    columns: list[str]

    def place(self, term: str, segment: str) -> tuple[int, int]:
        """The term's lag and column. The intercept's column is one past the last."""
        name, lag = column_of(term, segment)
        return lag, len(self.columns) if name == INTERCEPT else self.columns.index(name)

    def by_quarter(self) -> FloatArray:
        """(quarter, column, scenario), with the intercept's column."""
        padded = np.pad(self.values, ((0, 0), (0, 0), (0, 1)), constant_values=1.0)
        return padded.transpose(1, 2, 0)


def simulate(
    system: list[Equation], known: State, horizon: int, path: PathSettings
) -> tuple[FloatArray, BoolArray]:
    """Step all equations through the last `horizon` quarters of `known`, feeding PDs back as lags.

    Gives the PDs, held in [0, 1], and where a bound binds; both are (scenario, segment, model,
    quarter). A PD enters other equations only with a lag, so their order within a quarter is of no
    matter. Terms are added one by one, so that no scenario's digits depend on the others.
    """
    state = np.repeat(known.by_quarter()[..., np.newaxis], len(MODELS), axis=3)
    own = [known.columns.index(pd_name(equation.segment)) for equation in system]
    reads = [[known.place(term, e.segment) for term in e.terms] for e in system]
    first = len(state) - horizon
    unbounded = np.zeros((horizon, len(system), *state.shape[2:]))
    for step, now in enumerate(range(first, len(state))):
        for total, equation, read in zip(unbounded[step], system, reads, strict=True):
            for (lag, column), weights in zip(read, equation.weights(step, path).T, strict=True):
                total += state[now - lag, column] * weights
        state[now, own] = unbounded[step].clip(0, 1)
    pds = unbounded.clip(0, 1)
    return pds.transpose(2, 1, 3, 0), (pds != unbounded).transpose(2, 1, 3, 0)


def _start_from(
    known: pd.DataFrame, origin: str, starting_pds: Mapping[str, Mapping[str, float]]
) -> None:
    start = [quarters.shift(origin, -1), origin]
    for segment, given in starting_pds.items():
        covered = [quarter for quarter in start if quarter in given]
        if len(covered) == 1:
            # One observed PD beside one filtered PD would read as momentum.
            raise SettingsError(
                f"creditstress.toml: [projection.starting_pds.{segment}] gives {covered[0]} alone, "
                f"and a scenario starts from {start[0]} and {start[1]}. Give both, or neither."
            )
        if pd_name(segment) in known:
            known.loc[covered, pd_name(segment)] = [given[quarter] for quarter in covered]


def starts(
    data: pd.DataFrame,
    system: list[Equation],
    scenario_predictors: pd.DataFrame,
    starting_pds: Mapping[str, Mapping[str, float]],
) -> Iterator[tuple[Alike, State]]:
    """The scenarios, each after as much of the history in `data` as the lags reach."""
    reach = max(2, *(column_of(term, "")[1] for equation in system for term in equation.terms))
    for paths in alike(scenario_predictors, "variable", list(data.columns)):
        past = data.reindex(paths.lead_in(reach))
        _start_from(past, paths.origin, starting_pds)
        yield paths, State(paths.after(past.to_numpy(dtype=float)), list(data.columns))


def _gap(system: list[Equation], known: State, paths: Alike, pds: FloatArray) -> InputError:
    """The first value whose absence left one of the `pds` undefined."""
    scenario, step, index = np.argwhere(np.isnan(pds[:, :, 0]).swapaxes(1, 2))[0]
    equation, first = system[index], known.values.shape[1] - len(paths.quarters)
    values = known.by_quarter()[:, :, scenario]
    values[first:, [known.columns.index(pd_name(e.segment)) for e in system]] = 0
    places = (known.place(term, equation.segment) for term in equation.terms)
    lag, column = next(p for p in places if np.isnan(values[first + step - p[0], p[1]]))
    return InputError(
        f'Scenario "{paths.scenarios[scenario]}" cannot be projected: the model of '
        f'"{equation.segment}" needs {known.columns[column]} in '
        f"{quarters.shift(paths.quarters[step], -lag)}, which neither the history nor the "
        "scenario gives. Add it, or start the scenario in another quarter."
    )


def _paths(system: list[Equation], known: State, paths: Alike, path: PathSettings) -> pd.DataFrame:
    if not system:
        raise InputError(
            f'Scenario "{paths.scenarios[0]}" cannot be projected: the returns have no loans in '
            f"{paths.origin}, where it starts from."
        )
    pds, bounded = simulate(system, known, len(paths.quarters), path)
    if np.isnan(pds).any():
        raise _gap(system, known, paths, pds)
    half = np.full(pds.shape[1:], np.nan)
    for index, equation in enumerate(system):
        own_lags = own_lag_weights(equation.terms, equation.estimates[0])
        half[index, 0] = band_half_widths(own_lags, equation.sigma, len(paths.quarters))
    axes = {"scenario": paths.scenarios, "segment": [equation.segment for equation in system]}
    return grid(
        axes | {"model": list(MODELS), "quarter": paths.quarters},
        pd_unadjusted=pds,
        lower_80=(pds - half).clip(0, 1),
        upper_80=(pds + half).clip(0, 1),
        bounded=bounded,
    )


def project_scenarios(
    coefficients: pd.DataFrame,
    fit_diagnostics: pd.DataFrame,
    pd_history: pd.DataFrame,
    predictors: pd.DataFrame,
    scenario_predictors: pd.DataFrame,
    segment_loans: pd.DataFrame,
    path: PathSettings,
    starting_pds: Mapping[str, Mapping[str, float]],
    unreconciled: tuple[str, ...],
    overlays: tuple[Overlay, ...],
) -> pd.DataFrame:
    """`projections` at one λ, for the segments with loans in the quarter before each scenario."""
    require_segments(starting_pds, set(segment_loans["segment"]), "[projection.starting_pds]")
    data, system = regressors(pd_history, predictors), equations(coefficients, fit_diagnostics)
    lent = segment_loans[segment_loans["total_loans"] > 0]
    frames = []
    for paths, known in starts(data, system, scenario_predictors, starting_pds):
        opening = set(lent.loc[lent["quarter"] == paths.origin, "segment"])
        frames.append(_paths([e for e in system if e.segment in opening], known, paths, path))
    if not frames:
        return PROJECTIONS.empty()
    stacked = pd.concat(frames, ignore_index=True)
    stacked["poisson_lambda"] = coefficients["poisson_lambda"].iloc[0]
    return adjust_projections(stacked, segment_loans, unreconciled, overlays)
