"""The commands on the demo, against importing Dagster, pandas and DuckDB."""

import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.timing import CREDITSTRESS, cost, judged, median_seconds, write_corporate_demo
from creditstress.sample.project import write_demo


def with_new_scenario(folder: Path, number: int) -> float:
    scenarios = folder / "landing" / "scenarios"
    path = pd.read_csv(scenarios / "severe_recession.csv")
    path["unemployment_rate"] += 0.1 * number
    path.to_csv(scenarios / f"variant_{number}.csv", index=False)
    return cost(*CREDITSTRESS, "refresh", folder).seconds


def results(scratch: Path) -> Iterator[bool]:
    imports = median_seconds(sys.executable, "-c", "import dagster, pandas, duckdb")
    print(f"import dagster, pandas, duckdb: {imports:.2f} s")

    def relative(name: str, seconds: float, most: float) -> bool:
        figure = f"{seconds:.2f} s, {seconds / imports:.2f}×"
        return judged(name, figure, f"at most {most}×", seconds <= most * imports)

    for name, write, limit in (
        ("whole demo", write_demo, 90),
        ("TR 122", write_corporate_demo, 60),
    ):
        write(folder := scratch / name)
        cold = cost(*CREDITSTRESS, "refresh", folder)
        figure, met = f"{cold.seconds:.1f} s, {cold.gigabytes:.2f} GB", cold.gigabytes < 1.5
        yield judged(
            f"{name}: from cold", figure, f"{limit} s, 1.5 GB", met and cold.seconds < limit
        )
        yield relative(
            f"{name}: nothing changed", median_seconds(*CREDITSTRESS, "refresh", folder), 2
        )
        seconds = statistics.median(with_new_scenario(folder, number) for number in (1, 2, 3))
        yield relative(f"{name}: one new scenario", seconds, 6)
    whole = scratch / "whole demo"
    for command in (["--help"], ["runs", whole], ["sql", whole, "FROM scenario_summary"]):
        yield relative(str(command[0]), median_seconds(*CREDITSTRESS, *command), 0.5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not all(list(results(Path(temporary)))))
