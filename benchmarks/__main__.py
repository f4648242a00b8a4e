"""Run every benchmark in turn, or those named: python -m benchmarks [NAME ...]"""

import subprocess
import sys

import pipelines  # noqa: F401  (sets the numerical libraries' threads as a refresh does)

RUNS = (
    ["estimators"],
    ["refresh"],
    ["scaling"],
    ["rapid2"],
    ["rapid2", "--rows", "100_000_000"],
    ["banks"],
    ["threshold_var"],
    ["households"],
    ["firms"],
    ["plain_script"],
)

chosen = sys.argv[1:] or [name for name, *_ in RUNS]
if unknown := set(chosen) - {name for name, *_ in RUNS}:
    sys.exit(f"No benchmark is called {', '.join(sorted(unknown))}.")
failed = []
for name, *options in (run for run in RUNS if run[0] in chosen):
    print(f"\n== {name} {' '.join(options)}", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *options]).returncode:
        failed.append(name)
sys.exit(f"\nFailed, or missed a target: {', '.join(failed)}" if failed else 0)
