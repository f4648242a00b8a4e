"""The panel error-correction model's coefficients, and its distributions along the scenarios."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import BoolArray, FloatArray
from creditstress.cdm.terms import INTERCEPT, make_term
from creditstress.challengers.interface import SHARED, Known, Parameters
from creditstress.challengers.known import Sources, assemble, scenario_start, takes_sources
from creditstress.challengers.running import from_rows
from creditstress.errors import ModelError
from creditstress.literature.panel import (
    IMPAIRED,
    TOTAL,
    Loans,
    fit_panels,
    has_trend,
    kept_draws,
    simulate_panels,
)
from creditstress.literature.polynomial import require_names
from creditstress.literature.variables import stored_ranges
from creditstress.settings.literature import PanelEcmSettings
from creditstress.tables.literature import ECM_COEFFICIENTS, ECM_DISTRIBUTIONS, PERCENTILES

GAP = "error_correction"


@takes_sources
def panel_distributions(
    scenario_predictors: pd.DataFrame,
    options: PanelEcmSettings,
    summed: tuple[str, ...],
    starting_pds: Mapping[str, Mapping[str, float]],
    done: Collection[str] = (),
    **sources: Unpack[Sources],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`ecm_coefficients` and `ecm_distributions`, but for the scenarios that are `done`."""
    today, scenarios = assemble(**sources), scenario_predictors["scenario"].unique().tolist()
    judged = [entry.scenario for entry in options.judgement]
    require_names(judged, scenarios, "panel_ecm.judgement", "a scenario")
    parameters, frames = fit_panels(today, options, summed), []
    for scenario in (name for name in scenarios if name not in done):
        try:
            known, path = scenario_start(today, scenario_predictors, scenario, starting_pds)
            loans = simulate_panels(parameters, known, path, options, summed)
        except ModelError as error:
            raise ModelError(f'[panel_ecm] cannot follow "{scenario}". {error}') from None
        selections: list[BoolArray | None] = [None]
        if judgement := [entry for entry in options.judgement if entry.scenario == scenario]:
            selections.append(kept_draws(loans, judgement))
        frames += [
            _distribution(known, segment, paths, kept).assign(scenario=scenario)
            for segment, paths in loans.items()
            for kept in selections
        ]
    coefficients = pd.DataFrame(_coefficients(parameters, options), columns=ECM_COEFFICIENTS.names)
    return coefficients, ECM_DISTRIBUTIONS.stack(frames)


def challenger_coefficients(challenger_parameters: pd.DataFrame) -> pd.DataFrame:
    """`ecm_coefficients` of the challenger that runs with no settings of its own."""
    parameters = from_rows(challenger_parameters[challenger_parameters["model"] == "panel_ecm"])
    rows = _coefficients(parameters, PanelEcmSettings())
    return pd.DataFrame(rows, columns=ECM_COEFFICIENTS.names)


def _distribution(known: Known, segment: str, loans: Loans, kept: BoolArray | None) -> pd.DataFrame:
    """The central path has no residuals; under judgement it is the mean of the draws kept."""
    columns = np.array([0]) if kept is None else 1 + np.flatnonzero(kept)
    central = Loans(loans.total[:, columns], loans.impaired[:, columns])
    draws = np.sort(loans.ratio[:, 1:] if kept is None else central.ratio, axis=1)
    levels = np.percentile(draws, PERCENTILES, axis=1)
    return pd.DataFrame(
        {
            "segment": segment,
            "judged": kept is not None,
            "quarter": [quarters.shift(known.origin, 1 + step) for step in range(len(draws))],
            "draws": draws.shape[1],
            "total_loans": central.total.mean(axis=1),
            "impaired_ratio": central.ratio.mean(axis=1),
            "pd": central.pds(known.books[segment], known.poisson_lambda).mean(axis=1),
        }
        | {f"p{level}": values for level, values in zip(PERCENTILES, levels, strict=True)}
    )


def _coefficients(
    parameters: Parameters, options: PanelEcmSettings
) -> Iterator[tuple[str, str, str, str, FloatArray, FloatArray]]:
    drivers: dict[str, Sequence[str]] = {
        TOTAL: options.loan_drivers,
        IMPAIRED: [TOTAL, *stored_ranges(parameters)],
    }
    for explained, names in drivers.items():
        trend = ["trend"] * (explained == TOTAL and has_trend(options))
        own = [make_term(explained, lag) for lag in range(1, options.own_lags + 1)]
        pushes = [make_term(name, lag) for lag in range(options.driver_lags + 1) for name in names]
        equations = {
            "long_run": [INTERCEPT, *trend, *names],
            "short_run": [INTERCEPT, GAP, *own, *pushes],
        }
        for segment in sorted(set(parameters) - {SHARED}):
            for equation, terms in equations.items():
                key, fitted = f"{explained} {equation}", parameters[segment]
                for figures in zip(terms, fitted[key], fitted[f"{key}_errors"], strict=True):
                    yield segment, explained, equation, *figures
