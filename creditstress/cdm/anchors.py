"""The observed PDs that set each segment's level (Technical Report 122, §2.2)."""

import pandas as pd

from creditstress import quarters
from creditstress.cdm.segments import CORPORATE
from creditstress.settings.cdm import Window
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
    given = within(anchors, window).assign(source="anchors")
    given = given[given["segment"].isin(segment_loans["segment"])]
    mixed = given["segment"].isin(industries["segment"]).any()
    reported = loans if mixed else pd.concat([loans, loans.assign(segment=CORPORATE)])
    derived = _weighted_pds(reported, ["segment"], include_defaulted)
    found = ANCHOR_PDS.stack([given, derived[~derived["segment"].isin(given["segment"])]])
    if CORPORATE not in set(found["segment"]):
        found = ANCHOR_PDS.stack([found, _mean_of_industries(found, industries)])
    own = loans[~loans["segment"].isin(given["segment"])]
    return found, _weighted_pds(own, ["bank", "segment"], include_defaulted)
