"""The demo's extra challenger and its reverse stress test. Backtests need no setting."""

import pandas as pd

from creditstress.sample.world import World

SETTINGS = """
[challengers]  # the first four run by default
models = ["ar2", "arx_signed", "inflow", "recommended", "published_estimates"]

[[reverse_stress]]  # how many times this scenario takes the quarterly corporate PD to 2.5%?
scenario = "severe_recession"
peak_pd = 0.025
"""


def files(world: World) -> dict[str, pd.DataFrame]:
    return {}
