"""Estimate and stress both firm-level models at the size of the Bank of Japan's sample.

    python -m benchmarks.firms [--statements 7800000] [--in-memory]

The statements are a CSV file for each year, and go through a first refresh. With --in-memory the
models alone run on frames, which shows the memory that they need.
"""

import argparse
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from assets.stages.firms import steps
from assets.step import Every
from benchmarks.from_files import peak_gb, time_refresh, write_csv, written
from benchmarks.timing import judged
from creditstress.firms.macro import annual_means
from creditstress.firms.pass_through import rate_terms
from creditstress.sample.firm_panel import Industry, simulate_firms
from creditstress.sample.world import simulate
from creditstress.settings.root import Settings
from creditstress.tables.feeds import MACRO, SCENARIOS
from creditstress.tables.firms import FIRMS
from quality.suites import call

TARGET_SECONDS, TARGET_GB = 120, 4
YEARS = range(2010, 2026)
SETTINGS = """
[project]
synthetic = true
corporate_model = false

[firms.kicr]

[firms.satellites]
short_yield = "tbill_6m"
long_yield = "yield_5y"

[firms.probit]
aggregate_rate = "liquidation_rate"
macro = { real_gdp = { transform = "growth" }, inflation = {}, policy_rate = {} }

[firms.stress]
compare_year = 2016
"""


def write_project(folder: Path, statements: int, as_csv: bool) -> None:
    world = simulate()
    true_pd = world.true_pds.query("segment == 'corporate'").set_index("quarter")["pd"]
    macro = world.macro.set_index("quarter").assign(liquidation_rate=true_pd).dropna()
    annual = annual_means(macro, range(YEARS[0] - 1, YEARS[-1] + 1), 4)
    economy = rate_terms(annual.tbill_6m, annual.yield_5y)
    economy = economy.assign(output_gap=annual.output_gap, cycle=1.0).loc[YEARS[0] :]
    slopes = np.linspace(0.2, 0.7, 9)
    industries = {f"industry_{n}": Industry(1 / 9, slope) for n, slope in enumerate(slopes, 1)}
    firms = simulate_firms(economy, industries, statements // len(YEARS), seed=1)

    for feed in ("firms", "macro", "scenarios"):
        (folder / "landing" / feed).mkdir(parents=True)
    (folder / "creditstress.toml").write_text(SETTINGS)
    macro.to_csv(folder / "landing/macro/macro.csv")
    severe = world.scenarios["severe_recession"].head(12)
    severe.to_csv(folder / "landing/scenarios/severe_recession.csv", index=False)
    if as_csv:
        for year, rows in firms.groupby("year"):
            write_csv(rows, folder / f"landing/firms/{year}.csv")
    else:
        FIRMS.conform(firms).to_parquet(folder / "firms.parquet")


def run_in_memory(folder: Path) -> None:
    """The stage's own steps, from the checked feed on. A table is dropped once nothing needs it."""

    def long(path: str) -> pd.DataFrame:
        return pd.read_csv(folder / "landing" / path).melt("quarter", var_name="series")

    scenario = long("scenarios/severe_recession.csv").assign(scenario="severe_recession")
    held = {
        "checked/firms": pd.read_parquet(folder / "firms.parquet"),
        "prepared/macro_series": MACRO.conform(long("macro/macro.csv")),
        "prepared/scenario_series": SCENARIOS.conform(scenario),
    }
    settings = Settings.model_validate(tomllib.loads(SETTINGS))
    todo = [step.bound(settings) for step in steps(settings)]
    while todo:
        step, began = todo.pop(0), time.process_time()
        if any(isinstance(key, Every) or key not in held for key in step.inputs.values()):
            continue
        made = call(
            step.function, {n: held[key] for n, key in step.inputs.items()} | step.arguments
        )
        held |= zip(step.assets, made if isinstance(made, tuple) else [made], strict=True)
        needed = {key for later in todo for key in later.inputs.values()}
        held = {key: table for key, table in held.items() if key in needed}
        del made
        used = time.process_time() - began
        print(f"  {step.name:26} {used:6.1f} s of CPU   peak {peak_gb():.2f} GB")


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--statements", type=int, default=7_800_000)
    parser.add_argument("--in-memory", action="store_true", help="run the models alone")
    args = parser.parse_args()
    print(f"{args.statements:,} statements")
    with written(write_project, args.statements, not args.in_memory) as folder:
        if not args.in_memory:
            return time_refresh(folder, "creditstress.firms", TARGET_SECONDS)
        run_in_memory(folder)
    return judged("Memory", f"{peak_gb():.1f} GB", f"{TARGET_GB} GB", peak_gb() <= TARGET_GB)


if __name__ == "__main__":
    sys.exit(not main())
