"""The loss model on the first screen: beside the paper's model, and beside what was written off."""

import math

import pandas as pd

from creditstress import quarters
from creditstress.losses.model import RECOMMENDED
from creditstress.release import Release
from creditstress.report.charts import Chart, Mark, Series
from creditstress.report.formats import amount, display, listed
from creditstress.report.headline import (
    among,
    charted_scenarios,
    has_rows,
    headline,
    once_per_release,
    rows_of,
)

NAMES = {"arx": "the paper's model", RECOMMENDED: "the loss model"}


@once_per_release
def other_losses(release: Release) -> tuple[str, pd.Series] | None:
    """The paper's model if the loss model is the headline, or else that one; and its losses."""
    chosen = headline(release)
    model = "arx" if chosen.model == RECOMMENDED else RECOMMENDED
    rows = release.sql(
        "SELECT scenario, cumulative_loss FROM scenario_summary "
        "WHERE poisson_lambda = ? AND model = ?",
        [chosen.poisson_lambda, model],
    )
    return (NAMES[model], rows.set_index("scenario")["cumulative_loss"]) if len(rows) else None


def beside(release: Release, scenario: str) -> str:
    """A sentence with the other model's loss, or nothing."""
    name, losses = other_losses(release) or ("", pd.Series())
    if scenario not in losses:
        return ""
    return f" {name.capitalize()} gives {amount(losses[scenario], headline(release).amount_unit)}."


@once_per_release
def write_off_rates(release: Release) -> pd.DataFrame:
    """Write-offs ÷ loans by quarter, a column per segment. Empty unless every segment has them."""
    if not has_rows(release, "loss_books"):
        return pd.DataFrame()
    sums = release.sql(
        "SELECT quarter, segment, fsum(net_write_offs) AS lost, "
        "fsum(total_loans) FILTER (net_write_offs IS NOT NULL) AS loans "
        "FROM loss_books GROUP BY ALL ORDER BY ALL"
    )
    filed = sums.dropna(subset="lost").set_index(["quarter", "segment"])
    if set(filed.index.unique("segment")) != set(sums["segment"]):
        return pd.DataFrame()
    return (filed["lost"] / filed["loans"].where(filed["loans"] > 0)).unstack()


def write_offs_chart(release: Release, severest: str) -> tuple[pd.Series, Chart]:
    """Past write-off rates on the loans of the scenario `severest`; and them with the scenarios."""
    losses = release.sql(
        "SELECT scenario, segment, quarter, fsum(loss) AS loss, fsum(exposure) AS exposure "
        f"FROM expected_losses WHERE model = ? AND {among(charted_scenarios(release))} "
        "GROUP BY ALL ORDER BY ALL",
        [RECOMMENDED],
    )
    lent = losses[losses["scenario"] == severest].groupby("segment")["exposure"].sum()
    past = (write_off_rates(release)[lent.index] @ (lent / lent.sum())).dropna()
    sums = losses.groupby(["scenario", "quarter"])[["loss", "exposure"]].sum()
    marks: list[Mark] = [Series("History", past.index, past, colour="ink")]
    for scenario in charted_scenarios(release):
        path = sums.loc[scenario]
        origin = quarters.shift(path.index[0], -1)
        rates = [past.get(origin, math.nan), *(path["loss"] / path["exposure"])]
        marks.append(Series(display(scenario), [origin, *path.index], rates, "bold"))
    note = "History is each segment's write-off rate, on the loans that the scenario starts with."
    return past, Chart("Write-offs", "% of loans per quarter", marks, note)


def worst_episode(release: Release) -> tuple[str, str] | None:
    """A point on what share of the project's costliest quarters each model would have captured."""
    if (rows := rows_of(release, "worst_episode")) is None:
        return None
    first = rows.iloc[-1]
    shares = [
        f"{NAMES[row.model]} projects {row.captured:.0%}"
        + " (with hindsight)" * (row.scheme != "real_time")
        for row in rows.itertuples()
    ]
    lost = "write-offs" if first["measure"] == "write_offs" else "filtered defaults"
    return (
        "In the worst episode,",
        f"the nine quarters after {first['origin']}, {lost} cost "
        f"{first['actual'] / first['exposure']:.1%} of loans. Of that, given the economy that "
        f"followed, {listed(shares, 2)}.",
    )
