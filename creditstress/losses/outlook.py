"""Scenarios that share their quarters, as arrays, and the rows of the tables that they make."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.cdm.segments import CORPORATE
from creditstress.losses import bands
from creditstress.losses.banks import Lenders
from creditstress.losses.paths import Paths, Segment
from creditstress.scenario_arrays import grid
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

    def bank_pds(self, pds: FloatArray) -> FloatArray:
        """(scenarios, banks, horizon), from the segment's (scenarios, horizon)."""
        return (self.multiples[:, None] * pds[:, None]).clip(0, 1)


@dataclass(frozen=True)
class Outlook:
    """In its methods, `final` has each segment's PDs after overlays: (scenarios, horizon)."""

    scenarios: Sequence[str]
    quarters: Sequence[str]
    runs: Sequence[Run]

    def _by(self, axis: str, labels: Sequence[str], **columns: np.ndarray | str) -> pd.DataFrame:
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

    def losses(self, final: Mapping[str, FloatArray]) -> Iterator[pd.DataFrame]:
        for run in self.runs:
            pds, exposure = run.bank_pds(final[run.segment.name]), run.lenders.loans[:, None]
            lgd, multiple = run.each("lgd")[:, None], run.each("lgd_multiple")[:, None]
            rates = {"pd": pds, "lgd": lgd, "lgd_multiple": multiple, "loss": pds * exposure * lgd}
            labels = {"segment": run.segment.name, "kind": run.kind}
            yield self._by("bank", run.banks, exposure=exposure, **labels, **rates)

    def impaired(self) -> Iterator[pd.DataFrame]:
        for run in (run for run in self.runs if run.segment.book.has_stock):
            slopes, start = run.segment.book.borrowed.banks, run.segment.book.ratio[run.origin]
            own = np.array(
                [run.lenders.impaired_ratios(slopes, start, p.ratio[0]) for p in run.paths]
            )
            yield self._by("bank", run.banks, segment=run.segment.name, impaired_ratio=own).dropna()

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
