"""Many scenarios as a distribution. Only one row per scenario is read."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.release import Release
from creditstress.report.blocks import Listing
from creditstress.report.charts import Chart, Panels, Series
from creditstress.report.formats import amount, counted, number, percent
from creditstress.report.headline import (
    capital_lows,
    every_scenario,
    headline,
    headline_summary,
    once_per_release,
)
from creditstress.report.lows import CAPITAL_NAMES

_ONE_IN = (10, 20, 100, 1000)
_BINS = 30


@dataclass(frozen=True)
class Outcome:
    """A figure by scenario. `falls` if a lower one is worse."""

    name: str
    values: pd.Series
    is_rate: bool = True
    falls: bool = False

    def passed_by(self, share: float) -> float:
        """The value than which `share` of the scenarios are worse."""
        return self.values.quantile(share if self.falls else 1 - share)


@once_per_release
def outcomes(release: Release) -> dict[str, Outcome]:
    """Of `pd`, `loss`, `rate` and `capital`, those that the release has."""
    found, summary, lows = {}, headline_summary(release), capital_lows(release)
    if len(summary):
        loss, loans = summary["cumulative_loss"], summary["exposure"]
        found["pd"] = Outcome("Peak PD", summary["peak_pd"])
        found["loss"] = Outcome(f"Loss, {headline(release).amount_unit}", loss, is_rate=False)
        found["rate"] = Outcome("Loss rate", loss / loans.where(loans > 0))
    if len(lows):
        kind = lows["kind"].mode()[0]
        ratios = lows["lowest"][lows["kind"] == kind]
        found["capital"] = Outcome(f"Lowest {CAPITAL_NAMES[kind]} ratio", ratios, falls=True)
    return found


def sentence(release: Release) -> str:
    found, unit, sentences = outcomes(release), headline(release).amount_unit, []
    if loss := found.get("loss"):
        median, tail = (amount(loss.passed_by(share), unit) for share in (1 / 2, 1 / 20))
        sentences.append(
            f"Among all {counted(len(loss.values), 'scenario')}, the median loss is {median}, "
            f"and one in twenty is above {tail}."
        )
    if len(lows := capital_lows(release)):
        below = int(lows["below_minimum"].sum())
        sentences.append(
            "The banks’ combined capital is below its minimum in "
            f"{f'{below:,}' if below else 'none'} of {len(lows):,}{' scenarios' * (not loss)}."
        )
    return " ".join(sentences)


def listing(release: Release) -> Listing:
    found, count = outcomes(release), len(every_scenario(release))
    tails = {f"1 in {n:,} is worse": 1 / n for n in _ONE_IN if n <= count}
    shares = {"Mildest": 1, "Median": 1 / 2, **tails, "Worst": 0}
    table = {f"Of {count:,} scenarios": list(shares)} | {
        one.name: list(map(one.passed_by, shares.values())) for one in found.values()
    }
    note = "Each column is ranked by itself, and each scenario counts once. These are chances only "
    note += "if the scenarios are random draws."
    if (capital := found.get("capital")) and len(capital.values) < count:
        note += f" The last column covers {len(capital.values):,} of them."
    if (lengths := headline_summary(release)["quarters"]).nunique() > 1:
        note += f" They last from {lengths.min()} to {lengths.max()} quarters."
    formats = {one.name: percent if one.is_rate else number for one in found.values()}
    return Listing("", pd.DataFrame(table), formats, note)


def histograms(release: Release) -> Panels:
    charts = []
    for one in (one for key, one in outcomes(release).items() if key != "rate"):
        values = one.values.dropna() * (100 if one.is_rate else 1)
        # Values that differ only by rounding could not be cut into bins.
        counts, edges = np.histogram(values.round(9), _BINS)
        bars = Series("Scenarios", (edges[:-1] + edges[1:]) / 2, counts / len(values), "bars")
        charts.append(Chart(one.name + ", %" * one.is_rate, "% of scenarios", [bars]))
    return Panels("How the scenarios are spread", charts)
