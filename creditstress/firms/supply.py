"""The firms' industry PDs as the other blocks see them."""

import pandas as pd


def supply_rates(
    industry_pds: pd.DataFrame,
    supplier: str,
    headline_model: str,
    headline_lambda: float,
    projections: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables `supplied_default_rates` and `firm_comparison`."""
    place = ["scenario", "segment", "quarter"]
    headline = (projections.model == headline_model) & (
        projections.poisson_lambda == headline_lambda
    )
    top_down = projections.loc[headline, [*place, "pd"]].rename(columns={"pd": "top_down_pd"})
    return (
        industry_pds[industry_pds.model == supplier].assign(source="firms"),
        industry_pds.merge(top_down, on=place, how="left"),
    )
