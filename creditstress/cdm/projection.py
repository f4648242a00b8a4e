"""PD paths along scenarios (Technical Report 122, §3.5, §4 and §5)."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import BoolArray, FloatArray
from creditstress.cdm.fit import own_lag_weights
from creditstress.cdm.predictors import wide
from creditstress.cdm.reconciliation import adjust_projections
from creditstress.cdm.segments import require_segments
from creditstress.cdm.terms import INTERCEPT, column_of, pd_name, regressors
from creditstress.errors import InputError, SettingsError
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


def simulate(
    system: list[Equation], known: pd.DataFrame, horizon: int, path: PathSettings
) -> tuple[FloatArray, BoolArray]:
    """Step all equations through the last `horizon` rows of `known`, feeding PDs back as lags.

    Gives the PDs, held in [0, 1], and where a bound binds; both are (segment, model, quarter).
    A PD enters other equations only with a lag, so their order within a quarter is of no matter.
    """
    position = {name: index for index, name in enumerate([*known.columns, INTERCEPT])}
    values = np.column_stack([known.to_numpy(), np.ones(len(known))])
    state = np.repeat(values[np.newaxis], len(MODELS), axis=0)
    own = [position[pd_name(equation.segment)] for equation in system]
    reads = [[column_of(term, equation.segment) for term in equation.terms] for equation in system]
    columns = [np.array([position[name] for name, _ in read]) for read in reads]
    lags = [np.array([lag for _, lag in read]) for read in reads]
    first = len(known) - horizon
    unbounded = np.empty((len(system), len(MODELS), horizon))
    for step in range(horizon):
        for index, equation in enumerate(system):
            x = state[:, first + step - lags[index], columns[index]]
            if np.isnan(x).any():
                term = int(np.isnan(x[0]).argmax())
                raise InputError(
                    f'the model of "{equation.segment}" needs {reads[index][term][0]} in '
                    f"{known.index[first + step - lags[index][term]]}, which neither the history "
                    "nor the scenario gives. Add it, or start the scenario in another quarter."
                )
            unbounded[index, :, step] = (x * equation.weights(step, path)).sum(axis=1)
        state[:, first + step, own] = unbounded[:, :, step].clip(0, 1).T
    pds = unbounded.clip(0, 1)
    return pds, pds != unbounded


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


def _paths(
    system: list[Equation], known: pd.DataFrame, ahead: list[str], path: PathSettings
) -> dict[str, np.ndarray]:
    pds, bounded = simulate(system, known, len(ahead), path)
    half = np.full(pds.shape, np.nan)
    for index, equation in enumerate(system):
        own_lags = own_lag_weights(equation.terms, equation.estimates[0])
        half[index, 0] = band_half_widths(own_lags, equation.sigma, len(ahead))
    return {
        "segment": np.repeat([equation.segment for equation in system], pds[0].size),
        "model": np.tile(np.repeat(MODELS, len(ahead)), len(system)),
        "quarter": np.tile(ahead, len(system) * len(MODELS)),
        "pd_unadjusted": pds.ravel(),
        "lower_80": (pds - half).clip(0, 1).ravel(),
        "upper_80": (pds + half).clip(0, 1).ravel(),
        "bounded": bounded.ravel(),
    }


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
    reach = max(2, *(column_of(term, "")[1] for equation in system for term in equation.terms))
    lent = segment_loans[segment_loans["total_loans"] > 0].groupby("quarter")["segment"].agg(set)
    frames = []
    for scenario, rows in scenario_predictors.groupby("scenario"):
        future = wide(rows, "variable")
        ahead = future.index.tolist()
        origin = quarters.shift(ahead[0], -1)
        past = data.reindex(quarters.span(quarters.shift(origin, 1 - reach), origin))
        known = pd.concat([past, future.reindex(columns=data.columns)])
        _start_from(known, origin, starting_pds)
        live = [equation for equation in system if equation.segment in lent.get(origin, ())]
        try:
            if not live:
                raise InputError(f"the returns have no loans in {origin}, where it starts from.")
            paths = _paths(live, known, ahead, path)
        except InputError as error:
            raise InputError(f'Scenario "{scenario}" cannot be projected: {error}') from None
        frames.append(pd.DataFrame({"scenario": scenario} | paths))
    if not frames:
        return PROJECTIONS.empty()
    stacked = pd.concat(frames, ignore_index=True)
    stacked["poisson_lambda"] = coefficients["poisson_lambda"].iloc[0]
    return adjust_projections(stacked, segment_loans, unreconciled, overlays)
