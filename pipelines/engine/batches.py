"""A step along many scenarios, a batch at a time, so that no table is ever in memory whole."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

import pandas as pd

from assets.step import Step
from creditstress.audit.seals import Document
from quality.declared import declared_verdicts
from quality.suites import call, call_step, measured_verdicts
from quality.verdicts import Verdict
from resources.store import Store

SCENARIOS_AT_ONCE = 25


def batch_ends(store: Store, along: Mapping[str, str]) -> list[str]:
    """Each batch's last scenario. `along` has the hashes of the inputs that have scenarios."""
    names = sorted(set().union(*(store.labels(found, "scenario") for found in along.values())))
    return [*names[SCENARIOS_AT_ONCE - 1 : -1 : SCENARIOS_AT_ONCE], *names[-1:]]


def in_batches(
    step: Step, store: Store, fixed: Mapping[str, Any], along: Mapping[str, str], ends: list[str]
) -> tuple[dict[str, Document], list[Verdict]]:
    """The outputs and verdicts that one call with every scenario would give."""
    measures: list[list[pd.DataFrame]] = [[] for _ in step.rules]
    with ExitStack() as stack:
        drafts = {a: stack.enter_context(store.drafting(t)) for a, t in step.assets.items()}
        parts = {
            name: stack.enter_context(closing(store.parts(found, "scenario", ends)))
            for name, found in along.items()
        }
        for _ in ends:
            values = {**fixed, **{name: next(own) for name, own in parts.items()}}
            made = zip(step.outputs, call_step(step.function, values), strict=True)
            values |= {table.name: table.conform(frame) for table, frame in made}
            frames = {asset: (table, values[table.name]) for asset, table in step.assets.items()}
            declared = declared_verdicts(frames, step.suite)
            if any(verdict.refuses for verdict in declared):
                return {}, declared
            for asset, (_, frame) in frames.items():
                drafts[asset].add(frame)
            for rule, own in zip(step.rules, measures, strict=True):
                own.append(call(rule.measure, values))
        pooled = [(r, r.pooled(own)) for r, own in zip(step.rules, measures, strict=True)]
        verdicts = [replace(v, examined=drafts[v.asset].rows) for v in declared]
        verdicts += measured_verdicts(step.main_asset, pooled, fixed, step.suite)
        if any(verdict.refuses for verdict in verdicts):
            return {}, verdicts
        return {
            asset: {"table": draft.table.name, "hash": store.put_draft(draft), "rows": draft.rows}
            for asset, draft in drafts.items()
        }, verdicts
