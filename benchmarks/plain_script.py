"""A cold refresh of Technical Report 122's assets, against the same fits in a plain script.

The script is handed its regression matrices, and only fits: the elastic nets with `ElasticNetCV`,
the ARX models with `OLS`, and the quantile regressions and their bootstrap with `QuantReg`. Its
bootstrap is very slow, so it is stopped at ten times our time, and the ratio is a lower bound.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import ElasticNetCV
from sklearn.preprocessing import scale
from statsmodels.api import OLS, QuantReg
from statsmodels.tools.sm_exceptions import IterationLimitWarning

from benchmarks.timing import CREDITSTRESS, cost, judged, write_corporate_demo
from creditstress.cdm.fit import QUANTILES
from creditstress.cdm.terms import design, regressors
from creditstress.release import Release, open_release
from creditstress.settings.cdm import Window


def plain_fits(release: Release, bootstrap_seconds: float) -> dict[str, float]:
    """The seconds of CPU that each kind of fit takes."""
    settings, rng = release.manifest["settings"], np.random.default_rng(0)
    sample, spent = Window(**settings["sample"]), {"nets": 0.0, "fits": 0.0, "bootstrap": 0.0}
    nets = release.table("selection_coefficients").query("criterion == '1se'")
    done = 0
    tails = set(release.table("slope_tests")["segment"])
    for poisson_lambda, history in release.table("pd_history").groupby("poisson_lambda"):
        data = regressors(history, release.table("predictors"))
        own = nets[nets["poisson_lambda"] == poisson_lambda]
        for (segment, _), rows in own.groupby(["segment", "lags"]):
            found = design(data, segment, rows["term"].tolist(), sample)
            began = time.process_time()
            ElasticNetCV(l1_ratio=0.5, cv=10).fit(scale(found.x), scale(found.y))
            spent["nets"] += time.process_time() - began
        for segment, rows in release.table("final_terms").groupby("segment"):
            found = design(data, segment, rows["term"].tolist(), sample)
            x, y, began = found.with_intercept, 100 * found.y, time.process_time()
            OLS(y, x).fit()
            for quantile in QUANTILES if segment in tails else ():
                QuantReg(y, x).fit(quantile)
            spent["fits"] += time.process_time() - began
            if segment in tails and poisson_lambda == settings["filter"]["headline"]:
                began = time.process_time()
                for drawn in rng.integers(
                    len(y), size=(settings["quantiles"]["resamples"], len(y))
                ):
                    if spent["bootstrap"] + time.process_time() - began > bootstrap_seconds:
                        break
                    model, done = QuantReg(y[drawn], x[drawn]), done + 1
                    for quantile in QUANTILES:
                        model.fit(quantile)
                spent["bootstrap"] += time.process_time() - began
    wanted = len(tails) * settings["quantiles"]["resamples"]
    print(f"plain script: {done:,} of {wanted:,} resamples done")
    return spent


if __name__ == "__main__":
    for category in (ConvergenceWarning, IterationLimitWarning):
        warnings.simplefilter("ignore", category)
    with tempfile.TemporaryDirectory() as folder:
        write_corporate_demo(Path(folder))
        ours = cost(*CREDITSTRESS, "refresh", folder).seconds
        with open_release(folder) as release:
            spent = plain_fits(release, bootstrap_seconds=10 * ours)
    print("plain script:", ", ".join(f"{name} {seconds:.0f} s" for name, seconds in spent.items()))
    ratio = sum(spent.values()) / ours
    figure = f"{ours:.1f} s, over {ratio:.1f}× faster"
    sys.exit(
        not judged("TR 122 from cold, orchestration included", figure, "5× faster", ratio >= 5)
    )
