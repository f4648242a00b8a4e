"""A million households over 20 quarters, after the usual settling quarters."""

import resource
import sys
import time

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.households.results import simulate_households
from creditstress.sample.blocks.households import survey
from creditstress.settings.households import HouseholdModel
from creditstress.tables.households import HOUSEHOLD_CONDITIONS, HOUSEHOLDS

HOUSEHOLD_COUNT, QUARTERS = 1_000_000, 20


def recession():
    steps = np.arange(QUARTERS + 1)
    slump = np.sin(np.pi * steps / QUARTERS) ** 2
    path = {
        "scenario": "recession",
        "quarter": [quarters.shift("2025Q4", step) for step in steps],
        "unemployment_rate": 0.065 + 0.065 * slump,
        "mortgage_rate": 0.055 - 0.02 * slump,
        "short_rate": 0.03 - 0.025 * slump,
        "income": 1.008**steps * (1 - 0.05 * slump),
        "mortgage_credit": 1.008**steps,
        "consumer_credit": 1.005**steps,
        "house_prices": 1 - 0.25 * slump,
    }
    return HOUSEHOLD_CONDITIONS.conform(pd.DataFrame(path))


def main():
    records = HOUSEHOLDS.conform(survey(HOUSEHOLD_COUNT, seed=1))
    wall, cpu = time.perf_counter(), time.process_time()
    # With more records than this, each is simulated once.
    simulate_households(records, recession(), HouseholdModel(simulated_households=1000), seed=1)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    print(f"{HOUSEHOLD_COUNT:,} households over {QUARTERS} quarters")
    print(f"  time    {wall:.1f} s ({cpu:.1f} s of CPU); target 30 s")
    print(f"  memory  {gigabytes:.2f} GB; target 2 GB")


if __name__ == "__main__":
    main()
