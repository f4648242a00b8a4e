"""Monthly series that average to the world's quarterly ones, and one generated scenario."""

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.randomness import generator
from creditstress.sample.world import World
from creditstress.scenarios import months

SETTINGS = """
[ramm]  # scenario generation with a monthly threshold VAR (Technical Report 113, section 2)
sampler = { draws = 2000, stored = 100 }  # fewer than the defaults, to keep the demo quick

[ramm.foreign]
stress = "us_financial_stress"

[ramm.foreign.variables]
us_industrial_production = { transform = "growth" }
us_cpi = { transform = "growth" }
us_policy_rate = { floor = 0.1 }
us_corporate_spread = {}

[ramm.domestic]
stress = "financial_stress"

[ramm.domestic.variables]
real_gdp = { transform = "growth" }
cpi = { transform = "growth" }
policy_rate = { floor = 0.25 }
unemployment_rate = {}
corporate_spread = {}
real_house_prices = { transform = "growth" }

[ramm.satellites]  # every other macro series gets a default equation; identities are found
bank_assets_to_equity = { transform = "growth" }
bank_return_on_equity = { transform = "growth" }
private_credit_to_gdp.terms = [
    "business_credit_to_gdp", "mortgage_credit", "consumer_credit", "real_gdp", "cpi",
]
inflation = { terms = ["cpi", "cpi@1", "cpi@2", "cpi@3"] }
tbill_6m = { terms = ["policy_rate"], floor = 0.1 }
yield_5y = { terms = ["yield_5y@1", "policy_rate", "policy_rate@1"], floor = 0.35 }

[ramm.scenarios.generated_recession]
targets = [{ series = "real_gdp", percent = -5.4, quarters = 6 }]
"""

# The monthly noise of each series, as a share of its level.
_NOISE = {
    "us_industrial_production": 0.003,
    "us_cpi": 0.001,
    "us_policy_rate": 0.02,
    "us_corporate_spread": 0.04,
    "us_financial_stress": 0.08,
    "real_gdp": 0.0015,
    "cpi": 0.001,
    "policy_rate": 0.02,
    "unemployment_rate": 0.012,
    "corporate_spread": 0.04,
    "real_house_prices": 0.002,
    "financial_stress": 0.08,
}


def files(world: World) -> dict[str, pd.DataFrame]:
    macro = world.macro.set_index("quarter")
    wander = generator(world.seed, "us_cpi").normal(0, 0.002, len(macro)).cumsum()
    quarterly = macro.assign(
        us_cpi=1.7 * macro.cpi * np.exp(wander),
        us_corporate_spread=0.6 * macro.corporate_spread + 2 * macro.us_financial_stress,
    )
    series = {
        name: _monthly(quarterly[name].to_numpy(), noise, generator(world.seed, "monthly", name))
        for name, noise in _NOISE.items()
    }
    last = months.last_of(world.last_quarter)
    calendar = months.span(months.label(months.ordinal(last) - 3 * len(macro) + 1), last)
    monthly = pd.DataFrame({"month": calendar} | series).round(5)
    return {"ramm_monthly/synthetic_monthly.csv": monthly}


def _monthly(quarterly: FloatArray, noise: float, random: np.random.Generator) -> FloatArray:
    """A random walk through the quarters' values, rescaled to have exactly their means."""
    count = 3 * len(quarterly)
    middles = np.arange(1, count, 3)
    walk = random.normal(0, noise, count).cumsum()
    logs = walk + np.interp(np.arange(count), middles, np.log(quarterly) - walk[middles])
    rough = np.exp(logs).reshape(-1, 3)
    return (rough * (quarterly / rough.mean(axis=1))[:, None]).ravel()
