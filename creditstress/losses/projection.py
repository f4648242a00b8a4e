"""Scenarios through the loss model: each bank's PDs, LGDs, losses and impaired ratios."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.cdm.losses import lgd_of, main_segment, summarise
from creditstress.cdm.predictors import wide
from creditstress.cdm.reconciliation import adjust_projections
from creditstress.cdm.segments import CORPORATE
from creditstress.losses import bands
from creditstress.losses.banks import Lenders
from creditstress.losses.economy import Changes
from creditstress.losses.effects import Effects
from creditstress.losses.model import RECOMMENDED, books_of, stored_effects
from creditstress.losses.paths import Paths, Segment
from creditstress.losses.scenarios import each_scenario, scenario_changes
from creditstress.settings.cdm import LossSettings, Overlay
from creditstress.tables import results
from creditstress.tables.losses import IMPAIRED_PROJECTIONS, LOSS_BANDS, LOSS_BANK_RATES
from creditstress.tables.validation import CHALLENGER_LOSS_BANDS, LOSS_PERCENTILES

SYSTEM = "(system)"
DRAWS = 1000


class Projected(NamedTuple):
    projections: pd.DataFrame
    expected_losses: pd.DataFrame
    bank_projections: pd.DataFrame
    scenario_summary: pd.DataFrame
    impaired_projections: pd.DataFrame
    loss_bank_rates: pd.DataFrame
    loss_bands: pd.DataFrame
    challenger_loss_bands: pd.DataFrame


TABLES = (
    *(results.PROJECTIONS, results.EXPECTED_LOSSES),
    *(results.BANK_PROJECTIONS, results.SCENARIO_SUMMARY),
    *(IMPAIRED_PROJECTIONS, LOSS_BANK_RATES, LOSS_BANDS, CHALLENGER_LOSS_BANDS),
)


def segments_of(
    loss_books: pd.DataFrame,
    loss_roles: pd.DataFrame,
    macro_series: pd.DataFrame,
    pd_history: pd.DataFrame,
    losses: LossSettings,
) -> dict[str, Segment]:
    """`pd_history` is at one λ, and may be empty."""
    kinds, pds = loss_books.groupby("segment")["kind"].first(), wide(pd_history, "segment", "pd")
    segments = {}
    for name, book in books_of(loss_books, loss_roles, macro_series).items():
        anchored = pds.reindex(index=book.economy.quarters, columns=[name]).to_numpy(float)[:, 0]
        lgd = lgd_of(losses, name, kinds[name])
        segments[name] = Segment(name, book, kinds[name] == "industry", lgd, anchored)
    return segments


@dataclass(frozen=True)
class _Run:
    """One segment along one scenario."""

    segment: Segment
    origin: int
    lenders: Lenders
    paths: Paths

    @cached_property
    def banks(self) -> list[str]:
        return np.array(self.segment.book.banks, dtype=object)[self.lenders.present].tolist()

    @cached_property
    def multiples(self) -> FloatArray:
        return self.lenders.multiples(self.segment.book.borrowed.banks)

    def by_bank(self, ahead: list[str], **columns: FloatArray | str) -> pd.DataFrame:
        """A row for each bank and quarter, from columns that broadcast to (banks, horizon)."""
        shape = (len(self.banks), len(ahead))
        labels = {"bank": np.repeat(self.banks, len(ahead)), "quarter": ahead * len(self.banks)}
        values = {name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()}
        return pd.DataFrame({"segment": self.segment.name, **labels, **values})

    def losses(self, ahead: list[str], pds: FloatArray) -> pd.DataFrame:
        own, exposure = (self.multiples[:, None] * pds).clip(0, 1), self.lenders.loans[:, None]
        kind, lgd = "industry" if self.segment.is_industry else "product", self.paths.lgd
        rates = {"pd": own, "lgd": lgd, "lgd_multiple": self.paths.lgd_multiple}
        return self.by_bank(ahead, kind=kind, exposure=exposure, loss=own * exposure * lgd, **rates)

    def impaired(self, ahead: list[str]) -> pd.DataFrame:
        book = self.segment.book
        start, path = book.ratio[self.origin], self.paths.ratio[0]
        ratios = self.lenders.impaired_ratios(book.borrowed.banks, start, path)
        return self.by_bank(ahead, impaired_ratio=ratios).dropna()


def _own_pds(runs: list[_Run]) -> Iterator[tuple[str, str, float, FloatArray]]:
    """Each segment's name, kind, loans and draws of its PD, and the same for all industries."""
    industries = []
    for run in runs:
        loans, pds = run.lenders.loans.sum(), run.paths.pd
        yield run.segment.name, "industry" if run.segment.is_industry else "product", loans, pds
        if run.segment.is_industry:
            industries.append((loans, pds.clip(0, 1)))
    if industries:
        weights, draws = zip(*industries, strict=True)
        yield CORPORATE, "aggregate", sum(weights), np.average(draws, axis=0, weights=weights)


