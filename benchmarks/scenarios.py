"""Refreshes with hundreds to thousands of scenarios, each in a file of its own."""

import argparse
import shutil
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import CREDITSTRESS, IMPORTS, Cost, cost, judged, write_corporate_demo

US_BANKS = Path(__file__).parents[2] / "shared" / "projects" / "us-banks"


def add_scenarios(project: Path, severe: str, count: int) -> None:
    """Paths spread evenly from the baseline to the scenario `severe`."""
    folder = project / "landing" / "scenarios"
    low, high = (pd.read_csv(folder / f"{n}.csv", index_col=0) for n in ("baseline", severe))
    for number, weight in enumerate(np.linspace(0, 1, count)):
        (low + weight * (high - low)).round(6).to_csv(folder / f"s{number}.csv")


def added_to_us_banks(count: int) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        project = shutil.copytree(US_BANKS, Path(folder, "us"))
        cost(*CREDITSTRESS, "refresh", project)
        add_scenarios(project, "severely_adverse", count)
        imports = [cost(*IMPORTS).seconds for _ in range(3)]
        own = cost(*CREDITSTRESS, "refresh", project).seconds
    ratio = own / statistics.median(imports + [cost(*IMPORTS).seconds for _ in range(3)])
    figure = f"{own:.0f} s, {ratio:.1f}×"
    return judged(f"{count} scenarios added to us-banks", figure, "at most 10×", ratio <= 10)


def cold(count: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        write_corporate_demo(Path(folder))
        add_scenarios(Path(folder), "severe_recession", count)
        return cost(*CREDITSTRESS, "refresh", folder)


def results(most: int) -> Iterator[bool]:
    if US_BANKS.is_dir():
        yield added_to_us_banks(300)
    else:
        print("us-banks is left out: it needs the public data in ../shared.")
    usual = cold(1000)
    figure, met = f"{usual.seconds:.0f} s, {usual.gigabytes:.2f} GB", usual.seconds <= 66
    yield judged("TR 122, 1,000 scenarios", figure, "66 s, 1.5 GB", met and usual.gigabytes <= 1.5)
    if most > 1000:
        large = cold(most)
        each = large.seconds / most / (usual.seconds / 1000)
        figure = f"{each:.2f}× a scenario, {large.gigabytes:.2f} GB"
        met = each <= 1.1 and large.gigabytes <= 1.5
        yield judged(f"TR 122, {most:,} scenarios", figure, "linear, 1.5 GB", met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most", type=int, default=10_000, help="allow 8 GB of disk a thousand")
    sys.exit(not all(list(results(parser.parse_args().most))))
