"""Challengers along the scenarios, reconciled and overlaid as the paper's models are."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.cdm.reconciliation import adjust_projections
from creditstress.challengers.interface import Challenger, Forecast, Known, MacroPath, Parameters
from creditstress.challengers.known import Sources, Starts, assemble, takes_sources
from creditstress.challengers.models.autoregressive import ARX, as_equation
from creditstress.challengers.running import forecast, from_rows, with_band
from creditstress.challengers.system import step_system
from creditstress.errors import ModelError
from creditstress.scenario_arrays import labelled
from creditstress.settings.cdm import Overlay
from creditstress.tables.validation import (
    CHALLENGER_LOSS_BANDS,
    CHALLENGER_PROBLEMS,
    LOSS_PERCENTILES,
)


@dataclass(frozen=True)
class Paths:
    """One model along one scenario. `values` is `with_band` of each segment, side by side."""

    scenario: str
    model: str
    origin: str
    segments: list[str]
    values: FloatArray


@dataclass(frozen=True)
class Fitted:
    """The challengers that could be fitted, with their stored parameters."""

    models: Mapping[str, Challenger]
    parameters: Mapping[str, Parameters]

    @classmethod
    def of(cls, models: Mapping[str, Challenger], challenger_parameters: pd.DataFrame) -> "Fitted":
        stored = {
            str(name): from_rows(rows) for name, rows in challenger_parameters.groupby("model")
        }
        return cls({name: model for name, model in models.items() if name in stored}, stored)

    def project(self, name: str, known: Known, path: MacroPath) -> dict[str, Forecast]:
        """Every segment's forecast. One that the model leaves out follows the ARX."""
        own = forecast(self.models[name], self.parameters[name], known, path)
        rest = {s: as_equation(self.parameters[ARX][s]) for s in known.books if s not in own}
        if not rest:
            return own
        followers = step_system(rest, known, path, given={s: f.pd for s, f in own.items()})
        if not all(np.isfinite(pds).all() for pds in followers.values()):
            raise ModelError("A variable that the ARX needs has no value in one of the quarters.")
        return own | {segment: Forecast(pds[:, 0]) for segment, pds in followers.items()}

    def paths(self, name: str, known: Known, path: MacroPath) -> Paths:
        forecasts = self.project(name, known, path)
        values = np.hstack([with_band(found) for found in forecasts.values()])
        return Paths(str(path.scenario), name, known.origin, list(forecasts), values)


def as_frame(found: Sequence[Paths], poisson_lambda: float) -> pd.DataFrame:
    """The rows that reconciliation takes."""
    if not found:
        return pd.DataFrame()
    values = np.hstack([paths.values for paths in found])
    books = [(paths, segment) for paths in found for segment in paths.segments]
    horizons = np.array([paths.values.shape[1] // len(paths.segments) for paths, _ in books])
    book = np.repeat(np.arange(len(books)), horizons)
    first = np.array([quarters.ordinal(paths.origin) + 1 for paths, _ in books])
    ordinals = np.arange(len(book)) + (first - horizons.cumsum() + horizons)[book]
    span, quarter = np.unique(ordinals, return_inverse=True)
    rows = pd.DataFrame(values.clip(0, 1).T, columns=["pd_unadjusted", "lower_80", "upper_80"])
    return rows.assign(
        scenario=labelled([paths.scenario for paths, _ in books], book),
        model=labelled([paths.model for paths, _ in books], book),
        segment=labelled([segment for _, segment in books], book),
        quarter=labelled([quarters.label(number) for number in span], quarter),
        poisson_lambda=poisson_lambda,
        bounded=(values[0] <= 0) | (values[0] >= 1),
    )


@takes_sources
def project_challengers(
    models: Mapping[str, Challenger],
    challenger_parameters: pd.DataFrame,
    scenario_predictors: pd.DataFrame,
    baseline: str,
    starting_pds: Mapping[str, Mapping[str, float]],
    unreconciled: tuple[str, ...],
    overlays: tuple[Overlay, ...],
    done: Collection[str] = (),
    **sources: Unpack[Sources],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`projections` and `challenger_problems`, but for the scenarios that are `done`."""
    today, fitted = assemble(**sources), Fitted.of(models, challenger_parameters)
    start = Starts(today, scenario_predictors, starting_pds, baseline)
    found, problems = [], []
    for scenario in (name for name in scenario_predictors["scenario"].unique() if name not in done):
        for name in fitted.models:
            try:
                found.append(fitted.paths(name, *start(scenario)))
            except ModelError as error:
                problem = f'Scenario "{scenario}" has no projection. {error}'
                problems.append(("projection", name, today.poisson_lambda, problem))
    paths = as_frame(found, today.poisson_lambda)
    return (
        adjust_projections(paths, sources["segment_loans"], unreconciled, overlays),
        pd.DataFrame(problems, columns=CHALLENGER_PROBLEMS.names),
    )


def _loss_draws(
    forecasts: Mapping[str, Forecast], segments: np.ndarray, pds: FloatArray, at_risk: FloatArray
) -> FloatArray | None:
    """Each draw moves with its central path under reconciliation and overlays, as bands do."""
    total = []
    for segment in dict.fromkeys(segments):
        found, rows = forecasts[segment], segments == segment
        if found.draws is None:
            return None
        own, final = found.pd.clip(0, 1), pds[rows]
        moved = np.where(
            own > 0, found.draws * final / np.where(own > 0, own, 1), found.draws + final
        )
        total.append(moved.clip(0, 1) @ at_risk[rows])
    return np.sum(total, axis=0)


@takes_sources
def loss_bands(
    models: Mapping[str, Challenger],
    challenger_parameters: pd.DataFrame,
    scenario_predictors: pd.DataFrame,
    expected_losses: pd.DataFrame,
    baseline: str,
    starting_pds: Mapping[str, Mapping[str, float]],
    done: Collection[str] = (),
    **sources: Unpack[Sources],
) -> pd.DataFrame:
    """`challenger_loss_bands`, for the models that give draws for every segment."""
    today, fitted = assemble(**sources), Fitted.of(models, challenger_parameters)
    start = Starts(today, scenario_predictors, starting_pds, baseline)
    due = expected_losses[~expected_losses["scenario"].isin(done)]
    books = (
        due.assign(at_risk=due["exposure"] * due["lgd"])
        .groupby(["scenario", "model", "segment", "quarter"], as_index=False)
        .agg(pd=("pd", "first"), at_risk=("at_risk", "sum"))
    )
    columns = [books[name].to_numpy() for name in ("segment", "pd", "at_risk")]
    rows = []
    for (scenario, name), at in books.groupby(["scenario", "model"]).indices.items():
        forecasts = fitted.project(name, *start(scenario))
        if (draws := _loss_draws(forecasts, *(column[at] for column in columns))) is not None:
            ends = zip(LOSS_PERCENTILES, np.percentile(draws, LOSS_PERCENTILES), strict=True)
            rows += [(scenario, today.poisson_lambda, name, *end) for end in ends]
    return pd.DataFrame(rows, columns=CHALLENGER_LOSS_BANDS.names)
