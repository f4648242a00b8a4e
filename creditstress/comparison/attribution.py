"""Why the headline moved between two releases.

Starting from the earlier release, its parts are replaced by the later one's, one at a time, and the
projection is redone after each. The steps therefore add up to the whole move. Where two causes
interact, the later in `CAUSES` gets the interaction.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace

import pandas as pd

from creditstress import quarters
from creditstress.cdm.anchors import anchor_pds
from creditstress.cdm.fit import fit_models
from creditstress.cdm.history import filter_segments
from creditstress.cdm.losses import expected_losses
from creditstress.cdm.predictors import predictor_history, scenario_predictors
from creditstress.cdm.projection import MODELS, project_scenarios
from creditstress.cdm.reconciliation import origins
from creditstress.errors import CreditStressError
from creditstress.release import Release
from creditstress.settings.cdm import CdmBlock
from creditstress.tables.history import ANCHOR_PDS, PD_HISTORY, SCENARIO_PREDICTORS

CAUSES = ("revised_data", "new_data", "re_estimation", "scenario", "judgement")
MEASURES = ("peak_pd", "cumulative_loss")
_COLUMNS = ["scenario", "measure", "part", "value"]
_ESTIMATION = ("sample", "filter", "anchor", "variables", "selection", "models")
_FED = ("segment_loans", "bank_loans", "rapid2", "anchors", "macro_series")


class _Side:
    """One release at its headline λ. A challenger cannot be taken apart, so the ARX stands in."""

    def __init__(self, release: Release) -> None:
        self.release, stored = release, release.manifest["settings"]
        self.settings = CdmBlock(**{n: stored[n] for n in CdmBlock.model_fields if n in stored})
        self.poisson_lambda = self.settings.filter.headline
        headline = self.settings.projection.headline_model
        self.model = headline if headline in MODELS else "arx"
        self._tables: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            rows = self.release.table(name).drop(columns="synthetic")
            if "poisson_lambda" in rows:
                rows = rows[rows["poisson_lambda"] == self.poisson_lambda]
            self._tables[name] = rows.reset_index(drop=True)
        return self._tables[name]

    def headline(self, summary: pd.DataFrame) -> pd.DataFrame:
        return summary[summary["model"] == self.model].set_index("scenario")[list(MEASURES)]


@dataclass(frozen=True, eq=False)
class _State:
    """All that a projection reads, but the settings."""

    segment_loans: pd.DataFrame
    bank_loans: pd.DataFrame
    pd_history: pd.DataFrame
    predictors: pd.DataFrame
    scenario_predictors: pd.DataFrame
    coefficients: pd.DataFrame
    fit_diagnostics: pd.DataFrame

    def equals(self, other: "_State") -> bool:
        return all(getattr(self, f.name).equals(getattr(other, f.name)) for f in fields(self))


def _of(rows: pd.DataFrame, scenarios: pd.Index) -> pd.DataFrame:
    return rows[rows["scenario"].isin(scenarios)].reset_index(drop=True)


class _Walk:
    """The steps from one release to the other, all under the earlier one's settings."""

    def __init__(self, before: _Side, after: _Side, scenarios: pd.Index) -> None:
        self.before, self.after, self.scenarios = before, after, scenarios
        self.settings = before.settings
        stored = {f.name: before[f.name] for f in fields(_State)}
        stored["scenario_predictors"] = _of(stored["scenario_predictors"], scenarios)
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
        anchors = anchor_pds(
            data["rapid2"], data["anchors"], loans, anchor, anchor.include_defaulted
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
        later = self.after[name][~self.after[name]["segment"].isin(models["segment"])]
        later = later.assign(poisson_lambda=self.before.poisson_lambda)
        return pd.concat([models, later], ignore_index=True)

    def _rejoined(self, state: _State, macro: pd.DataFrame) -> pd.DataFrame:
        """An unchanged scenario's first growth rate moves with the history that it joins."""
        series = _of(self.before["scenario_series"], self.scenarios)
        later = _of(self.after["scenario_series"], self.scenarios)
        altered = pd.concat([series, later]).drop_duplicates(keep=False)["scenario"].unique()
        kept = series[~series["scenario"].isin(altered)]
        rejoined = scenario_predictors(kept, macro, self.settings.variables)
        return SCENARIO_PREDICTORS.stack([rejoined, _of(state.scenario_predictors, altered)])

    def revised_data(self, state: _State) -> _State:
        """The later data, but only for the quarters that the earlier release had."""
        if all(self.after[name].equals(self.before[name]) for name in _FED):
            return state
        data = {}
        for name in _FED:
            old, new = self.before[name], self.after[name]
            unit = next((c for c in ("series", "kind") if c in new), None)
            last = (
                new[unit].map(old.groupby(unit)["quarter"].max()) if unit else old["quarter"].max()
            )
            had = new["quarter"] <= last if len(old) else new["quarter"].isna()
            data[name] = new[had].reset_index(drop=True)
        return self._with_data(state, data)

    def new_data(self, state: _State) -> _State:
        """All the later data. A scenario that has rolled forward keeps its old path, redated."""
        state = self._with_data(state, {name: self.after[name] for name in _FED})
        paths = state.scenario_predictors
        newest = self.before["segment_loans"]["quarter"].max()
        old, new = (origins(side["scenario_predictors"]) for side in (self.before, self.after))
        moves = {
            row.scenario: quarters.ordinal(row.origin_y) - quarters.ordinal(row.origin_x)
            for row in old.merge(new, on="scenario").itertuples()
            if row.origin_y > newest
        }
        dated = zip(paths["quarter"], paths["scenario"], strict=True)
        redated = paths.assign(quarter=[quarters.shift(q, moves.get(s, 0)) for q, s in dated])
        return replace(state, scenario_predictors=SCENARIO_PREDICTORS.conform(redated))

    def re_estimation(self, state: _State) -> _State:
        """The later models; or, where their settings changed, the earlier terms fitted again."""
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
        series = _of(self.after["scenario_series"], self.scenarios)
        if state is self.start and series.equals(
            _of(self.before["scenario_series"], self.scenarios)
        ):
            return state
        paths = scenario_predictors(series, self.after["macro_series"], self.settings.variables)
        return replace(state, scenario_predictors=paths)

    def same(self, sections: tuple[str, ...]) -> bool:
        return all(getattr(self.settings, n) == getattr(self.after.settings, n) for n in sections)

    def effects(self, notes: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
        state, value = self.start, None
        for cause in CAUSES[:-1]:
            step: Callable[[_State], _State] = getattr(self, cause)
            try:
                if (moved := step(state)).equals(state):
                    continue
                value = self.value(state) if value is None else value
                reached = self.value(moved)
            except CreditStressError as error:
                what = cause.replace("_", " ")
                notes.append(f"The effect of {what} is counted in later causes. Alone: {error}")
                continue
            yield cause, reached - value
            state, value = moved, reached


def attribute(before: Release, after: Release) -> tuple[pd.DataFrame, list[str]]:
    """By scenario and measure, the parts `before`, each of `CAUSES` and `after`; and any caveats.

    Judgement is what remains, and so takes in every other setting. If none of them changed, what
    remains is rounding or a change of software, and goes to re-estimation.
    """
    if not all("final_terms" in release.tables for release in (before, after)):
        return pd.DataFrame(columns=_COLUMNS), []
    old, new = _Side(before), _Side(after)
    first, last = old.headline(old["scenario_summary"]), new.headline(new["scenario_summary"])
    scenarios = first.index.intersection(last.index)
    notes = [f'Scenario "{name}" is new.' for name in last.index.difference(scenarios)]
    notes += [f'Scenario "{name}" is gone.' for name in first.index.difference(scenarios)]
    if scenarios.empty:
        return pd.DataFrame(columns=_COLUMNS), notes
    if any(side.model != side.settings.projection.headline_model for side in (old, new)):
        notes.append("The split is that of the ARX, not of the headline model.")
    first, last, walk = first.loc[scenarios], last.loc[scenarios], _Walk(old, new, scenarios)
    parts = dict.fromkeys(CAUSES, first * 0.0) | dict(walk.effects(notes))
    rest = "re_estimation" if walk.same(tuple(CdmBlock.model_fields)) else "judgement"
    remainder = last - first - sum(parts.values())
    parts[rest] = parts[rest] + remainder.where(remainder.abs() > 1e-14 * last.abs(), 0.0)
    stacked = pd.concat({"before": first, **parts, "after": last}, names=["part"])
    rows = stacked.rename_axis(columns="measure").stack().rename("value").reset_index()
    return rows.sort_values(["scenario", "measure"], kind="stable", ignore_index=True)[
        _COLUMNS
    ], notes
