"""5,000 draws of the threshold VAR with the paper's 5 + 7 variables, on 36 synthetic years.

Run `python benchmarks/threshold_var.py`. The time is that of the whole estimation step on one
thread, diagnostics and SciPy's import included.
"""

import sys
import time
import tomllib

from threadpoolctl import threadpool_limits

from creditstress.sample.blocks import scenario_generation as demo
from creditstress.sample.world import simulate
from creditstress.scenarios.estimation import estimate
from creditstress.scenarios.variables import var_variables
from creditstress.settings.scenarios import RammSettings

DRAWS, TARGET_SECONDS = 5000, 30
LAGS = (2, 6)


def main() -> int:
    (wide,) = demo.files(simulate()).values()
    monthly, slowest = wide.melt("month", var_name="series"), 0.0
    for lags in LAGS:
        settings = tomllib.loads(demo.SETTINGS)["ramm"] | {"sampler": {"draws": DRAWS}}
        settings["foreign"]["lags"] = settings["domestic"]["lags"] = lags
        model = RammSettings(**settings).var
        wall, processor = time.perf_counter(), time.process_time()
        with threadpool_limits(1):
            parameters = estimate(var_variables(monthly, model), model, seed=1)[1]
        wall, processor = time.perf_counter() - wall, time.process_time() - processor
        sampled = parameters[~parameters.parameter.isin(["root", "high_share"])]
        print(
            f"{DRAWS:,} draws, {lags} lags, {len(sampled):,} parameters: {wall:.1f} s "
            f"({processor:.1f} s of processor time), target {TARGET_SECONDS} s; "
            f"fewest effective draws {sampled.effective_draws.min():,.0f}, "
            f"highest R-hat {sampled.r_hat.max():.3f}"
        )
        slowest = max(slowest, wall)
    return int(slowest > TARGET_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
