"""Reverse stress tests on a PD or a loss."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Unpack

import pandas as pd

from creditstress.cdm.losses import expected_losses
from creditstress.cdm.projection import MODELS, project_scenarios
from creditstress.cdm.reconciliation import adjust_projections
from creditstress.cdm.segments import CORPORATE
from creditstress.challengers.interface import Challenger
from creditstress.challengers.known import Sources, assemble, scenario_start, takes_sources
from creditstress.challengers.scenarios import Fitted
from creditstress.errors import SettingsError, suggestion
from creditstress.settings.cdm import LossSettings, ProjectionSettings
from creditstress.settings.validation import ReverseStress
from creditstress.validation.search import first_multiple, scaled_scenario

# (model, scenario, baseline, multiple) to that model's rows of `projections`
ScaledProjector = Callable[[str, str, str, float], pd.DataFrame]


@takes_sources
def scaled_projector(
    scenario_predictors: pd.DataFrame,
    coefficients: pd.DataFrame,
    fit_diagnostics: pd.DataFrame,
    models: Mapping[str, Challenger],
    challenger_parameters: pd.DataFrame,
    projection: ProjectionSettings,
    **sources: Unpack[Sources],
) -> ScaledProjector:
    """Projects a multiple of a scenario with one of the paper's models or a challenger.

    Overlays are left out, since they are judgements on the scenario as written.
    """
    today, fitted = assemble(**sources), Fitted.of(models, challenger_parameters)
    loans, starting_pds = sources["segment_loans"], projection.starting_pds

    def project(model: str, scenario: str, baseline: str, multiple: float) -> pd.DataFrame:
        scaled = scaled_scenario(scenario_predictors, scenario, baseline, multiple)
        if model in MODELS:
            rows = project_scenarios(
                coefficients=coefficients,
                fit_diagnostics=fit_diagnostics,
                pd_history=sources["pd_history"],
                predictors=sources["predictors"],
                scenario_predictors=scaled,
                segment_loans=loans,
                path=projection.path,
                starting_pds=starting_pds,
                unreconciled=projection.unreconciled,
                overlays=(),
            )
            return rows[rows["model"] == model]
        if model not in fitted.models:
            known = [*MODELS, *fitted.models]
            raise SettingsError(
                f'creditstress.toml: a reverse stress test names the model "{model}", which was '
                f"not fitted.{suggestion(model, known)} Choose from {', '.join(known)}."
            )
        both = pd.concat([scaled, scenario_predictors[scenario_predictors["scenario"] == baseline]])
        start, path = scenario_start(today, both, scenario, starting_pds, baseline)
        rows = fitted.paths(model, start, replace(path, scenario=None)).assign(scenario=scenario)
        return adjust_projections(rows, loans, projection.unreconciled, ())

    return project


def _measure(
    test: ReverseStress,
    project: Callable[[float], pd.DataFrame],
    bank_loans: pd.DataFrame,
    losses: LossSettings,
    multiple: float,
) -> float:
    projections = project(multiple)
    segment, known = _segment(test), projections["segment"].unique().tolist()
    if segment is not None and segment not in known:
        raise SettingsError(
            f'creditstress.toml: a reverse stress test measures "{segment}", which is not '
            f"projected.{suggestion(segment, known)} Set segment to one of: {', '.join(known)}."
        )
    if test.peak_pd is not None:
        return float(projections.loc[projections["segment"] == segment, "pd"].max())
    rows, _, summary = expected_losses(projections, bank_loans, losses)
    if segment == CORPORATE:
        return float(summary["corporate_loss"].sum())
    return float(rows.loc[(rows["segment"] == segment) | (segment is None), "loss"].sum())


def _segment(test: ReverseStress) -> str | None:
    return test.segment or (CORPORATE if test.peak_pd is not None else None)


@takes_sources
def reverse_stress(
    tests: tuple[ReverseStress, ...],
    bank_loans: pd.DataFrame,
    losses: LossSettings,
    scenario_predictors: pd.DataFrame,
    coefficients: pd.DataFrame,
    fit_diagnostics: pd.DataFrame,
    models: Mapping[str, Challenger],
    challenger_parameters: pd.DataFrame,
    projection: ProjectionSettings,
    **sources: Unpack[Sources],
) -> pd.DataFrame:
    projector = scaled_projector(
        scenario_predictors,
        coefficients,
        fit_diagnostics,
        models,
        challenger_parameters,
        projection,
        **sources,
    )
    rows = []
    for number, test in enumerate(tests, start=1):
        if test.cet1_ratio:
            continue  # the bank block answers it, under the same number
        model = test.model or projection.headline_model
        project = partial(projector, model, test.scenario, test.baseline)
        measure = "peak_pd" if test.peak_pd is not None else "cumulative_loss"
        target = getattr(test, measure)
        found = first_multiple(
            partial(_measure, test, project, bank_loans, losses), target, test.limit
        )
        rows.append(
            asdict(found)
            | {
                "test": number,
                "scenario": test.scenario,
                "baseline": test.baseline,
                "poisson_lambda": coefficients["poisson_lambda"].iloc[0],
                "model": model,
                "measure": measure,
                "segment": _segment(test),
                "target": target,
            }
        )
    return pd.DataFrame(rows)
