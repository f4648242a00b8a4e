"""An invented household survey."""

import numpy as np
import pandas as pd

from creditstress.randomness import generator
from creditstress.sample.world import World

SETTINGS = """
[households]  # arrears from a survey of households, simulated through each scenario
simulated_households = 50_000  # few, to keep the demo quick
observed_arrears = { residential_mortgages = 0.002, consumer_loans = 0.011 }
series.share_prices = "tsx_index"

[households.labour.layoff_risk]
education = { secondary = 1.4, university = 0.6 }
sector = { goods = 1.6, public = 0.4 }
"""

_RECORDS = 6_000
_POPULATION = 16_000_000
# Each region's share of households, and its typical house price.
_REGIONS = {
    "atlantic": (0.07, 330_000),
    "quebec": (0.24, 450_000),
    "ontario": (0.37, 760_000),
    "prairies": (0.18, 430_000),
    "pacific": (0.14, 880_000),
}


def files(world: World) -> dict[str, pd.DataFrame]:
    return {"households/synthetic_survey.csv": survey(_RECORDS, world.seed)}


def survey(records: int, seed: int) -> pd.DataFrame:
    """A `HOUSEHOLDS` table in dollars, without the survey's own late payments."""
    rng = generator(seed, "survey")

    def around(median: float | np.ndarray, spread: float) -> np.ndarray:
        return median * rng.lognormal(0, spread, records)

    def chance(probability: float | np.ndarray) -> np.ndarray:
        return rng.random(records) < probability

    shares, prices = zip(*_REGIONS.values(), strict=True)
    region = rng.choice(len(_REGIONS), records, p=shares)
    schooling = rng.choice(3, records, p=[0.33, 0.35, 0.32])
    age = rng.integers(22, 83, records)
    working = chance(np.interp(age, [55, 70], [0.93, 0.03]))
    standing = around(np.array([0.8, 1.0, 1.3])[schooling], 0.45)
    earnings = working * standing * np.interp(age, [22, 45], [48_000, 80_000])
    other = standing * np.where(working, around(38_000, 0.5) * chance(0.45), around(55_000, 0.25))
    income = earnings + other

    owns = chance(np.interp(age, [22, 45, 60], [0.2, 0.68, 0.76]) * standing**0.25)
    house = owns * around(np.array(prices)[region] * standing**0.5, 0.3)
    indebted = owns & chance(np.interp(age, [40, 75], [0.95, 0.1]))
    unpaid = rng.beta(4, 2, records) * np.interp(age, [30, 70], [0.92, 0.3])
    mortgage = indebted * np.minimum(unpaid * house, around(3.4, 0.25) * income)
    buffer = around(np.interp(age, [25, 65], [0.06, 0.7]) * np.where(owns & ~indebted, 2, 0.7), 1.7)
    amounts = {
        "labour_income": earnings,
        "other_income": other,
        "rent": ~owns * np.minimum(around(0.2, 0.3), 0.5) * income,
        "financial_assets": np.minimum(buffer, 20) * income,
        "house_value": house,
        "mortgage": mortgage,
        "consumer_debt": chance(0.68) * np.minimum(around(0.25, 0.9), 1.3) * income,
        "undrawn_heloc": chance(0.3) * around(0.08, 0.5) * house,
        "undrawn_credit": chance(0.4) * around(0.05, 0.7) * income,
    }
    unemployed = np.where(chance(0.06), "unemployed", "employed")
    return pd.DataFrame(
        {
            "household_id": [f"H{number:07d}" for number in range(1, records + 1)],
            "weight": around(_POPULATION / records, 0.3).round(2),
            "age": age,
            "labour_status": np.where(working, unemployed, "inactive"),
            **{name: values.round() for name, values in amounts.items()},
            "mortgage_rate": around(0.048, 0.2).round(4),
            "mortgage_term": rng.choice([0, 1, 3, 5], records, p=[0.25, 0.08, 0.22, 0.45]),
            "amortization": np.interp(unpaid, [0.1, 0.8], [10, 27]).round(),
            "consumer_rate": around(0.09, 0.35).round(4),
            "consumer_payment": (around(0.25, 0.15) * amounts["consumer_debt"]).round(),
            "region": np.array(list(_REGIONS))[region],
            "education": np.array(["secondary", "college", "university"])[schooling],
            "sector": rng.choice(["goods", "services", "public"], records, p=[0.22, 0.56, 0.22]),
        }
    )
