"""Running one step: recall it, or else load, compute, check and store."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from assets.graph import Graph
from assets.step import EachFile, Every, Files, Step
from creditstress.audit.seals import Document, digest
from creditstress.landed import LandedFile
from creditstress.reuse import reusing
from creditstress.tables.schema import Table
from pipelines.engine import batches, by_scenario
from pipelines.engine.failures import explain
from pipelines.engine.fingerprint import recipe
from pipelines.engine.records import Record, verdict_entry, verdict_from
from quality.declared import AS_DECLARED, FEED_CHECKS, declared_verdicts, feed_verdicts
from quality.suites import call_step, check_of, parameters, rule_verdicts
from quality.verdicts import Check, Verdict, judge
from resources.memo import Memo
from resources.store import Store


def checks_of(step: Step) -> list[tuple[str, Check]]:
    """Each check that a successful run of the step gives a verdict on, with its asset."""
    own = [*(FEED_CHECKS if step.feed else ()), *map(check_of, step.rules)]
    return [(step.main_asset, check) for check in own] + [(a, AS_DECLARED) for a in step.assets]


def _blocked(verdicts: list[Verdict]) -> bool:
    return any(verdict.refuses for verdict in verdicts)


class Executor:
    """`locate` finds a landed file from its name and hash. Without a `memo`, all is computed."""

    def __init__(
        self, graph: Graph, store: Store, memo: Memo | None, locate: Callable[[str, str], Path]
    ) -> None:
        self.graph, self.store, self._memo, self._locate = graph, store, memo, locate
        self._recipe = cache(lambda name: recipe(graph.by_name[name]))

    def blank(self, step: Step, hashes: Mapping[str, str]) -> Record:
        """The record of a step that has not run, under the key that its result will have."""
        made_by = self._recipe(step.name)
        inputs = {asset: hashes[asset] for asset in self.graph.upstream(step)}
        return Record(
            step.name, digest([made_by, self.graph.sources[step.name], inputs]), made_by, inputs
        )

    def recall(self, blank: Record) -> Record | None:
        entry = self._memo.recall(blank.key) if self._memo else None
        if entry is None:
            return None
        verdicts = [verdict_from(verdict) for verdict in entry["verdicts"]]
        return replace(blank, outputs=entry["outputs"], verdicts=verdicts)

    def execute(self, step: Step, hashes: Mapping[str, str]) -> Record:
        blank = self.blank(step, hashes)
        if recalled := self.recall(blank):
            return recalled
        began = time.perf_counter()
        self.store.keep_only(blank.inputs.values())
        record = replace(blank, verdicts=[], computed=True)
        try:
            with reusing():
                outputs = self._compute(step, blank, record.verdicts)
            if self._memo:
                self._memo.keep(blank.key, outputs, list(map(verdict_entry, record.verdicts)))
            record = replace(record, outputs=outputs)
        except Exception as error:
            record = replace(record, error=explain(error))
        return replace(record, seconds=round(time.perf_counter() - began, 3))

    def run_all(self, hashes: Mapping[str, str]) -> Iterator[Record]:
        """Every step whose inputs exist, given the hashes of the landing assets."""
        known = dict(hashes)
        for step in self.graph.steps:
            if all(asset in known for asset in self.graph.upstream(step)):
                record = self.execute(step, known)
                known |= record.hashes
                yield record

    def _compute(self, step: Step, blank: Record, verdicts: list[Verdict]) -> dict[str, Document]:
        """Each rule runs once what it reads exists, and a blocking failure stops the step there."""
        if step.only_with and self.store.get(blank.inputs[step.only_with]).empty:
            verdicts += [judge(asset, check, 0, []) for asset, check in checks_of(step)]
            return {asset: self.keep(table.empty(), table) for asset, table in step.assets.items()}
        functions = (step.function, *(rule.measure for rule in step.rules))
        wanted = {name for function in functions for name in parameters(function)}
        wanted &= set(step.inputs)
        along = self._along_scenarios(step, wanted, blank) if step.batched else {}
        if len(ends := batches.batch_ends(self.store, along)) > 1:
            fixed = dict(step.arguments) | self._load(step, wanted - set(along), blank.inputs)
            outputs, verdicts[:] = batches.in_batches(step, self.store, fixed, along, ends)
            return outputs
        values = dict(step.arguments) | self._load(step, wanted, blank.inputs)
        waiting = list(step.rules)

        def refused(pending: set[str]) -> bool:
            due = [rule for rule in waiting if not pending & set(parameters(rule.measure))]
            waiting[:] = [rule for rule in waiting if rule not in due]
            verdicts.extend(
                rule_verdicts(step.main_asset, due, values, step.suite, _blocked(verdicts))
            )
            return _blocked(verdicts)

        made = {table.name for table in step.outputs}
        if refused(made | {"rows"}):
            return {}
        frames = self._apply(step, blank, values)
        if step.feed:
            values["rows"] = frames.pop()
            verdicts += feed_verdicts(step.main_asset, step.feed, values["rows"])
            if refused(made):
                return {}
        values |= {t.name: t.conform(frame) for t, frame in zip(step.outputs, frames, strict=True)}
        declared = {asset: (table, values[table.name]) for asset, table in step.assets.items()}
        verdicts += declared_verdicts(declared, step.suite)
        if _blocked(verdicts) or refused(set()):
            return {}
        outputs = {asset: self.keep(values[t.name], t) for asset, t in step.assets.items()}
        if self._memo and step.by_scenario:
            read = {asset: {"hash": blank.inputs[asset]} for asset in self._scenario_assets(step)}
            self._memo.keep(self._key_but_scenarios(step, blank), read | outputs, [])
        return outputs

    def keep(self, frame: pd.DataFrame, table: Table, durable: bool = True) -> Document:
        found = self.store.put(frame, table, durable)
        return {"table": table.name, "hash": found, "rows": len(frame)}

    def _load(self, step: Step, names: Iterable[str], hashes: Mapping[str, str]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name in names:
            source, keys = step.inputs[name], self.graph.sources[step.name][name]
            frames = [self.store.get(hashes[key]) for key in keys]
            if isinstance(source, Files | EachFile):
                listed = zip(frames[0]["file"], frames[0]["sha256"], strict=True)
                values[name] = tuple(LandedFile(f, sha, self._locate(f, sha)) for f, sha in listed)
            else:
                table = source.table if isinstance(source, Every) else self.graph.tables[keys[0]]
                values[name] = frames[0] if len(frames) == 1 else table.stack(frames)
        return values

    def _apply(self, step: Step, blank: Record, values: dict[str, Any]) -> list[pd.DataFrame]:
        each = [name for name, source in step.inputs.items() if isinstance(source, EachFile)]
        if not each:
            return self._call_for_changes(step, blank, values) or call_step(step.function, values)
        (name,) = each
        listing = self.graph.sources[step.name][name]
        others = {asset: found for asset, found in blank.inputs.items() if asset not in listing}
        parts = [
            self._call_once(
                digest([blank.recipe, others, file.name, file.sha256]), step, values | {name: file}
            )
            for file in values[name]
        ]
        return [table.stack([part[i] for part in parts]) for i, table in enumerate(step.outputs)]

    def _scenario_assets(self, step: Step) -> set[str]:
        return {a for a in self.graph.upstream(step) if "scenario" in self.graph.tables[a].names}

    def _along_scenarios(self, step: Step, names: set[str], blank: Record) -> dict[str, str]:
        sources, varying = self.graph.sources[step.name], self._scenario_assets(step)
        return {n: blank.inputs[a] for n in sorted(names) for a in sources[n] if a in varying}

    def _key_but_scenarios(self, step: Step, blank: Record) -> str:
        varying = self._scenario_assets(step)
        fixed = {asset: found for asset, found in blank.inputs.items() if asset not in varying}
        return digest(["by scenario", blank.recipe, self.graph.sources[step.name], fixed])

    def _call_for_changes(
        self, step: Step, blank: Record, values: dict[str, Any]
    ) -> list[pd.DataFrame] | None:
        if not (self._memo and step.by_scenario):
            return None
        if not (entry := self._memo.recall(self._key_but_scenarios(step, blank))):
            return None
        hashes = {asset: made["hash"] for asset, made in entry["outputs"].items()}
        sources, varying = self.graph.sources[step.name], self._scenario_assets(step)
        names = [n for n in parameters(step.function) if varying & set(sources.get(n, ()))]
        earlier = by_scenario.Earlier(
            self._load(step, names, hashes),
            {table: self.store.get(hashes[asset]) for asset, table in step.assets.items()},
        )
        shared = step.by_scenario.shared
        try:
            return by_scenario.updated(
                step.by_scenario,
                earlier,
                {name: values[name] for name in names},
                lambda rest: call_step(step.function, values | rest | {"done": shared}),
            )
        except Exception:  # with every scenario, it will succeed or give the true cause
            return None

    def _call_once(self, key: str, step: Step, values: dict[str, Any]) -> list[pd.DataFrame]:
        if self._memo and (entry := self._memo.recall(key)):
            return [self.store.get(made["hash"]) for made in entry["outputs"].values()]
        made = zip(step.outputs, call_step(step.function, values), strict=True)
        frames = {table: table.conform(frame) for table, frame in made}
        if self._memo:
            parts = {t.name: self.keep(frame, t, durable=False) for t, frame in frames.items()}
            self._memo.keep(key, parts, [])
        return list(frames.values())
