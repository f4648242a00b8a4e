"""Scenarios that share their quarters, as arrays, and the rows of the tables that they make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.cdm.segments import CORPORATE
from creditstress.losses import bands
from creditstress.losses.banks import Lenders
from creditstress.losses.paths import Paths, Segment
from creditstress.scenario_arrays import grid, labelled
from creditstress.tables.validation import LOSS_PERCENTILES

SYSTEM = "(system)"


@dataclass(frozen=True)
class Run:
    """One segment along each of the scenarios."""

    segment: Segment
    origin: int
    paths: Sequence[Paths]

    @cached_property
    def lenders(self) -> Lenders:
        return Lenders.of(self.segment.book, self.origin)

    @cached_property
    def banks(self) -> list[str]:
        return np.array(self.segment.book.banks, dtype=object)[self.lenders.present].tolist()

    @cached_property
    def multiples(self) -> FloatArray:
        return self.lenders.multiples(self.segment.book.borrowed.banks)

    @property
    def kind(self) -> str:
        return "industry" if self.segment.is_industry else "product"

    def each(self, name: str) -> FloatArray:
        """One field of the paths, with the scenarios as its first axis."""
        return np.array([getattr(paths, name) for paths in self.paths])

    def impaired_ratios(self) -> FloatArray:
        """(scenarios, banks, horizon), free of chance."""
        slopes, start = self.segment.book.borrowed.banks, self.segment.book.ratio[self.origin]
        return np.array(
            [self.lenders.impaired_ratios(slopes, start, p.ratio[0]) for p in self.paths]
        )

    def bank_pds(self, pds: FloatArray) -> FloatArray:
        """(scenarios, banks, horizon), from the segment's (scenarios, horizon)."""
        return (self.multiples[:, None] * pds[:, None]).clip(0, 1)


