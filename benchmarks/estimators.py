"""The quantile bootstrap and the elastic net against R's quantreg and glmnet, on the same data.

It needs Rscript with both packages. Figures are the least processor time on one thread, over nine
runs in three rounds that take turns with R's, since a machine's speed drifts.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

from benchmarks.timing import judged
from creditstress.econometrics.elastic_net import assign_folds, cross_validate

ROUNDS = RUNS = 3
QUARTERS, CANDIDATES, CAP = 114, 34, 15

R_SCRIPT = f"""
suppressMessages({{library(quantreg); library(glmnet)}})
data <- as.matrix(read.table(commandArgs(TRUE)[1]))
folds <- data[, 1] + 1; y <- data[, 2]; x <- data[, -(1:2)]
least <- function(work) min(replicate({RUNS}, sum(system.time(work())[1:2])))
bootstrap <- function() {{
  rows <- matrix(sample({QUARTERS}, {QUARTERS} * 1000, replace = TRUE), {QUARTERS})
  for (tau in 1:19 / 20) boot.rq(cbind(1, x[, 1:9]), y, tau, R = 1000, bsmethod = "xy", U = rows)
}}
net <- function(...) cv.glmnet(x, y, foldid = folds, alpha = 0.5, ...)
cat(least(bootstrap), least(function() net(dfmax = {CAP}, pmax = {CANDIDATES})), least(net))
"""

# A new process each time, so that the import and the first call are counted.
BOOTSTRAP_SCRIPT = """
import sys, time
import numpy as np
data = np.loadtxt(sys.argv[1])
start = time.process_time()
from creditstress.econometrics.quantile import bootstrap_quantiles
x = np.column_stack([np.ones(len(data)), data[:, 2:11]])
bootstrap_quantiles(x, data[:, 1], np.arange(1, 20) / 20, 1000, np.random.default_rng(0))
print(time.process_time() - start)
"""


def sample():
    """Folds, a PD-sized response, and persistent predictors that share a factor."""
    rng = np.random.default_rng(122)
    shocks = rng.normal(size=(QUARTERS, CANDIDATES)) + rng.normal(size=(QUARTERS, 1))
    x = lfilter([1], [1, -0.8], shocks, axis=0)
    y = 5e-3 + 1e-4 * (x[:, :5].sum(axis=1) + 3 * rng.standard_t(5, QUARTERS))
    return assign_folds(QUARTERS, 10, "random", rng), y, x


def printed(*command):
    return [float(word) for word in subprocess.check_output(command, text=True).split()]


def net_seconds(folds, y, x, max_terms):
    free = np.zeros(CANDIDATES, dtype=bool)
    times = []
    for _ in range(RUNS):
        start = time.process_time()
        cross_validate(x, y, folds, unpenalized=free, mixing=0.5, max_terms=max_terms)
        times.append(time.process_time() - start)
    return min(times)


def main():
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs R: apt install r-cran-quantreg r-cran-glmnet")
    folds, y, x = sample()
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder, "data.txt"), Path(folder, "time.R")
        np.savetxt(data, np.column_stack([folds, y, x]))
        script.write_text(R_SCRIPT)
        rounds = []
        for _ in range(ROUNDS):
            runs = [printed(sys.executable, "-c", BOOTSTRAP_SCRIPT, data)[0] for _ in range(RUNS)]
            in_r = printed("Rscript", script, data)
            with threadpool_limits(1):
                nets = [net_seconds(folds, y, x, cap) for cap in (CAP, CANDIDATES)]
            rounds.append(([min(runs), *nets], in_r))
    ours, theirs = np.min(rounds, axis=0)
    work = (
        ("bootstrap with start-up, against boot.rq", 3),
        (f"elastic net capped at {CAP}, against cv.glmnet", 1),
        ("elastic net with no cap, against cv.glmnet", 1),
    )
    met = []
    for (name, target), mine, other in zip(work, ours, theirs, strict=True):
        figure = f"{mine:.3f} s, R {other:.3f} s: {other / mine:.1f}×"
        met.append(judged(name, figure, f"{target}× as fast", other / mine >= target))
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
