"""The companion papers' models, and bankruptcy statistics for Misina and Tessier's four sectors."""

import pandas as pd

from creditstress.randomness import generator
from creditstress.sample.world import World

SETTINGS = """
[polynomial_logit]  # Misina and Tessier's experiments on the worst past recession
variables = ["real_gdp", "yield_5y"]
segments = ["corporate", "manufacturing"]

[bankruptcy_proxy]  # their default rates from landing/bankruptcies

[local_projections]  # Drehmann, Patton and Sorensen's responses to large shocks
variables = ["real_gdp", "inflation", "tbill_6m"]
starts.recession = { start = "2008Q3", end = "2009Q2" }

[panel_ecm]  # Technical Report 113's model of total and impaired loans
loan_drivers = ["real_gdp", "yield_5y", "real_house_prices"]
impaired_drivers = ["unemployment_rate", "real_house_prices"]

[[panel_ecm.judgement]]
scenario = "severe_recession"
segment = "construction_real_estate"
percentile = 90
author = "Model owner"
reason = "House prices fall further than in any recession of the sample."
"""

_ESTABLISHMENTS = {
    "construction_real_estate": 260_000,
    "manufacturing": 100_000,
    "retail_trade": 210_000,
    "services": 480_000,
}
_DEFAULTS_PER_BANKRUPTCY = 3
_SHARE_THAT_BORROWS = 0.6
_SURVEY = ("2000Q1", "2005Q4")


def files(world: World) -> dict[str, pd.DataFrame]:
    rows = world.true_pds[world.true_pds["segment"].isin(list(_ESTABLISHMENTS))]
    establishments = rows["segment"].map(_ESTABLISHMENTS)
    expected = establishments * _SHARE_THAT_BORROWS * rows["pd"] / _DEFAULTS_PER_BANKRUPTCY
    statistics = rows[["quarter", "segment"]].assign(
        bankruptcies=generator(world.seed, "bankruptcies").poisson(expected),
        establishments=establishments,
        observed_pd=rows["pd"].where(rows["quarter"].between(*_SURVEY)).round(6),
    )
    return {"bankruptcies/synthetic_bankruptcies.csv": statistics}
