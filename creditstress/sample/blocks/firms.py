"""Invented firms in the synthetic Canada's industries, living through its macro history."""

import numpy as np
import pandas as pd

from creditstress.cdm.predictors import wide
from creditstress.firms.macro import annual_means
from creditstress.firms.pass_through import rate_terms
from creditstress.randomness import generator
from creditstress.sample.firm_panel import Industry, simulate_firms
from creditstress.sample.world import World

SETTINGS = """
[firms]
folds = 3

[firms.kicr]  # Bank of Japan (2019)

[firms.satellites]
short_yield = "tbill_6m"
long_yield = "yield_5y"
credit_spread = "corporate_spread"

[firms.probit]  # Drehmann, Patton and Sorensen (2005)
macro = { unemployment_rate = { sign = "+" }, corporate_spread = { sign = "+" } }
max_statements = 2500

[firms.stress]
compare_year = 2007
"""

_FIRMS = 1300
_FIRST_YEAR = 1998
_INDUSTRIES = {
    "natural_resources": Industry(0.04, 0.35),
    "mining": Industry(0.04, 0.55, 0.1),
    "manufacturing": Industry(0.25, 0.65, 0.1),
    "construction_real_estate": Industry(0.25, 0.55),
    "transportation": Industry(0.05, 0.45, 0.1),
    "wholesale_trade": Industry(0.05, 0.30),
    "retail_trade": Industry(0.06, 0.20),
    "services": Industry(0.22, 0.30, -0.1),
    "other_corporates": Industry(0.04, 0.35, -0.2),
}


def files(world: World) -> dict[str, pd.DataFrame]:
    return {"firms/synthetic_firms.csv": panel(world, _FIRMS).astype({"defaulted": "Int64"})}


def panel(world: World, alive: int) -> pd.DataFrame:
    macro = world.macro.set_index("quarter")
    annual = annual_means(
        macro, range(_FIRST_YEAR - 1, int(world.last_quarter[:4]) + 1), 4
    ).dropna()
    true_pds = annual_means(wide(world.true_pds, "segment", "pd"), annual.index, 4).corporate
    economy = rate_terms(annual.tbill_6m, annual.yield_5y, annual.corporate_spread).assign(
        output_gap=annual.output_gap, cycle=((true_pds / 0.006) ** 0.6).shift(-1, fill_value=1.0)
    )
    firms = simulate_firms(economy.loc[_FIRST_YEAR:], _INDUSTRIES, alive, world.seed)

    # A few statements are incomplete, as in any real file.
    lost = generator(world.seed, "incomplete statements").random(len(firms)) < 0.01
    firms.loc[lost, "current_ratio"] = np.nan
    return firms
