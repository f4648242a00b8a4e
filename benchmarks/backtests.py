"""Score a refreshed project's real-time backtest against the target for `blend`.

Usage: python benchmarks/backtests.py PROJECT
"""

import sys

from creditstress.release import open_release

TARGET, GOAL, COVERAGE = 0.65, 0.5, (0.7, 0.9)
RACE = """
    SELECT model, avg(relative_rmse) AS relative_rmse, avg(coverage) AS coverage FROM {}
    WHERE scheme = 'real_time' AND poisson_lambda = ? GROUP BY model ORDER BY relative_rmse
"""


def main(project):
    with open_release(project) as release:
        headline = [release.manifest["settings"]["filter"]["headline"]]
        race, by_horizon = (
            release.sql(RACE.format(table), headline).set_index("model")
            for table in ("backtest_summary", "backtest_scores")
        )
    print(race.assign(mean_of_horizons=by_horizon["relative_rmse"]).round(3))
    if "blend" not in race.index:
        return
    error, coverage = race.loc["blend"]
    print(f"blend: {error:.3f} of the ARX's error (target {TARGET}, goal {GOAL})")
    print(f"inside its 80% bands: {coverage:.1%} (target {COVERAGE[0]:.0%} to {COVERAGE[1]:.0%})")


if __name__ == "__main__":
    main(sys.argv[1])
