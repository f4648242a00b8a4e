"""The walk between two releases under the loss model."""

from dataclasses import dataclass, fields, replace

import pandas as pd

from creditstress.comparison.walk import Side, State, Walk, of
from creditstress.errors import ModelError
from creditstress.losses.model import fit_effects
from creditstress.losses.projection import LossModel
from creditstress.losses.roles import named
from creditstress.losses.scenarios import scenario_changes
from creditstress.tables.history import PD_HISTORY
from creditstress.tables.losses import LOSS_COVARIANCES, LOSS_EFFECTS, LOSS_SCENARIOS

_FED = ("loss_books", "macro_series", "pd_history")


@dataclass(frozen=True, eq=False)
class _State(State):
    loss_books: pd.DataFrame
    macro_series: pd.DataFrame
    pd_history: pd.DataFrame
    loss_effects: pd.DataFrame
    loss_covariances: pd.DataFrame
    loss_scenarios: pd.DataFrame


class LossWalk(Walk[_State]):
    def __init__(self, before: Side, after: Side, scenarios: pd.Index) -> None:
        super().__init__(before, after, scenarios)
        stored = {field.name: self._stored(before, field.name) for field in fields(_State)}
        self.start = _State(**stored | {"loss_scenarios": of(stored["loss_scenarios"], scenarios)})
        # Under the same settings, a role differs only because a series has come or gone.
        self.roles = (after if self.same(("roles",)) else before)["loss_roles"]

    @staticmethod
    def _stored(side: Side, name: str) -> pd.DataFrame:
        return PD_HISTORY.empty() if name not in side.release.tables else side[name]

    def value(self, state: _State) -> pd.DataFrame:
        settings, roles = (
            self.settings,
            self.before["loss_roles"] if state is self.start else self.roles,
        )
        history = (state.loss_books, roles, state.macro_series, state.pd_history)
        fit = (state.loss_effects, state.loss_covariances)
        model = LossModel.of(*history, *fit, settings.losses, self.before.poisson_lambda, seed=0)
        overlays = tuple(o for o in settings.overlays if o.model in (None, self.before.model))
        made = model.project(state.loss_scenarios, settings.projection.unreconciled, overlays, 0)
        if len(made.scenario_summary) < len(self.scenarios):
            raise ModelError("a scenario would start from a quarter that has no loans.")
        return self.before.headline(made.scenario_summary)

    def _with_data(self, state: _State, data: dict[str, pd.DataFrame]) -> _State:
        books, kinds = data["loss_books"], named(self.before["loss_roles"], "segment_kinds")
        books = books.assign(loan_kind=books["segment"].map(kinds).fillna(books["loan_kind"]))
        kept, paths = self.unaltered_series(), state.loss_scenarios
        rejoined = scenario_changes(kept, data["macro_series"], self.roles)
        fit = {}
        for table in (LOSS_EFFECTS, LOSS_COVARIANCES):  # a new segment brings its later fit
            own, later = getattr(state, table.name), self.after[table.name]
            fit[table.name] = table.stack(
                [own, later[~later["segment"].isin(own["segment"].unique())]]
            )
        return _State(
            books,
            data["macro_series"],
            data["pd_history"] if self.same(("filter", "anchor")) else state.pd_history,
            **fit,
            loss_scenarios=LOSS_SCENARIOS.stack(
                [rejoined, paths[~paths["scenario"].isin(kept["scenario"].unique())]]
            ),
        )

    def revised_data(self, state: _State) -> _State:
        present = (
            name
            for name in _FED
            if all(name in s.release.tables for s in (self.before, self.after))
        )
        data = {"pd_history": state.pd_history} | {n: self.as_far_as_before(n) for n in present}
        return self._with_data(state, data)

    def new_data(self, state: _State) -> _State:
        state = self._with_data(state, {name: self._stored(self.after, name) for name in _FED})
        paths = self.redated(state.loss_scenarios, self.before["loss_books"]["quarter"].max())
        return replace(state, loss_scenarios=LOSS_SCENARIOS.conform(paths))

    def re_estimation(self, state: _State) -> _State:
        if self.same(("sample", "roles", "segment_kinds")):
            effects, covariances = self.after["loss_effects"], self.after["loss_covariances"]
        elif state.equals(self.start):
            return state
        else:
            history = (state.loss_books, self.roles, state.macro_series)
            effects, covariances = fit_effects(*history, self.settings.sample)
        return replace(state, loss_effects=effects, loss_covariances=covariances)

    def scenario(self, state: _State) -> _State:
        series = of(self.after["scenario_series"], self.scenarios)
        paths = scenario_changes(series, self.after["macro_series"], self.roles)
        return replace(state, loss_scenarios=paths)
