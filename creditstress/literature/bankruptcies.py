"""Default rates from bankruptcy statistics (Misina and Tessier, Box 1)."""

import pandas as pd

from creditstress import quarters
from creditstress.cdm.flows import anchor_scale
from creditstress.errors import InputError
from creditstress.rules import Rule
from creditstress.settings.literature import BankruptcyProxySettings


def bankruptcy_pds(bankruptcies: pd.DataFrame, options: BankruptcyProxySettings) -> pd.DataFrame:
    """Turn bankruptcies into defaults, then scale each sector to its observed default rates."""
    rows = bankruptcies.fillna({"defaults_per_bankruptcy": options.defaults_per_bankruptcy})
    rows["bankruptcy_rate"] = rows["bankruptcies"] / rows["establishments"]
    rows["unscaled"] = rows["bankruptcy_rate"] * rows["defaults_per_bankruptcy"]
    scales = dict.fromkeys(rows["segment"], 1.0)
    for segment, seen in rows.dropna(subset="observed_pd").groupby("segment"):
        scale = anchor_scale(seen["unscaled"].to_numpy(), seen["observed_pd"].to_numpy())
        if scale is None:
            raise InputError(
                f'landing/bankruptcies: no quarter of "{segment}" has both bankruptcies and an '
                "observed_pd above zero, so nothing sets its level. Leave observed_pd empty where "
                "it is unknown."
            )
        scales[segment] = scale
    rows["scale"] = rows["segment"].map(scales)
    rows["pd"] = rows["unscaled"] * rows["scale"]
    if rows["pd"].max() > 1:
        worst = rows.loc[rows["pd"].idxmax()]
        raise InputError(
            f'landing/bankruptcies: the default rate of "{worst["segment"]}" would be '
            f"{worst['pd']:.3g} in {worst['quarter']}. Check the units of establishments, and "
            "that observed_pd is a quarterly fraction."
        )
    return rows


def _bankruptcy_rates(rows: pd.DataFrame) -> pd.DataFrame:
    counted = rows[rows["establishments"] > 0].dropna(subset="bankruptcies")
    return counted.assign(value=counted["bankruptcies"] / counted["establishments"])


def _gaps_in_ratio(rows: pd.DataFrame) -> pd.DataFrame:
    given = rows["defaults_per_bankruptcy"].notna()
    return rows.assign(value=(~given & rows["segment"].isin(rows["segment"][given])).astype(int))


def _missing_quarters(rows: pd.DataFrame) -> pd.DataFrame:
    ordered = rows[rows["quarter"].str.fullmatch(quarters.PATTERN, na=False)].sort_values("quarter")
    steps = ordered["quarter"].map(quarters.ordinal).groupby(ordered["segment"]).diff()
    return ordered.assign(value=steps - 1).dropna(subset="value")


def _observed_quarters(bankruptcy_pds: pd.DataFrame) -> pd.DataFrame:
    return bankruptcy_pds.groupby("segment")["observed_pd"].count().reset_index(name="value")


FEED_RULES = (
    Rule(
        "bankruptcies_within_establishments",
        "A sector has no more bankruptcies than establishments.",
        _bankruptcy_rates,
        "bankruptcies ({bankruptcies:,.0f}) exceeds establishments ({establishments:,.0f}). "
        "Check the units of that row.",
        high=1,
        blocking=True,
    ),
    Rule(
        "default_ratio_complete",
        "A sector gives defaults_per_bankruptcy in every quarter or in none.",
        _gaps_in_ratio,
        'defaults_per_bankruptcy is empty, though other quarters of "{segment}" have it. Repeat '
        "each year's ratio in its four quarters.",
        high=0,
        blocking=True,
    ),
    Rule(
        "bankruptcy_quarters_complete",
        "No quarter is missing inside a sector's span, as it would be in annual counts.",
        _missing_quarters,
        '"{segment}" lacks {value:.0f} quarter(s) before {quarter}. Give counts for every quarter.',
        high=0,
        blocking=True,
    ),
)
PROXY_RULES = (
    Rule(
        "proxy_is_scaled",
        "Observed default rates set the level of each sector's proxy.",
        _observed_quarters,
        '"{segment}" has no observed_pd, so its default rate counts establishments that never '
        "borrow and is likely too low. Add the rates that lenders report.",
        low=1,
    ),
)
