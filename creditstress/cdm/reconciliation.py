"""Industries made to add up to the aggregate (Technical Report 122, §4), then overlays."""

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import BoolArray, FloatArray
from creditstress.cdm.segments import CORPORATE, require_segments
from creditstress.scenario_arrays import grid
from creditstress.settings.cdm import Overlay
from creditstress.tables.results import PROJECTIONS


def origins(projections: pd.DataFrame) -> pd.DataFrame:
    """Each scenario and its `origin`, the quarter before its first."""
    scenario, scenarios = pd.factorize(projections["scenario"], sort=True)
    quarter, dates = pd.factorize(projections["quarter"], sort=True)
    first = np.full(len(scenarios), len(dates))
    np.minimum.at(first, scenario, quarter)
    before = [quarters.shift(date, -1) for date in dates[first]]
    return pd.DataFrame({"scenario": scenarios, "origin": before}, dtype="str")


class _Sector:
    """Which rows of a projection form one corporate sector: one scenario, λ, model and quarter."""

    def __init__(
        self, rows: pd.DataFrame, segment_loans: pd.DataFrame, unreconciled: tuple[str, ...]
    ) -> None:
        scenario, scenarios = pd.factorize(rows["scenario"])
        segment, segments = pd.factorize(rows["segment"])
        loans = segment_loans.rename(columns={"quarter": "origin"})
        opening = grid({"scenario": scenarios, "segment": segments})
        opening = opening.merge(origins(rows), on="scenario", how="left")
        opening = opening.merge(loans, on=["segment", "origin"], how="left")
        book = scenario * len(segments) + segment
        keys = [scenario, "poisson_lambda", "model", "quarter"]
        self.group = rows.groupby(keys, sort=False).ngroup().to_numpy()
        self.aggregate = (segments == CORPORATE)[segment]
        industry = (opening["kind"] == "industry").to_numpy()[book]
        amounts = np.where(industry, opening["total_loans"].to_numpy(dtype=float)[book], 0.0)
        self.share = amounts / np.maximum(self.total(amounts), np.finfo(float).tiny)
        has_aggregate = self.total(self.aggregate) > 0
        self.adjustable = industry & has_aggregate & ~segments.isin(unreconciled)[segment]

    def total(self, values: FloatArray | BoolArray) -> FloatArray:
        """On each row, the sum of `values` over its sector."""
        return np.bincount(self.group, weights=values)[self.group]

    def reconcile(self, pds: FloatArray, where: BoolArray) -> FloatArray:
        """Scale the adjustable industries, on the rows `where`, so that the mean is the aggregate.

        If all of them are at zero there is nothing to scale, and they share the gap equally.
        """
        weighted = self.share * pds
        gap = self.total(pds * self.aggregate) - self.total(weighted * ~self.adjustable)
        basis = np.where(self.total(weighted * self.adjustable) > 0, pds, 1.0)
        base = self.total(self.share * basis * self.adjustable)
        moved = where & self.adjustable
        return np.where(moved, basis * gap / np.where(moved, base, 1.0), pds)


def overlay_rows(projections: pd.DataFrame, overlay: Overlay) -> BoolArray:
    chosen = (
        (projections["scenario"] == overlay.scenario)
        & (projections["segment"] == overlay.segment)
        & projections["quarter"].between(*quarters.limits(overlay.start, overlay.end))
    )
    if overlay.model is not None:
        chosen &= projections["model"] == overlay.model
    return chosen.to_numpy()


def adjust_projections(
    paths: pd.DataFrame,
    segment_loans: pd.DataFrame,
    unreconciled: tuple[str, ...],
    overlays: tuple[Overlay, ...],
) -> pd.DataFrame:
    """`projections` from any model's own paths, given as `pd_unadjusted` with optional bands.

    An overlay on the aggregate is passed down to the industries, and one on an industry up to
    the aggregate, so that they still add up. Bands move in proportion to their PD.
    """
    if not len(paths):
        return PROJECTIONS.empty()
    require_segments(unreconciled, set(segment_loans["segment"]), "projection.unreconciled")
    rows = paths.reset_index(drop=True)
    sector = _Sector(rows, segment_loans, unreconciled)
    own = rows["pd_unadjusted"].to_numpy(dtype=float)
    bounded = rows["bounded"].to_numpy(copy=True) if "bounded" in rows else np.zeros(len(own), bool)

    def held(values: FloatArray) -> FloatArray:
        bounded[(values < 0) | (values > 1)] = True
        return values.clip(0, 1)

    pds = reconciled = held(sector.reconcile(own, np.ones(len(own), bool)))
    for overlay in overlays:
        chosen = overlay_rows(rows, overlay)
        moved = held(np.where(chosen, pds * overlay.multiply + overlay.add, pds))
        if overlay.segment == CORPORATE:
            pds = held(sector.reconcile(moved, sector.total(chosen) > 0))
        else:
            pds = held(moved + sector.aggregate * sector.total(sector.share * (moved - pds)))

    ratio = pds / np.where(own > 0, own, 1.0)
    bands = {
        name: np.where(own > 0, rows[name] * ratio, rows[name] + pds).clip(0, 1)
        for name in ("lower_80", "upper_80")
        if name in rows
    }
    adjusted = rows.assign(pd=pds, pd_before_overlay=reconciled, bounded=bounded, **bands)
    return PROJECTIONS.conform(adjusted)