@dataclass(frozen=True)
class LossModel:
    segments: Mapping[str, Segment]
    effects: Mapping[str, Effects]
    poisson_lambda: float
    seed: int

    @classmethod
    def of(
        cls,
        loss_books: pd.DataFrame,
        loss_roles: pd.DataFrame,
        macro_series: pd.DataFrame,
        pd_history: pd.DataFrame,
        loss_effects: pd.DataFrame,
        loss_covariances: pd.DataFrame,
        losses: LossSettings,
        poisson_lambda: float,
        seed: int,
    ) -> "LossModel":
        segments = segments_of(loss_books, loss_roles, macro_series, pd_history, losses)
        return cls(segments, stored_effects(loss_effects, loss_covariances), poisson_lambda, seed)

    def _runs(self, origin: str, changes: Changes, draws: int) -> Iterator[_Run]:
        for name, segment in self.segments.items():
            book = segment.book
            at = book.economy.position(origin)
            if 0 <= at < len(book.ratio) and np.isfinite(book.ratio[at]):
                paths = segment.paths(self.effects[name], at, changes, self.seed, draws)
                yield _Run(segment, at, Lenders.of(book, at), paths)

    def project(
        self,
        loss_scenarios: pd.DataFrame,
        unreconciled: tuple[str, ...] = (),
        overlays: tuple[Overlay, ...] = (),
        draws: int = DRAWS,
    ) -> Projected:
        """With no `draws` there are no bands. A scenario that starts from no loans has no rows."""
        each = [
            self._scenario(name, ahead, runs, unreconciled, overlays)
            for name, ahead, changes in each_scenario(loss_scenarios)
            if (runs := list(self._runs(quarters.shift(ahead[0], -1), changes, draws)))
        ]
        return Projected(*(table.stack([own[i] for own in each]) for i, table in enumerate(TABLES)))

    def _scenario(
        self,
        name: str,
        ahead: list[str],
        runs: list[_Run],
        unreconciled: tuple[str, ...],
        overlays: tuple[Overlay, ...],
    ) -> Projected:
        labels = {"scenario": name, "poisson_lambda": self.poisson_lambda, "model": RECOMMENDED}
        projections = _projections(runs, ahead, labels, unreconciled, overlays)
        final = {s: rows["pd"].to_numpy() for s, rows in projections.groupby("segment")}
        rows = pd.concat([run.losses(ahead, final[run.segment.name]) for run in runs])
        rows = rows.assign(**labels)
        filed = [run.impaired(ahead) for run in runs if run.segment.book.has_stock]
        banded = _bands(runs, final, rows, self.seed) if len(runs[0].paths.pd) > 1 else None
        return Projected(
            projections,
            *summarise(projections, rows, main_segment(rows)),
            IMPAIRED_PROJECTIONS.stack([own.assign(**labels) for own in filed]),
            _bank_rates(rows),
            *(own.assign(**labels) for own in banded or (pd.DataFrame(), pd.DataFrame())),
        )


def _projections(
    runs: list[_Run],
    ahead: list[str],
    labels: Mapping[str, object],
    unreconciled: tuple[str, ...],
    overlays: tuple[Overlay, ...],
) -> pd.DataFrame:
    names, kinds, loans, draws = zip(*_own_pds(runs), strict=True)
    pds = np.concatenate(draws, axis=1)
    own = {"segment": np.repeat(names, len(ahead)), "quarter": ahead * len(names)}
    own |= {"pd_unadjusted": pds[0].clip(0, 1), "bounded": pds[0] > 1}
    if len(pds) > 1:
        lower, upper = bands.percentiles(pds.T, (10, 90))
        own |= {"lower_80": np.minimum(lower, pds[0]), "upper_80": np.maximum(upper, pds[0])}
    opening = pd.DataFrame({"segment": names, "kind": kinds, "total_loans": loans})
    return adjust_projections(
        pd.DataFrame({**own, **labels}),
        opening.assign(quarter=quarters.shift(ahead[0], -1)),
        tuple(name for name in unreconciled if name in names),
        tuple(overlay for overlay in overlays if overlay.scenario == labels["scenario"]),
    )


