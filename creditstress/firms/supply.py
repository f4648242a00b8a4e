"""The firms' industry PDs as the other blocks see them."""

import pandas as pd

from creditstress import quarters


def supply_rates(
    industry_pds: pd.DataFrame,
    supplier: str,
    headline_model: str,
    headline_lambda: float,
    projections: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The tables `supplied_default_rates`, `firm_comparison` and `supplied_opening_rates`.

    A scenario's first quarter rests on the history alone, so its rate is also the opening one.
    """
    place = ["scenario", "segment", "quarter"]
    headline = (projections.model == headline_model) & (
        projections.poisson_lambda == headline_lambda
    )
    top_down = projections.loc[headline, [*place, "pd"]].rename(columns={"pd": "top_down_pd"})
    supplied = industry_pds[industry_pds.model == supplier].assign(source="firms")
    first = supplied.sort_values("quarter").drop_duplicates(["scenario", "segment"])
    return (
        supplied,
        industry_pds.merge(top_down, on=place, how="left"),
        first.assign(quarter=[quarters.shift(quarter, -1) for quarter in first.quarter]),
    )
