"""Any model's projection of a multiple of a scenario."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Unpack, cast

import pandas as pd

from creditstress.cdm.losses import expected_losses
from creditstress.cdm.projection import MODELS, project_scenarios
from creditstress.cdm.reconciliation import adjust_projections
from creditstress.challengers.interface import Challenger, Known
from creditstress.challengers.known import Sources, assemble, scenario_start
from creditstress.challengers.scenarios import Fitted, as_frame
from creditstress.errors import SettingsError, suggestion
from creditstress.losses.model import RECOMMENDED
from creditstress.losses.projection import LossModel
from creditstress.settings.cdm import LossSettings, ProjectionSettings
from creditstress.tables.losses import LOSS_BANK_RATES
from creditstress.validation.search import scaled_scenario


class Fits(Sources):
    """All that the fitted models project from. A project passes those of the models that it has."""

    projection: ProjectionSettings
    losses: LossSettings
    poisson_lambda: float
    bank_loans: pd.DataFrame
    scenario_predictors: pd.DataFrame
    coefficients: pd.DataFrame
    fit_diagnostics: pd.DataFrame
    models: Mapping[str, Challenger]
    challenger_parameters: pd.DataFrame
    loss_books: pd.DataFrame
    loss_roles: pd.DataFrame
    macro_series: pd.DataFrame
    loss_effects: pd.DataFrame
    loss_covariances: pd.DataFrame
    loss_scenarios: pd.DataFrame


class Scaled(NamedTuple):
    projections: pd.DataFrame
    expected_losses: pd.DataFrame
    scenario_summary: pd.DataFrame
    loss_bank_rates: pd.DataFrame


class ScaledProjector:
    """Overlays are left out, since they are judgements on the scenario as written."""

    def __init__(self, **fits: Unpack[Fits]) -> None:
        self.fits, self.settings = fits, fits["projection"]
        self.has_paper = len(fits.get("coefficients", ())) > 0
        # Without returns the paper's models stand idle, whatever the settings say.
        self.headline = self.settings.headline_model if self.has_paper else RECOMMENDED

    @cached_property
    def _challengers(self) -> tuple[Known, Fitted]:
        sources = {name: cast(dict, self.fits)[name] for name in Sources.__annotations__}
        return assemble(**sources), Fitted.of(
            self.fits["models"], self.fits["challenger_parameters"]
        )

    @cached_property
    def _loss_model(self) -> LossModel:
        fits = self.fits
        history = (fits["loss_books"], fits["loss_roles"], fits["macro_series"], fits["pd_history"])
        fit = (fits["loss_effects"], fits["loss_covariances"])
        return LossModel.of(*history, *fit, fits["losses"], fits["poisson_lambda"], seed=0)

    def __call__(self, model: str, scenario: str, baseline: str, multiple: float) -> Scaled:
        known = [RECOMMENDED] * ("loss_books" in self.fits)
        if self.has_paper:
            known = [*MODELS, *self._challengers[1].models, *known]
        if model not in known:
            raise SettingsError(
                f'creditstress.toml: a reverse stress test names the model "{model}", which was '
                f"not fitted.{suggestion(model, known)} Choose from {', '.join(known)}."
            )
        if model == RECOMMENDED:
            scaled = scaled_scenario(self.fits["loss_scenarios"], scenario, baseline, multiple)
            made = self._loss_model.project(scaled, draws=0)
            return Scaled(*(getattr(made, name) for name in Scaled._fields))
        scaled = scaled_scenario(self.fits["scenario_predictors"], scenario, baseline, multiple)
        rows = (
            self._paper(model, scaled) if model in MODELS else self._rival(model, scaled, baseline)
        )
        by_bank, _, summary = expected_losses(rows, self.fits["bank_loans"], self.fits["losses"])
        return Scaled(rows, by_bank, summary, LOSS_BANK_RATES.empty())

    def _paper(self, model: str, scaled: pd.DataFrame) -> pd.DataFrame:
        rows = project_scenarios(
            coefficients=self.fits["coefficients"],
            fit_diagnostics=self.fits["fit_diagnostics"],
            pd_history=self.fits["pd_history"],
            predictors=self.fits["predictors"],
            scenario_predictors=scaled,
            segment_loans=self.fits["segment_loans"],
            path=self.settings.path,
            starting_pds=self.settings.starting_pds,
            unreconciled=self.settings.unreconciled,
            overlays=(),
        )
        return rows[rows["model"] == model]

    def _rival(self, model: str, scaled: pd.DataFrame, baseline: str) -> pd.DataFrame:
        (today, fitted), scenario = self._challengers, scaled["scenario"].iloc[0]
        written = self.fits["scenario_predictors"]
        both = pd.concat([scaled, written[written["scenario"] == baseline]])
        start, path = scenario_start(today, both, scenario, self.settings.starting_pds, baseline)
        paths = replace(fitted.paths(model, start, replace(path, scenario=None)), scenario=scenario)
        rows = as_frame([paths], today.poisson_lambda)
        return adjust_projections(rows, self.fits["segment_loans"], self.settings.unreconciled, ())