def _bank_rates(rows: pd.DataFrame) -> pd.DataFrame:
    """`rows`, and each bank's industries together."""
    firms = rows[rows["kind"] == "industry"]
    defaults = firms["pd"] * firms["exposure"]
    firms = firms.assign(defaults=defaults, severe=defaults * firms["lgd_multiple"])
    sums = firms.groupby(["scenario", "bank", "quarter"])[["exposure", "defaults", "severe"]].sum()
    corporate = sums[sums["exposure"] > 0].assign(
        segment=CORPORATE,
        pd=lambda own: own["defaults"] / own["exposure"],
        lgd_multiple=lambda own: (own["severe"] / own["defaults"]).fillna(1),
    )
    return LOSS_BANK_RATES.stack([rows, corporate.reset_index()])


def _bands(
    runs: list[_Run], final: Mapping[str, FloatArray], rows: pd.DataFrame, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Draws move with their central path under overlays."""
    central = rows.groupby(["bank", "quarter"])["loss"].sum().unstack().cumsum(axis=1)
    weights, rates = np.zeros((len(central), len(runs))), []
    for index, run in enumerate(runs):
        weights[central.index.get_indexer(run.banks), index] = run.multiples * run.lenders.loans
        draws, pds = run.paths.pd, final[run.segment.name]
        moved = np.where(
            draws[0] > 0, draws * pds / np.where(draws[0] > 0, draws[0], 1), draws + pds
        )
        rates.append(moved.clip(0, 1) * run.paths.lgd)
    loss_rates, errors = np.array(rates), runs[0].segment.book.borrowed.errors
    recorded = [run.segment.book.has_write_offs for run in runs]
    error = np.where(recorded, errors.bank, errors.bank_without_record).mean()
    system = bands.cumulative_draws(weights.sum(axis=0), loss_rates)
    ends = np.concatenate(
        [bands.bank_bands(weights, loss_rates, error, seed), bands.percentiles(system)[:, None]],
        axis=1,
    )
    middle, horizon = np.vstack([central, central.sum()]), central.shape[1]
    by_quarter = {
        "scope": np.repeat(["bank"] * len(central) + ["system"], horizon),
        "bank": np.repeat([*central.index, SYSTEM], horizon),
        "quarter": list(central.columns) * len(middle),
        "cumulative_loss": middle.ravel(),
        "lower_80": np.minimum(ends[0], middle).ravel(),
        "upper_80": np.maximum(ends[1], middle).ravel(),
        "upper_98": np.maximum(ends[2], middle).ravel(),
    }
    whole = bands.percentiles(system[-1], LOSS_PERCENTILES)
    return (
        pd.DataFrame(by_quarter),
        pd.DataFrame({"percentile": LOSS_PERCENTILES, "cumulative_loss": whole}),
    )


def project_losses(
    loss_books: pd.DataFrame,
    loss_roles: pd.DataFrame,
    macro_series: pd.DataFrame,
    pd_history: pd.DataFrame,
    loss_effects: pd.DataFrame,
    loss_covariances: pd.DataFrame,
    scenario_series: pd.DataFrame,
    losses: LossSettings,
    poisson_lambda: float,
    seed: int,
    unreconciled: tuple[str, ...],
    overlays: tuple[Overlay, ...],
) -> tuple[pd.DataFrame, ...]:
    """The frames of `TABLES`, then `loss_scenarios`."""
    history = (loss_books, loss_roles, macro_series, pd_history)
    model = LossModel.of(*history, loss_effects, loss_covariances, losses, poisson_lambda, seed)
    changes = scenario_changes(scenario_series, macro_series, loss_roles)
    return *model.project(changes, unreconciled, overlays), changes
