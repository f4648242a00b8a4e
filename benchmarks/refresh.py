"""The commands on the demo, against importing Dagster, pandas and DuckDB."""

import os
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.timing import CREDITSTRESS, IMPORTS, cost, judged, write_corporate_demo
from creditstress.sample.project import write_demo

REPEATS = 7


def add_scenario(folder: Path) -> None:
    scenarios = folder / "landing" / "scenarios"
    path = pd.read_csv(scenarios / "severe_recession.csv")
    path["unemployment_rate"] += 0.1
    path.to_csv(scenarios / "new.csv", index=False)


def seconds(*arguments: object) -> float:
    return cost(*CREDITSTRESS, *arguments).seconds


def with_new_scenario(folder: Path) -> float:
    with tempfile.TemporaryDirectory(dir=folder.parent) as temporary:
        copy = shutil.copytree(folder, Path(temporary, "copy"), symlinks=True)
        add_scenario(copy)
        os.sync()
        return seconds("refresh", copy)


def relative(name: str, timed: Callable[[], float], most: float) -> bool:
    """A machine's speed drifts, so each run is set against the imports just before and after it."""
    imports, pairs = [cost(*IMPORTS).seconds], []
    for _ in range(REPEATS):
        own = timed()
        imports.append(cost(*IMPORTS).seconds)
        pairs.append((own / statistics.mean(imports[-2:]), own))
    pairs.sort()
    ratio, own = pairs[REPEATS // 2]
    figure = f"{own:.2f} s, {ratio:.2f}× ({pairs[0][0]:.2f} to {pairs[-1][0]:.2f})"
    return judged(name, figure, f"at most {most}×", ratio <= most)


def from_cold(name: str, folder: Path, most: float) -> bool:
    before = [cost(*IMPORTS).seconds for _ in range(3)]
    cold = cost(*CREDITSTRESS, "refresh", folder)
    ratio = cold.seconds / statistics.median(before + [cost(*IMPORTS).seconds for _ in range(3)])
    figure = f"{cold.seconds:.1f} s, {ratio:.1f}×, {cold.gigabytes:.2f} GB"
    return judged(name, figure, f"{most}×, 1.5 GB", ratio <= most and cold.gigabytes < 1.5)


def results(scratch: Path) -> Iterator[bool]:
    for name, write in (("whole demo", write_demo), ("TR 122", write_corporate_demo)):
        write(folder := scratch / name)
        yield from_cold(f"{name}: from cold", folder, 30)
        yield relative(f"{name}: nothing changed", partial(seconds, "refresh", folder), 1)
        yield relative(f"{name}: one new scenario", partial(with_new_scenario, folder), 9)
    whole = scratch / "whole demo"
    for command in (["--help"], ["runs", whole], ["sql", whole, "FROM scenario_summary"]):
        yield relative(str(command[0]), partial(seconds, *command), 0.5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not all(list(results(Path(temporary)))))
