"""The walk between two releases under the paper's models."""

from dataclasses import dataclass, fields, replace

import pandas as pd

from creditstress.cdm.anchors import anchors_with_write_offs
from creditstress.cdm.fit import fit_models
from creditstress.cdm.history import filter_segments
from creditstress.cdm.losses import expected_losses
from creditstress.cdm.predictors import predictor_history, scenario_predictors
from creditstress.cdm.projection import project_scenarios
from creditstress.cdm.reconciliation import origins
from creditstress.comparison.walk import Side, State, Walk, of
from creditstress.tables.history import ANCHOR_PDS, PD_HISTORY, SCENARIO_PREDICTORS

_ESTIMATION = ("sample", "filter", "anchor", "variables", "selection", "models")
_FED = ("segment_loans", "bank_loans", "rapid2", "anchors", "write_offs", "macro_series")


@dataclass(frozen=True, eq=False)
class _State(State):
    segment_loans: pd.DataFrame
    bank_loans: pd.DataFrame
    pd_history: pd.DataFrame
    predictors: pd.DataFrame
    scenario_predictors: pd.DataFrame
    coefficients: pd.DataFrame
    fit_diagnostics: pd.DataFrame


class PaperWalk(Walk[_State]):
    def __init__(self, before: Side, after: Side, scenarios: pd.Index) -> None:
        super().__init__(before, after, scenarios)
        stored = {f.name: before[f.name] for f in fields(_State)}
        stored["scenario_predictors"] = of(stored["scenario_predictors"], scenarios)
        self.start = _State(**stored)

    def value(self, state: _State) -> pd.DataFrame:
        projection = self.settings.projection
        paths = project_scenarios(
            state.coefficients,
            state.fit_diagnostics,
            state.pd_history,
            state.predictors,
            state.scenario_predictors,
            state.segment_loans,
            projection.path,
            # Once a scenario has moved on, its old starting PDs no longer describe its start.
            projection.starting_pds if self._starts_as_before(state) else {},
            projection.unreconciled,
            self.settings.overlays,
        )
        paths = paths[paths["model"] == self.before.model]
        summary = expected_losses(paths, state.bank_loans, self.settings.losses)[2]
        return self.before.headline(summary)

    def _starts_as_before(self, state: _State) -> bool:
        return origins(state.scenario_predictors).equals(origins(self.start.scenario_predictors))

    def _with_data(self, state: _State, data: dict[str, pd.DataFrame]) -> _State:
        if all(rows.equals(self.before[name]) for name, rows in data.items()):
            return state
        anchor, loans = self.settings.anchor, data["segment_loans"]
        anchors = anchors_with_write_offs(
            data["rapid2"],
            data["anchors"],
            data["write_offs"],
            data["bank_loans"],
            loans,
            anchor,
            anchor.include_defaulted,
            anchor.borrow,
            anchor.scale,
            self.settings.losses,
        )
        history = filter_segments(
            loans,
            ANCHOR_PDS.conform(anchors[0]),
            self.before.poisson_lambda,
            self.settings.filter.method,
            self.settings.sample.end,
            anchor.borrow,
            anchor.scale,
        )
        return replace(
            state,
            coefficients=self._with_new_segments(state.coefficients, "coefficients"),
            fit_diagnostics=self._with_new_segments(state.fit_diagnostics, "fit_diagnostics"),
            segment_loans=loans,
            bank_loans=data["bank_loans"],
            pd_history=PD_HISTORY.conform(history[0]),
            predictors=predictor_history(data["macro_series"], self.settings.variables),
            scenario_predictors=self._rejoined(state, data["macro_series"]),
        )

    def _with_new_segments(self, models: pd.DataFrame, name: str) -> pd.DataFrame:
        """A segment that is new or renamed has no earlier model, and brings its later one."""
        later = self.after[name][~self.after[name]["segment"].isin(models["segment"].unique())]
        later = later.assign(poisson_lambda=self.before.poisson_lambda)
        return pd.concat([models, later], ignore_index=True)

    def _rejoined(self, state: _State, macro: pd.DataFrame) -> pd.DataFrame:
        """An unchanged scenario's first growth rate moves with the history that it joins."""
        kept = self.unaltered_series()
        others = state.scenario_predictors[
            ~state.scenario_predictors["scenario"].isin(kept["scenario"].unique())
        ]
        rejoined = scenario_predictors(kept, macro, self.settings.variables)
        return SCENARIO_PREDICTORS.stack([rejoined, others])

    def revised_data(self, state: _State) -> _State:
        if all(self.after[name].equals(self.before[name]) for name in _FED):
            return state
        return self._with_data(state, {name: self.as_far_as_before(name) for name in _FED})

    def new_data(self, state: _State) -> _State:
        state = self._with_data(state, {name: self.after[name] for name in _FED})
        paths = self.redated(
            state.scenario_predictors, self.before["segment_loans"]["quarter"].max()
        )
        return replace(state, scenario_predictors=SCENARIO_PREDICTORS.conform(paths))

    def re_estimation(self, state: _State) -> _State:
        if self.same(_ESTIMATION):
            coefficients, diagnostics = self.after["coefficients"], self.after["fit_diagnostics"]
        elif state.equals(self.start):
            return state
        else:
            data = (state.pd_history, state.predictors, state.segment_loans)
            terms, sample = self.before["final_terms"], self.settings.sample
            coefficients, diagnostics, *_ = fit_models(
                *data, terms, self.before.poisson_lambda, sample, resamples=0, seed=0
            )
        return replace(state, coefficients=coefficients, fit_diagnostics=diagnostics)

    def scenario(self, state: _State) -> _State:
        series = of(self.after["scenario_series"], self.scenarios)
        if state is self.start and series.equals(
            of(self.before["scenario_series"], self.scenarios)
        ):
            return state
        paths = scenario_predictors(series, self.after["macro_series"], self.settings.variables)
        return replace(state, scenario_predictors=paths)
