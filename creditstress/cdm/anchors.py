"""The observed PDs that set each segment's level (Technical Report 122, §2.2)."""

from collections.abc import Collection

import pandas as pd

from creditstress import quarters
from creditstress.cdm.losses import lgd_of
from creditstress.cdm.segments import CORPORATE, require_segments
from creditstress.settings.cdm import LossSettings, Window
from creditstress.tables.history import ANCHOR_PDS


def within(frame: pd.DataFrame, window: Window) -> pd.DataFrame:
    return frame[frame["quarter"].between(*quarters.limits(window.start, window.end))]


def _weighted_pds(rapid2: pd.DataFrame, by: list[str], include_defaulted: bool) -> pd.DataFrame:
    counted = rapid2["defaulted_outstanding"] * include_defaulted
    sums = (
        rapid2.assign(
            expected=(rapid2["pd"] * rapid2["outstanding"]).where(rapid2["outstanding"] > 0, 0.0)
            + counted,
            weight=rapid2["outstanding"] + counted,
            defaulted_left_out=rapid2["defaulted_outstanding"] - counted,
        )
        .groupby([*by, "quarter"], as_index=False)[["expected", "weight", "defaulted_left_out"]]
        .sum()
    )
    sums = sums[sums["weight"] > 0]
    return sums.assign(pd=sums["expected"] / sums["weight"], source="rapid2")


def _mean_of_industries(anchors: pd.DataFrame, industries: pd.DataFrame) -> pd.DataFrame:
    """The loan-weighted anchor, in the quarters in which every anchored industry has one."""
    industries = industries[industries["segment"].isin(anchors["segment"])]
    joined = industries.merge(anchors, on=["segment", "quarter"], how="left")
    joined["expected"] = joined["pd"] * joined["total_loans"]
    sums = joined.groupby("quarter")[["expected", "total_loans"]].sum(skipna=False)
    mean = (sums["expected"] / sums["total_loans"]).dropna()
    return mean.rename("pd").reset_index().assign(segment=CORPORATE, source="industries")


def _written_off(
    write_offs: pd.DataFrame, bank_loans: pd.DataFrame, losses: LossSettings
) -> pd.DataFrame:
    """Write-offs ÷ loans ÷ LGD. A quarter of net recoveries had no defaults to speak of."""
    both = write_offs.drop(columns="total_loans").merge(bank_loans)
    sums = both.groupby(["segment", "kind", "quarter"], as_index=False)[
        ["net_write_offs", "total_loans"]
    ].sum()
    lgds = [lgd_of(losses, *book) for book in zip(sums["segment"], sums["kind"], strict=True)]
    at_risk = sums["total_loans"] * pd.Series(lgds, dtype=float)
    rates = sums.assign(pd=(sums["net_write_offs"] / at_risk).clip(0, 1), source="write_offs")
    return ANCHOR_PDS.conform(rates[at_risk > 0])


def anchors_with_write_offs(
    rapid2: pd.DataFrame,
    anchors: pd.DataFrame,
    write_offs: pd.DataFrame,
    bank_loans: pd.DataFrame,
    segment_loans: pd.DataFrame,
    window: Window,
    include_defaulted: bool,
    borrow: Collection[str],
    scale: Collection[str],
    losses: LossSettings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As `anchor_pds`. Write-offs stand in for a segment that nothing else gives a level."""
    segments = {CORPORATE, *bank_loans["segment"], *write_offs["segment"]}
    require_segments(losses.lgd_by_segment, segments, "[losses.lgd_by_segment]")
    settled = {*within(anchors, window)["segment"], *within(rapid2, window)["industry"]}
    wanted = write_offs[~write_offs["segment"].isin({*settled, *borrow, *scale})]
    given = ANCHOR_PDS.stack(
        [anchors.assign(source="anchors"), _written_off(wanted, bank_loans, losses)]
    )
    return anchor_pds(rapid2, given, segment_loans, window, include_defaulted)


def anchor_pds(
    rapid2: pd.DataFrame,
    anchors: pd.DataFrame,
    segment_loans: pd.DataFrame,
    window: Window,
    include_defaulted: bool,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Anchors by segment, and by bank and industry. The `anchors` feed overrides RAPID2.

    Industries are later scaled to the aggregate, so its anchor must rest on the same PDs as theirs.
    """
    industries = segment_loans[segment_loans["kind"] == "industry"]
    loans = within(rapid2, window).rename(columns={"industry": "segment"})
    loans = loans[loans["segment"].isin(industries["segment"])]
    given = within(anchors if "source" in anchors else anchors.assign(source="anchors"), window)
    given = given[given["segment"].isin(segment_loans["segment"])]
    mixed = given["segment"].isin(industries["segment"]).any()
    reported = loans if mixed else pd.concat([loans, loans.assign(segment=CORPORATE)])
    derived = _weighted_pds(reported, ["segment"], include_defaulted)
    found = ANCHOR_PDS.stack([given, derived[~derived["segment"].isin(given["segment"])]])
    if CORPORATE not in set(found["segment"]):
        found = ANCHOR_PDS.stack([found, _mean_of_industries(found, industries)])
    own = loans[~loans["segment"].isin(given["segment"])]
    return found, _weighted_pds(own, ["bank", "segment"], include_defaulted)
