"""Scenarios through the loss model: each bank's PDs, LGDs, losses and impaired ratios."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.cdm.losses import lgd_of, main_segment, summarise
from creditstress.cdm.predictors import wide
from creditstress.cdm.reconciliation import adjust_projections
from creditstress.cdm.segments import CORPORATE
from creditstress.losses.economy import Changes
from creditstress.losses.effects import Effects
from creditstress.losses.model import RECOMMENDED, books_of, stored_effects
from creditstress.losses.outlook import Outlook, Run
from creditstress.losses.paths import Segment
from creditstress.losses.scenarios import each_scenario, scenario_changes
from creditstress.reuse import reusable
from creditstress.settings.cdm import LossSettings, Overlay
from creditstress.tables import results
from creditstress.tables.losses import IMPAIRED_PROJECTIONS, LOSS_BANDS, LOSS_BANK_RATES
from creditstress.tables.validation import CHALLENGER_LOSS_BANDS

DRAWS = 1000
_SCENARIOS_AT_ONCE = 50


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


@reusable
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

    def _outlooks(self, loss_scenarios: pd.DataFrame, draws: int) -> Iterator[Outlook]:
        alike: dict[tuple[str, ...], list[tuple[str, Changes]]] = {}
        for name, ahead, changes in each_scenario(loss_scenarios):
            alike.setdefault(tuple(ahead), []).append((name, changes))
        for span, scenarios in alike.items():
            for first in range(0, len(scenarios), _SCENARIOS_AT_ONCE):
                names, paths = zip(*scenarios[first : first + _SCENARIOS_AT_ONCE], strict=True)
                if runs := list(self._runs(quarters.shift(span[0], -1), paths, draws)):
                    yield Outlook(names, span, runs)

    def _runs(self, origin: str, scenarios: Sequence[Changes], draws: int) -> Iterator[Run]:
        for name, segment in self.segments.items():
            book, effects = segment.book, self.effects[name]
            at = book.economy.position(origin)
            if 0 <= at < len(book.ratio) and np.isfinite(book.ratio[at]):
                paths = [segment.paths(effects, at, path, self.seed, draws) for path in scenarios]
                yield Run(segment, at, paths)

    def project(
        self,
        loss_scenarios: pd.DataFrame,
        unreconciled: tuple[str, ...] = (),
        overlays: tuple[Overlay, ...] = (),
        draws: int = DRAWS,
    ) -> Projected:
        """With no `draws` there are no bands. A scenario that starts from no loans has no rows."""
        outlooks = self._outlooks(loss_scenarios, draws)
        each = [self._tables(own, unreconciled, overlays, draws > 0) for own in outlooks]
        return Projected(*(table.stack([own[i] for own in each]) for i, table in enumerate(TABLES)))

    def _tables(
        self,
        outlook: Outlook,
        unreconciled: tuple[str, ...],
        overlays: tuple[Overlay, ...],
        with_bands: bool,
    ) -> Projected:
        labels = {"poisson_lambda": self.poisson_lambda, "model": RECOMMENDED}
        projections = adjust_projections(
            outlook.own_pds().assign(**labels),
            outlook.opening.assign(quarter=quarters.shift(outlook.quarters[0], -1)),
            tuple(name for name in unreconciled if name in set(outlook.opening["segment"])),
            overlays,
        )
        pds = projections["pd"].to_numpy()
        final = {
            str(segment): pds[rows].reshape(len(outlook.scenarios), -1)
            for segment, rows in projections.groupby("segment").indices.items()
        }
        rows = outlook.losses(final).assign(**labels)
        main = main_segment(outlook.opening.rename(columns={"total_loans": "exposure"}))
        banded = outlook.bands(final, self.seed) if with_bands else (pd.DataFrame(),) * 2
        return Projected(
            projections,
            *summarise(projections, rows, main),
            outlook.impaired().assign(**labels),
            _bank_rates(rows),
            *(own.assign(**labels) for own in banded),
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
