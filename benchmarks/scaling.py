"""A cold refresh of Technical Report 122's assets with ten times the banks."""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.timing import CREDITSTRESS, Cost, cost, judged, write_corporate_demo


def write_banks(landing: Path, count: int) -> None:
    for feed in ("a2", "n3", "rapid2"):
        (file,) = (landing / feed).iterdir()
        rows = pd.read_csv(file)
        copies = range(count // rows["bank"].nunique())
        pd.concat(rows.assign(bank=rows["bank"] + f"_{n}") for n in copies).to_csv(
            file, index=False
        )


def cold(count: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        write_corporate_demo(Path(folder))
        write_banks(Path(folder, "landing"), count)
        return cost(*CREDITSTRESS, "refresh", folder)


if __name__ == "__main__":
    tenth, whole = cold(6), cold(60)
    ratio = whole.seconds / tenth.seconds
    title = f"60 banks ({whole.gigabytes:.1f} GB) against 6"
    figure = f"{whole.seconds:.0f} s ÷ {tenth.seconds:.0f} s = {ratio:.1f}×"
    sys.exit(not judged(title, figure, "at most 10×", ratio <= 10))
