"""Running the steps that lie between a changed asset and a wanted one, in memory."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from assets.graph import Graph
from assets.step import EachFile, Every, Files, Step
from assets.what_if.lgd import LgdChange
from assets.what_if.published import Published
from creditstress.errors import InputError
from creditstress.reuse import Kept, reusing, same
from creditstress.tables.schema import Table
from quality.declared import declared_verdicts, feed_verdicts
from quality.suites import call, parameters, rule_verdicts
from quality.verdicts import Finding, Verdict

Frames = dict[str, pd.DataFrame]
Recent = dict[str, tuple[dict[str, Any], Frames]]

_MOST_SHOWN = 5


def refuse(findings: list[Finding]) -> None:
    lines = list(dict.fromkeys(map(str, findings)))
    if len(lines) > _MOST_SHOWN:
        lines[_MOST_SHOWN:] = [f"… and {len(lines) - _MOST_SHOWN:,} more."]
    if lines:
        raise InputError("\n".join(lines))


@dataclass
class Walk:
    """An asset is computed if it depends on one that is `given`, and is otherwise the release's.

    One that an older release lacks is computed too. `lgd` alters what the steps read and make,
    and `arguments` go to any function that takes them. If `checked`, each step's rules are
    judged, but those that `forgives` picks are never refused. `recent` keeps each step's last
    result from one walk to the next, and `kept` the work inside a step that no scenario changes.
    """

    published: Published
    graph: Graph
    given: Frames
    checked: bool = True
    forgives: Callable[[Step], bool] = lambda _: False
    lgd: LgdChange | None = None
    arguments: Mapping[str, Any] = field(default_factory=dict)
    left_out: Collection[str] = ()
    recent: Recent = field(default_factory=dict)
    kept: Kept = field(default_factory=dict)
    verdicts: list[Verdict] = field(default_factory=list, init=False)
    _made: Frames = field(default_factory=dict, init=False)

    @cached_property
    def _changed(self) -> set[str]:
        changed = set(self.given)
        for step in self.graph.steps:
            if changed.intersection(self.graph.upstream(step)):
                changed |= set(step.assets)
        return changed

    def asset(self, key: str) -> pd.DataFrame:
        if key in self.given:
            return self.given[key]
        if key not in self._made:
            stored = None if key in self._changed else self._stored(key)
            self._made |= self._run(self.graph.producer[key]) if stored is None else {key: stored}
        return self._made[key]

    def table(self, name: str) -> pd.DataFrame:
        """Every asset that holds the table, stacked. Without one, a frame with no columns."""
        keys = [key for key, table in self.graph.tables.items() if table.name == name]
        if not keys:
            return pd.DataFrame()
        return self.graph.tables[keys[0]].stack([self.asset(k) for k in self._kept(keys)])

    def _kept(self, keys: Collection[str]) -> list[str]:
        return [key for key in keys if key not in self.left_out]

    def _stored(self, key: str) -> pd.DataFrame | None:
        stored = self.published.asset(key)
        whole = stored is not None and list(stored) == self.graph.tables[key].names
        return stored if whole else None

    def _input(self, step: Step, name: str) -> Any:
        source, keys = step.inputs[name], self.graph.sources[step.name][name]
        if isinstance(source, Files | EachFile):
            return self.published.files(source.folder)
        table = source.table if isinstance(source, Every) else self.graph.tables[keys[0]]
        keys = tuple(self._kept(keys) if isinstance(source, Every) else keys)
        frames = [*map(self.asset, keys), *self._shared_rows(step, table, keys)]
        return frames[0] if len(frames) == 1 else table.stack(frames)

    def _shared_rows(self, step: Step, table: Table, keys: Collection[str]) -> list[pd.DataFrame]:
        """The published rows of the other scenarios that the step reads, such as a baseline."""
        if not (step.by_scenario and step.by_scenario.shared and "scenario" in table.names):
            return []
        found = []
        for key in self._changed.intersection(keys):
            if (stored := self._stored(key)) is not None:
                lacking = step.by_scenario.shared - set(self.asset(key)["scenario"].unique())
                found.append(stored[stored["scenario"].isin(lacking)])
        return [rows for rows in found if len(rows)]

    def _run(self, step: Step) -> Frames:
        if step.only_with and self.asset(step.only_with).empty:
            return {asset: table.empty() for asset, table in step.assets.items()}
        rules = step.rules if self.checked else ()
        wanted = {n for f in (step.function, *(r.measure for r in rules)) for n in parameters(f)}
        values = {**step.arguments, **self.arguments}
        values |= {name: self._input(step, name) for name in step.inputs if name in wanted}
        values = self.lgd.before(step, values) if self.lgd else values
        if step.by_scenario:
            values["done"] = step.by_scenario.shared - set(self.published.scenarios)
        later = {"rows", *(table.name for table in step.outputs)}
        first = [rule for rule in rules if not later & set(parameters(rule.measure))]
        self._judge(step, rule_verdicts(step.main_asset, first, values, as_suite=False))
        made = self._call(step, values)
        if self.checked:
            if step.feed:
                self._judge(step, feed_verdicts(step.main_asset, step.feed, made["rows"], False))
            declared = {asset: (t, made[t.name]) for asset, t in step.assets.items()}
            self._judge(step, declared_verdicts(declared, suite=False))
        rest = [rule for rule in rules if rule not in first]
        self._judge(step, rule_verdicts(step.main_asset, rest, values | made, as_suite=False))
        made = self.lgd.after(made) if self.lgd else made
        return {asset: made[table.name] for asset, table in step.assets.items()}

    def _call(self, step: Step, values: dict[str, Any]) -> Frames:
        read = {name: values[name] for name in parameters(step.function) if name in values}
        before, made = self.recent.get(step.name, ({}, {}))
        if made and before.keys() == read.keys() and all(same(before[n], read[n]) for n in read):
            return made
        each = [name for name, source in step.inputs.items() if isinstance(source, EachFile)]
        calls = [read | {each[0]: file} for file in read[each[0]]] if each else [read]
        with reusing(self.kept):
            results = [call(step.function, one) for one in calls]
        parts = [[one] if isinstance(one, pd.DataFrame) else list(one) for one in results]
        made = {
            table.name: table.stack([p[i] for p in parts]) if each else table.conform(parts[0][i])
            for i, table in enumerate(step.outputs)
        }
        if step.feed:
            made["rows"] = parts[0][-1]
        self.recent[step.name] = read, made
        return made

    def _judge(self, step: Step, verdicts: list[Verdict]) -> None:
        if not self.forgives(step):
            refuse([found for one in verdicts if one.refuses for found in one.findings])
        self.verdicts += [verdict for verdict in verdicts if not verdict.passed]
