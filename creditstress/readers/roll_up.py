"""A return's lines summed into segments. Subtotals are reconciled, and never added in."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.names import name_key
from creditstress.readers.account.totals import agrees, rounding_step
from creditstress.readers.hierarchy import LEFT_OUT, Hierarchy
from creditstress.readers.notes import Notes, listed, quoted
from creditstress.readers.task import Task
from creditstress.readers.words import is_total, label_key, slug

AMOUNTS = ["total_loans", "impaired_loans"]
_ALL = ("corporate", "all", "all_industries", "all_products", "all_banks", "ensemble", "totaux")
# OSFI's open data lists its totals among the banks, under these numbers.
_OSFI_TOTALS = ("1000000", "1000001", "1000002")


@dataclass(frozen=True)
class _Line:
    """`path` runs from the line out to its segment; `record` is its first row."""

    path: tuple[str, ...]
    amounts: FloatArray
    record: dict[str, Any]


def without_bank_totals(rows: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    banks = list(rows["bank"].dropna().unique())
    totals = [b for b in banks if b in _OSFI_TOTALS or slug(b) in _ALL or _is_bank_total(b)]
    if not totals or len(totals) == len(banks):
        return rows
    notes.understood(f"Left out, as totals over banks: {listed(totals)}.")
    return rows[~rows["bank"].isin(totals)]


def _is_bank_total(name: str) -> bool:
    words = set(slug(name).split("_"))
    return is_total(name) and (
        len(words) == 1 or bool(words & {"banks", "banques", "grand", "all"})
    )


def roll_up(rows: pd.DataFrame, label: str, task: Task) -> pd.DataFrame:
    """One row per quarter, bank and segment. Rows that need no summing pass through as they are."""
    named = rows.dropna(subset=label).drop_duplicates(label)
    hierarchy = Hierarchy(dict(zip(named[label], named["row"], strict=True)), task)
    hierarchy.describe(task)
    paths = hierarchy.paths
    totals = {x for x, path in paths.items() if len(path) == 1 and _is_sum_of_all(path[0])}
    if len(totals) == len(paths):
        totals = set()
    if not (totals or task.source.sum_over or any(len(path) > 1 for path in paths.values())):
        return rows.assign(**{label: rows[label].map({x: path[0] for x, path in paths.items()})})
    placed = rows[["quarter", "bank", label]].notna().all(axis=1)
    summing = _Summing(label, hierarchy, totals, rounding_step(rows[AMOUNTS].to_numpy()), task)
    filings: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for record in rows[placed].to_dict("records"):
        filings.setdefault((record["quarter"], name_key(record["bank"])), []).append(record)
    summed = pd.DataFrame([row for filing in filings.values() for row in summing.segments(filing)])
    return pd.concat([summed, rows[~placed]]).sort_values("row", kind="stable")


def _is_sum_of_all(label: str) -> bool:
    return is_total(label) or slug(label) in _ALL


@dataclass(frozen=True)
class _Summing:
    label: str
    hierarchy: Hierarchy
    totals: set[str]
    step: float
    task: Task

    def fault(self, record: dict[str, Any], message: str) -> None:
        with self.task.notes.recording(record["sheet"] if pd.notna(record["sheet"]) else None):
            self.task.notes.repeated("lines that do not add up", message, record["row"])

    def segments(self, filing: list[dict[str, Any]]) -> list[dict[str, Any]]:
        lines = self._lines([r for r in filing if r[self.label] not in self.totals])
        names = dict.fromkeys(line.path[-1] for line in lines)
        sums = [self._sum([x for x in lines if x.path[-1] == name], 1) for name in names]
        self._reconcile_totals(filing, sums, len(lines))
        return [
            line.record | {self.label: line.path[0]} | dict(zip(AMOUNTS, line.amounts, strict=True))
            for line in sums
            if line.path[0] != LEFT_OUT
        ]

    def _lines(self, records: list[dict[str, Any]]) -> list[_Line]:
        """A line for each label, its parts under `sum_over` added up."""
        parts: dict[tuple[str, ...], dict[tuple[str, ...], _Line]] = {}
        for record in records:
            path = self.hierarchy.paths[record[self.label]]
            part = tuple(label_key(str(record[name])) for name in self.task.source.sum_over)
            line = _Line(path, np.array([record[name] for name in AMOUNTS], float), record)
            first = parts.setdefault(tuple(map(label_key, path)), {}).setdefault(part, line)
            if first is not line:
                self.fault(
                    record, f"{quoted(path[0])} repeats row {first.record['row']}. Remove one."
                )
            elif len(path) > 1 or part:
                self._check_before_summing(line)
        return [self._whole(found) for found in parts.values()]

    def _check_before_summing(self, line: _Line) -> None:
        total, impaired = line.amounts
        if total < 0 or impaired < 0:
            self.fault(line.record, "An amount is negative. Correct that row.")
        elif impaired > total:
            self.fault(
                line.record,
                f"impaired_loans ({impaired:,.15g}) exceeds total_loans ({total:,.15g}). "
                "Check the units of that row.",
            )

    def _whole(self, parts: dict[tuple[str, ...], _Line]) -> _Line:
        first = next(iter(parts.values()))
        stated = [line for part, line in parts.items() if part and all(map(_is_sum_of_all, part))]
        pieces = [line for part, line in parts.items() if not any(map(_is_sum_of_all, part))]
        return _Line(first.path, self._settle(stated[0] if stated else None, pieces), first.record)

    def _sum(self, lines: list[_Line], depth: int) -> _Line:
        """The lines whose paths agree in their last `depth` names, as one."""
        own = next((line for line in lines if len(line.path) == depth), None)
        branches: dict[str, list[_Line]] = {}
        for line in lines:
            if len(line.path) > depth:
                branches.setdefault(line.path[-depth - 1], []).append(line)
        parts = [self._sum(branch, depth + 1) for branch in branches.values()]
        return _Line(lines[0].path[-depth:], self._settle(own, parts), (own or lines[0]).record)

    def _settle(self, own: _Line | None, parts: list[_Line]) -> FloatArray:
        """The subtotal where there is one, and otherwise the sum, which a missing part voids."""
        columns = np.array([part.amounts for part in parts]).reshape(-1, len(AMOUNTS)).T
        added = np.array([math.fsum(column) if len(parts) else np.nan for column in columns])
        if own is None:
            return added
        for name, stated, total, column in zip(AMOUNTS, own.amounts, added, columns, strict=True):
            known = column[~np.isnan(column)]
            # Where some lines lack the amount, the others may still not exceed their subtotal.
            comparable = not np.isnan(stated) and (not np.isnan(total) or known.sum() > stated)
            if comparable and not agrees(stated, list(known), self.step):
                self.fault(
                    own.record,
                    f"The subtotal {quoted(own.path[0])} has {name} of {stated:,.15g}, but its "
                    f"lines ({listed(part.path[0] for part in parts)}) add up to "
                    f"{known.sum():,.15g}. Correct the filing; or, if it is a line of its own, "
                    "map it to itself in `labels`.",
                )
        return np.where(np.isnan(own.amounts), added, own.amounts)

    def _reconcile_totals(
        self, filing: list[dict[str, Any]], sums: list[_Line], lines: int
    ) -> None:
        """A total must be that of the whole filing, or of a run of rows just above it."""
        for position, record in enumerate(filing):
            if record[self.label] not in self.totals:
                continue
            above = [r for r in filing[:position] if r[self.label] not in self.totals]
            for index, name in enumerate(AMOUNTS):
                whole = [line.amounts[index] for line in sums] + [0.0] * (lines - len(sums))
                runs = [whole, *([r[name] for r in above[i:]] for i in range(len(above)))]
                known = not np.isnan([record[name], *whole]).any()
                if known and not any(agrees(record[name], run, self.step) for run in runs):
                    self.fault(
                        record,
                        f"{quoted(record[self.label])} has {name} of {record[name]:,.15g}, but the "
                        f"lines add up to {sum(whole):,.15g}. Correct the filing, or say in "
                        '`labels` which lines are part of it ("" leaves a line out).',
                    )
