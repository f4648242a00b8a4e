"""The links that make the other blocks one chain, as in Technical Report 113. It needs them all."""

import pandas as pd

from creditstress.sample.world import World

SETTINGS = """
# These portfolios take their default rates from the household and firm models.
[banks.portfolios.residential_mortgages]
source = "households"
house_prices = "house_prices"

[banks.portfolios.consumer_loans]
source = "households"
drawdown = 0.3

[banks.portfolios.manufacturing]
source = "firms"

[banks.portfolios.services]
source = "firms"
"""


def files(world: World) -> dict[str, pd.DataFrame]:
    return {}
