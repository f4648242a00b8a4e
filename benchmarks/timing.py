"""Timing whole commands, and the projects that they are timed on."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from creditstress.sample.project import write_demo

CREDITSTRESS = (sys.executable, "-m", "pipelines")
IMPORTS = (sys.executable, "-c", "import dagster, pandas, duckdb")


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float


def cost(*command: object) -> Cost:
    """Wall time from start to exit, and the peak resident memory."""
    began = time.perf_counter()
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen([str(part) for part in command], stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(log.read().decode())
    return Cost(time.perf_counter() - began, usage.ru_maxrss / 1e6)


def write_corporate_demo(folder: Path) -> None:
    """The demo with Technical Report 122's assets alone."""
    write_demo(folder, blocks=())
    file = folder / "creditstress.toml"
    settings = file.read_text(encoding="utf-8").replace('"recommended"', '"arx"')
    file.write_text(
        f"{settings}\n[backtests]\nenabled = false\n[challengers]\nmodels = []\n", "utf-8"
    )


def judged(name: str, figure: str, target: str, met: bool) -> bool:
    print(f"{name:46} {figure:32} target {target:16} {'met' if met else 'MISSED'}", flush=True)
    return met
