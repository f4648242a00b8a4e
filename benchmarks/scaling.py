"""A cold refresh of Technical Report 122's assets with ten times the scenarios, or the banks."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import CREDITSTRESS, Cost, cost, judged, write_corporate_demo


def write_scenarios(landing: Path, count: int) -> None:
    """Paths spread evenly from the baseline to the severe recession."""
    files = sorted((landing / "scenarios").iterdir())
    mild, severe = (pd.read_csv(file, index_col="quarter") for file in files)
    for file in files:
        file.unlink()
    for number, weight in enumerate(np.linspace(0, 1, count)):
        (mild + weight * (severe - mild)).round(6).to_csv(landing / "scenarios" / f"s{number}.csv")


def write_banks(landing: Path, count: int) -> None:
    for feed in ("a2", "n3", "rapid2"):
        (file,) = (landing / feed).iterdir()
        rows = pd.read_csv(file)
        copies = range(count // rows["bank"].nunique())
        pd.concat(rows.assign(bank=rows["bank"] + f"_{n}") for n in copies).to_csv(
            file, index=False
        )


def cold(enlarge: Callable[[Path, int], None], count: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        write_corporate_demo(Path(folder))
        enlarge(Path(folder, "landing"), count)
        return cost(*CREDITSTRESS, "refresh", folder)


if __name__ == "__main__":
    met = []
    for name, enlarge, count in (("banks", write_banks, 60), ("scenarios", write_scenarios, 1000)):
        tenth, whole = cold(enlarge, count // 10), cold(enlarge, count)
        ratio = whole.seconds / tenth.seconds
        title = f"{count:,} {name} ({whole.gigabytes:.1f} GB) against {count // 10}"
        figure = f"{whole.seconds:.0f} s ÷ {tenth.seconds:.0f} s = {ratio:.1f}×"
        met.append(judged(title, figure, "at most 10×", ratio <= 10))
    sys.exit(not all(met))
