"""Challengers along the scenarios, reconciled and overlaid as the paper's models are."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.cdm.reconciliation import adjust_projections
from creditstress.challengers.interface import Challenger, Forecast, Known, MacroPath, Parameters
from creditstress.challengers.known import Sources, assemble, scenario_start, takes_sources
from creditstress.challengers.models.autoregressive import ARX, as_equation
from creditstress.challengers.running import forecast, from_rows, with_band
from creditstress.challengers.system import step_system
from creditstress.errors import ModelError
from creditstress.settings.cdm import Overlay
from creditstress.tables.validation import (
    CHALLENGER_LOSS_BANDS,
    CHALLENGER_PROBLEMS,
    LOSS_PERCENTILES,
)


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

    def paths(self, name: str, known: Known, path: MacroPath) -> pd.DataFrame:
        """The same as the rows that reconciliation takes, but for `scenario`."""
        forecasts = self.project(name, known, path)
        values = np.hstack([with_band(found) for found in forecasts.values()])
        ahead = [quarters.shift(known.origin, step + 1) for step in range(path.horizon)]
        rows = pd.DataFrame(values.clip(0, 1).T, columns=["pd_unadjusted", "lower_80", "upper_80"])
        return rows.assign(
            segment=np.repeat(list(forecasts), len(ahead)),
            quarter=ahead * len(forecasts),
            poisson_lambda=known.poisson_lambda,
            model=name,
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
    frames, problems = [], []
    for scenario in (name for name in scenario_predictors["scenario"].unique() if name not in done):
        start = None
        for name in fitted.models:
            try:
                start = start or scenario_start(
                    today, scenario_predictors, scenario, starting_pds, baseline
                )
                frames.append(fitted.paths(name, *start).assign(scenario=scenario))
            except ModelError as error:
                problem = f'Scenario "{scenario}" has no projection. {error}'
                problems.append(("projection", name, today.poisson_lambda, problem))
    paths = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    return (
        adjust_projections(paths, sources["segment_loans"], unreconciled, overlays),
        pd.DataFrame(problems, columns=CHALLENGER_PROBLEMS.names),
    )


def _loss_draws(forecasts: Mapping[str, Forecast], losses: pd.DataFrame) -> np.ndarray | None:
    """Each draw moves with its central path under reconciliation and overlays, as bands do."""
    total = []
    for segment, rows in losses.groupby("segment"):
        found = forecasts[str(segment)]
        if found.draws is None:
            return None
        own, final = found.pd.clip(0, 1), rows["pd"].to_numpy()
        moved = np.where(
            own > 0, found.draws * final / np.where(own > 0, own, 1), found.draws + final
        )
        total.append(moved.clip(0, 1) @ rows["at_risk"].to_numpy())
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
    books = (
        expected_losses.assign(at_risk=expected_losses["exposure"] * expected_losses["lgd"])
        .groupby(["scenario", "model", "segment", "quarter"], as_index=False)
        .agg(pd=("pd", "first"), at_risk=("at_risk", "sum"))
    )
    rows = []
    for scenario, by_model in books[~books["scenario"].isin(done)].groupby("scenario"):
        start = scenario_start(today, scenario_predictors, scenario, starting_pds, baseline)
        for name, losses in by_model.groupby("model"):
            if (draws := _loss_draws(fitted.project(name, *start), losses)) is not None:
                labels = (scenario, today.poisson_lambda, name)
                rows += [
                    (*labels, level, np.percentile(draws, level)) for level in LOSS_PERCENTILES
                ]
    return pd.DataFrame(rows, columns=CHALLENGER_LOSS_BANDS.names)
