"""The macro history and the scenarios as the models take them: in levels, with derived series."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.errors import InputError, SettingsError, suggestion
from creditstress.formulas import Formula, Operation, in_dependency_order, parse, series_in
from creditstress.names import name_key
from creditstress.series.evaluation import Undefined, evaluate
from creditstress.settings.reading import Deviation, deviation_order
from creditstress.tables.feeds import MACRO_SERIES, SCENARIO_SERIES

Columns = dict[str, FloatArray]


class _Timeline:
    """Consecutive quarters, on which each series is an array with NaN where it has no value."""

    def __init__(self, *frames: pd.DataFrame) -> None:
        known = sorted({quarter for frame in frames for quarter in frame["quarter"].unique()})
        self.quarters = pd.Index(quarters.span(known[0], known[-1]) if known else [], dtype="str")

    def blank(self) -> FloatArray:
        return np.full(len(self.quarters), np.nan)

    def spread(self, rows: pd.DataFrame, by: list[str]) -> dict:
        positions, values = self.quarters.get_indexer(rows["quarter"]), rows["value"].to_numpy()
        spread = {}
        for group, at in rows.groupby(by).indices.items():
            spread[group] = self.blank()
            spread[group][positions[at]] = values[at]
        return spread

    def rows(self, columns: Mapping[tuple, FloatArray], names: list[str]) -> pd.DataFrame:
        values = np.array(list(columns.values())).reshape(len(columns), len(self.quarters))
        column, position = np.nonzero(~np.isnan(values))
        labels = pd.DataFrame(list(columns), columns=names).iloc[column]
        return labels.assign(quarter=self.quarters[position], value=values[column, position])


def _formulas(derived: Mapping[str, str], series: Iterable[str]) -> dict[str, Formula]:
    """In the order of evaluation, and with each name as the series or its formula has it."""
    known = [*series, *derived]
    spelled = {name_key(name): name for name in known}

    def respelled(part: Formula) -> Formula:
        if isinstance(part, Operation):
            return Operation(part.name, tuple(map(respelled, part.operands)))
        return (
            spelled.get(name_key(part), part)
            if isinstance(part, str) and part not in known
            else part
        )

    formulas = {name: respelled(parse(text)) for name, text in derived.items()}
    reads = {name: series_in(formula) for name, formula in formulas.items()}
    try:
        order = in_dependency_order(reads, "a derived series may not depend on itself")
    except ValueError as circle:
        raise SettingsError(f"creditstress.toml: {circle}.") from None
    return {name: formulas[name] for name in order}


def _work_out(
    name: str, formula: Formula, series: Columns, timeline: _Timeline, where: str
) -> FloatArray:
    try:
        return evaluate(formula, series, len(timeline.quarters))
    except Undefined as problem:
        when = "" if problem.position is None else f" for {timeline.quarters[problem.position]}"
        raise InputError(
            f"[derived] {name} cannot be worked out{when} in {where}: {problem}. "
            "Correct the data or the formula."
        ) from None


def macro_series(macro: pd.DataFrame, derived: Mapping[str, str]) -> pd.DataFrame:
    """`macro` with the derived series, each in the quarters that have all it needs."""
    if not derived:
        return macro
    timeline = _Timeline(macro)
    series: Columns = timeline.spread(macro, ["series"])
    for name, formula in _formulas(derived, series).items():
        if name in series:
            raise SettingsError(
                f"[derived] {name} is also a series in landing/macro/. Rename one of the two."
            )
        for needed in series_in(formula):
            if needed not in series:
                raise SettingsError(
                    f'[derived] {name} uses "{needed}", which is not a series in landing/macro/.'
                    f"{suggestion(needed, series)}"
                )
        series[name] = _work_out(name, formula, series, timeline, "the history")
        if np.isnan(series[name]).all():
            raise InputError(f"[derived] {name} has no value: no quarter has all that it needs.")
    added = timeline.rows({(name,): series[name] for name in derived}, ["series"])
    return MACRO_SERIES.stack([macro, added])


class _Scenarios:
    """Scenarios on one timeline with their history."""

    def __init__(
        self, given: pd.DataFrame, macro: pd.DataFrame, derived: Mapping[str, str]
    ) -> None:
        self.formulas = _formulas(derived, macro["series"].unique())
        self.timeline = _Timeline(given, macro)
        needed = {name for formula in self.formulas.values() for name in series_in(formula)}
        self.history: Columns = self.timeline.spread(
            macro[macro["series"].isin(needed)], ["series"]
        )
        self.paths: dict[str, Columns] = {}
        for (scenario, series), values in self.timeline.spread(
            given, ["scenario", "series"]
        ).items():
            self.paths.setdefault(scenario, {})[series] = values

    def with_derived(self, scenario: str) -> Columns:
        """Lags reach into the history before the scenario. A series that it gives itself stands."""
        path = dict(self.paths[scenario])
        covered = np.flatnonzero(~np.isnan(list(path.values())).all(axis=0))
        position = np.arange(len(self.timeline.quarters))
        before, after = position < covered[0], position > covered[-1]
        for name, formula in self.formulas.items():
            inputs = series_in(formula)
            if name not in path and any(series in path for series in inputs):
                joined = {
                    series: np.where(before, self.history[series], path.get(series, np.nan))
                    for series in inputs
                }
                where = f'the scenario "{scenario}"'
                values = _work_out(name, formula, joined, self.timeline, where)
                path[name] = np.where(before | after, np.nan, values)
        return path

    def to_levels(self, scenario: str, deviation: Deviation) -> None:
        """A series that the file lacks, and any quarter before its first, is the baseline's."""
        shocks, baseline = self.paths[scenario], self.with_derived(deviation.baseline)
        for name in deviation.percent:
            if name not in shocks:
                raise SettingsError(
                    f'[deviations.{scenario}] percent names "{name}", which that scenario does not '
                    f"have.{suggestion(name, shocks)}"
                )
        covered = np.flatnonzero(~np.isnan(list(shocks.values())).all(axis=0))
        position = np.arange(len(self.timeline.quarters))
        levels = dict(self.paths[deviation.baseline])
        for name, shock in shocks.items():
            base = baseline.get(name, self.timeline.blank())
            unmatched = np.flatnonzero(~np.isnan(shock) & np.isnan(base))
            if len(unmatched):
                raise InputError(
                    f'The scenario "{scenario}" has a deviation of {name} in '
                    f'{self.timeline.quarters[unmatched[0]]}, where "{deviation.baseline}" has no '
                    f"value. Extend the baseline, or remove the deviation."
                )
            shock = np.where(position < covered[0], 0, shock)
            levels[name] = base * (1 + shock / 100) if name in deviation.percent else base + shock
        beyond = position > covered[-1]
        self.paths[scenario] = {name: np.where(beyond, np.nan, v) for name, v in levels.items()}