@dataclass(frozen=True)
class Outlook:
    """In its methods, `final` has each segment's PDs after overlays: (scenarios, horizon)."""

    scenarios: Sequence[str]
    quarters: Sequence[str]
    runs: Sequence[Run]

    def _by(self, axis: str, labels: Sequence[object], **columns: np.ndarray | str) -> pd.DataFrame:
        return grid({"scenario": self.scenarios, axis: labels, "quarter": self.quarters}, **columns)

    @cached_property
    def opening(self) -> pd.DataFrame:
        """Each segment's kind and loans at the origin."""
        rows = [(run.segment.name, run.kind, run.lenders.loans.sum()) for run in self.runs]
        return pd.DataFrame(rows, columns=["segment", "kind", "total_loans"])

    def own_pds(self) -> pd.DataFrame:
        """Each segment's PD with any band, and the same for all industries together."""
        draws = {run.segment.name: run.each("pd") for run in self.runs}
        loans = self.opening[self.opening["kind"] == "industry"].set_index("segment")["total_loans"]
        if len(loans):
            weighted = (amount * draws[name].clip(0, 1) for name, amount in loans.items())
            draws[CORPORATE] = sum(weighted) / loans.sum()
        pds = np.stack(list(draws.values()), axis=1)
        own, band = pds[:, :, 0], {}
        if pds.shape[2] > 1:
            lower, upper = bands.percentiles(pds.swapaxes(2, 3), (10, 90))
            band = {"lower_80": np.minimum(lower, own), "upper_80": np.maximum(upper, own)}
        return self._by(
            "segment", list(draws), pd_unadjusted=own.clip(0, 1), bounded=own > 1, **band
        )

    def _by_book(self, runs: Sequence[Run], **columns: Sequence[FloatArray]) -> pd.DataFrame:
        """A row for each scenario, bank of each run, and quarter. A column has a part per run."""
        counts = [len(run.banks) for run in runs]
        shapes = [(len(self.scenarios), count, len(self.quarters)) for count in counts]
        joined = {
            name: np.concatenate(list(map(np.broadcast_to, parts, shapes)), axis=1)
            for name, parts in columns.items()
        }
        rows = self._by("book", range(sum(counts)), **joined)
        book = rows.pop("book").to_numpy()
        run = np.repeat(np.arange(len(runs)), counts)[book]
        return rows.assign(
            bank=labelled([bank for own in runs for bank in own.banks], book),
            segment=labelled([own.segment.name for own in runs], run),
            kind=labelled([own.kind for own in runs], run),
        )

    def losses(self, final: Mapping[str, FloatArray]) -> pd.DataFrame:
        rows = self._by_book(
            self.runs,
            exposure=[run.lenders.loans[:, None] for run in self.runs],
            pd=[run.bank_pds(final[run.segment.name]) for run in self.runs],
            lgd=[run.each("lgd")[:, None] for run in self.runs],
            lgd_multiple=[run.each("lgd_multiple")[:, None] for run in self.runs],
        )
        return rows.assign(loss=rows["pd"] * rows["exposure"] * rows["lgd"])

    def impaired(self) -> pd.DataFrame:
        if not (runs := [run for run in self.runs if run.segment.book.has_stock]):
            return pd.DataFrame()
        ratios = [run.impaired_ratios() for run in runs]
        return self._by_book(runs, impaired_ratio=ratios).dropna(subset="impaired_ratio")

    def bands(
        self, final: Mapping[str, FloatArray], seed: int
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows of `loss_bands` and of `challenger_loss_bands`."""
        banks = pd.Index(sorted({bank for run in self.runs for bank in run.banks}))
        weights = np.zeros((len(banks), len(self.runs)))
        central = np.zeros((len(self.scenarios), len(banks), len(self.quarters)))
        for index, run in enumerate(self.runs):
            own, loans = banks.get_indexer(run.banks), run.lenders.loans
            weights[own, index] = run.multiples * loans
            at_risk = loans[:, None] * run.each("lgd")[:, None]
            central[:, own] += (run.bank_pds(final[run.segment.name]) * at_risk).cumsum(axis=2)
        middle = np.concatenate([central, central.sum(axis=1, keepdims=True)], axis=1)
        drawn = [self._drawn(index, final, weights, seed) for index in range(len(self.scenarios))]
        ends, whole = (np.array(part) for part in zip(*drawn, strict=True))
        rows = self._by(
            "bank",
            [*banks, SYSTEM],
            cumulative_loss=middle,
            lower_80=np.minimum(ends[:, 0], middle),
            upper_80=np.maximum(ends[:, 1], middle),
            upper_98=np.maximum(ends[:, 2], middle),
        )
        return (
            rows.assign(scope=np.where(rows["bank"] == SYSTEM, "system", "bank")),
            grid(
                {"scenario": self.scenarios, "percentile": LOSS_PERCENTILES}, cumulative_loss=whole
            ),
        )

    def _drawn(
        self, scenario: int, final: Mapping[str, FloatArray], weights: FloatArray, seed: int
    ) -> tuple[FloatArray, FloatArray]:
        """One scenario's percentiles. Draws move with their central path under overlays."""
        rates = []
        for run in self.runs:
            paths, pds = run.paths[scenario], final[run.segment.name][scenario]
            some = paths.pd[0] > 0
            moved = paths.pd * np.where(some, pds / np.where(some, paths.pd[0], 1), 1) + ~some * pds
            rates.append(moved.clip(0, 1) * paths.lgd)
        errors, loss_rates = self.runs[0].segment.book.borrowed.errors, np.array(rates)
        recorded = [run.segment.book.has_write_offs for run in self.runs]
        error = np.where(recorded, errors.bank, errors.bank_without_record).mean()
        system = bands.cumulative_draws(weights.sum(axis=0), loss_rates)
        ends = [
            bands.bank_bands(weights, loss_rates, error, seed),
            bands.percentiles(system)[:, None],
        ]
        return np.concatenate(ends, axis=1), bands.percentiles(system[-1], LOSS_PERCENTILES)
