"""Whether the default executor is the faster one, on a new scenario for Technical Report 122."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.refresh import add_scenario, seconds
from benchmarks.timing import judged, write_corporate_demo


def results(scratch: Path) -> Iterator[bool]:
    write_corporate_demo(first := scratch / "first")
    seconds("refresh", first)
    taken = []
    for processes in (1, 2):
        folder = shutil.copytree(first, scratch / str(processes), symlinks=True)
        with (folder / "creditstress.toml").open("a", encoding="utf-8") as settings:
            settings.write(f"\n[execution]\nprocesses = {processes}\n")
        add_scenario(folder)
        taken.append(seconds("refresh", folder))
    figure = f"{taken[0]:.1f} s, against {taken[1]:.1f} s"
    yield judged("a new scenario, in process against two", figure, "faster", taken[0] < taken[1])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not all(list(results(Path(temporary)))))