def _baselines_first(deviations: Mapping[str, Deviation], known: list[str]) -> list[str]:
    for scenario, deviation in deviations.items():
        for name in (scenario, deviation.baseline):
            if name not in known:
                hint = suggestion(name, known)
                raise SettingsError(
                    f'[deviations.{scenario}]: there is no scenario "{name}".{hint}'
                )
    return deviation_order(deviations)


def scenario_series(
    scenarios: pd.DataFrame,
    generated: pd.DataFrame,
    macro: pd.DataFrame,
    derived: Mapping[str, str],
    deviations: Mapping[str, Deviation],
) -> pd.DataFrame:
    """The scenarios from files and from the macro model. `macro` has the derived series."""
    filed = {name.casefold() for name in scenarios["scenario"].unique()}
    if twice := [name for name in generated["scenario"].unique() if name.casefold() in filed]:
        raise SettingsError(
            f'The scenario "{twice[0]}" is generated, and is also a file in landing/scenarios/. '
            "Rename one of the two."
        )
    given = SCENARIO_SERIES.stack([scenarios, generated])
    order = _baselines_first(deviations, list(given["scenario"].unique()))
    if given.empty or not (derived or deviations):
        return given
    every = _Scenarios(given, macro, derived)
    for scenario in order:
        every.to_levels(scenario, deviations[scenario])
    columns = {
        (scenario, series): values
        for scenario in every.paths
        for series, values in every.with_derived(scenario).items()
    }
    return SCENARIO_SERIES.conform(every.timeline.rows(columns, ["scenario", "series"]))
