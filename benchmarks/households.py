"""A million households over 20 quarters, from a CSV file through a first refresh.

python -m benchmarks.households [--households 1000000]
"""

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.from_files import peak_gb, time_refresh, write_csv, written
from benchmarks.timing import judged
from creditstress import quarters
from creditstress.sample.blocks.households import survey

QUARTERS = 20
TARGET_SECONDS, TARGET_GB = 30, 2
SETTINGS = """
[project]
synthetic = true
corporate_model = false

[households]
simulated_households = 1000  # with more records than this, each is simulated once
"""


def write_project(folder: Path, households: int) -> None:
    steps = np.arange(QUARTERS + 1)
    slump = np.sin(np.pi * steps / QUARTERS) ** 2
    path = pd.DataFrame(
        {
            "quarter": [quarters.shift("2025Q4", step) for step in steps],
            "unemployment_rate": 6.5 + 6.5 * slump,
            "mortgage_rate": 5.5 - 2 * slump,
            "policy_rate": 3 - 2.5 * slump,
            "disposable_income": 1.008**steps * (1 - 0.05 * slump),
            "mortgage_credit": 1.008**steps,
            "consumer_credit": 1.005**steps,
            "house_prices": 1 - 0.25 * slump,
        }
    )
    files = {
        "households/survey.csv": survey(households, seed=1),
        "macro/macro.csv": path[:1],
        "scenarios/recession.csv": path[1:],
    }
    for name, rows in files.items():
        (folder / "landing" / name).parent.mkdir(parents=True)
        write_csv(rows, folder / "landing" / name)
    (folder / "creditstress.toml").write_text(SETTINGS)


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--households", type=int, default=1_000_000)
    households = parser.parse_args().households
    print(f"{households:,} households over {QUARTERS} quarters")
    with written(write_project, households) as folder:
        quick = time_refresh(folder, "creditstress.households", TARGET_SECONDS)
    small = judged("Memory", f"{peak_gb():.1f} GB", f"{TARGET_GB} GB", peak_gb() <= TARGET_GB)
    return quick and small


if __name__ == "__main__":
    sys.exit(not main())
