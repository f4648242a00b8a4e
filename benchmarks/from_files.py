"""A first refresh of one large feed, with the models' share of its time."""

import multiprocessing
import resource
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import duckdb
import pandas as pd

from benchmarks.timing import judged
from pipelines.refresh import refresh
from quality.engine import warm_up
from quality.suites import call_step
from resources.project import Project


@contextmanager
def written(write: Callable[..., None], *arguments: object) -> Iterator[Path]:
    """A temporary project. Another process invents its data, so that its memory does not count."""
    with tempfile.TemporaryDirectory() as name:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(write, (Path(name), *arguments))
        yield Path(name)


def write_csv(rows: pd.DataFrame, path: Path) -> None:
    """Several times quicker than pandas."""
    duckdb.from_df(rows).write_csv(str(path))


def peak_gb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def time_refresh(folder: Path, package: str, target_seconds: float) -> bool:
    """CPU seconds of all threads. The models are the steps' functions that lie in `package`.

    The rest is all else once the libraries are imported: the files' archive, reading, checks, the
    store, Dagster, the database and the report.
    """
    began = time.process_time()
    import pipelines.orchestration.launch  # noqa: F401

    warm_up()
    imports, models = time.process_time() - began, Counter()

    def timed(function, values):
        began = time.process_time()
        made = call_step(function, values)
        if function.__module__.startswith(package):
            models[function.__name__] += time.process_time() - began
        return made

    wall, began = time.perf_counter(), time.process_time()
    with patch("pipelines.engine.executor.call_step", timed):
        refresh(Project(folder))
    wall, rest = time.perf_counter() - wall, time.process_time() - began - models.total()
    for name, seconds in models.items():
        print(f"  {name:32} {seconds:6.1f} s of CPU")
    print(f"{wall:.0f} s in all, after {imports:.1f} s of imports; at most {peak_gb():.1f} GB")
    own, ratio = models.total(), rest / models.total()
    return all(
        [
            judged(
                "The models", f"{own:.1f} s of CPU", f"{target_seconds} s", own <= target_seconds
            ),
            judged("The rest", f"{rest:.1f} s, {ratio:.2f} × the models", "1 ×", ratio <= 1),
        ]
    )
