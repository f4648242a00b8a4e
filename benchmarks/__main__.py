"""Run every benchmark in turn, or those named: python -m benchmarks [NAME ...]"""

import compileall
import subprocess
import sys
from pathlib import Path

RUNS = (
    ["estimators"],
    ["refresh"],
    ["executors"],
    ["scaling"],
    ["scenarios"],
    ["rapid2"],
    ["rapid2", "--rows", "100_000_000"],
    ["new_quarter"],
    ["report"],
    ["what_if"],
    ["banks"],
    ["many_banks"],
    ["threshold_var"],
    ["households"],
    ["firms"],
    ["firms", "--in-memory"],
    ["firm_replay"],
    ["plain_script"],
)

chosen = sys.argv[1:] or [name for name, *_ in RUNS]
if unknown := set(chosen) - {name for name, *_ in RUNS}:
    sys.exit(f"No benchmark is called {', '.join(sorted(unknown))}.")
# An installed package has its bytecode, as the libraries of the yardsticks do.
for package in ("assets", "creditstress", "pipelines", "quality", "resources"):
    compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
failed = []
for name, *options in (run for run in RUNS if run[0] in chosen):
    print(f"\n== {name} {' '.join(options)}", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *options]).returncode:
        failed.append(name)
sys.exit(f"\nFailed, or missed a target: {', '.join(failed)}" if failed else 0)
