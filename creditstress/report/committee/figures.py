"""The committee's tables of losses, and what it is told beside them."""

from collections.abc import Iterator

import pandas as pd

from creditstress.losses.model import RECOMMENDED
from creditstress.release import Release
from creditstress.report.cautions import cautions
from creditstress.report.formats import amount, display
from creditstress.report.headline import (
    among,
    capital_lows,
    charted_scenarios,
    every_scenario,
    has_rows,
    headline,
    headline_scenario,
    headline_summary,
    listed_scenarios,
    main_segment,
)
from creditstress.report.lows import CAPITAL_NAMES
from creditstress.report.observed import other_losses, worst_episode

# The headline is set against the other model's loss when one is this many times the other.
_FAR_APART = 1.5


def overview(release: Release) -> pd.DataFrame:
    """A row per scenario, under plain headings. Amounts are in the project's unit."""
    table = pd.DataFrame(index=pd.Index(every_scenario(release), dtype="str"))
    table["Scenario"] = table.index.map(display)
    if len(summary := headline_summary(release)):
        table["Quarters"], table["Peak PD"] = summary["quarters"], summary["peak_pd"]
        table["Loans"], table["Loss"] = summary["exposure"], summary["cumulative_loss"]
        table["Loss rate"] = table["Loss"] / table["Loans"].where(table["Loans"] > 0)
        if other := other_losses(release):
            table[f"Loss by {other[0]}"] = other[1]
    for kind, lows in capital_lows(release).groupby("kind"):
        table[f"Opening {CAPITAL_NAMES[kind]} ratio"] = lows["opening"]
        table[f"Lowest {CAPITAL_NAMES[kind]} ratio"] = lows["lowest"]
    return table


def key_to_overview(release: Release) -> str:
    """What its headings mean."""
    if not headline_scenario(release):
        return "Ratios are those of all banks together."
    text = (
        f"Amounts are in {headline(release).amount_unit}. The PD is the quarterly probability of "
        f"default in “{display(main_segment(release))}”. The loss rate is loss ÷ opening loans."
    )
    lows = capital_lows(release).reindex(listed_scenarios(release))
    if (lows["lowest"] > lows["opening"]).any():
        text += " A lowest ratio is of the projected quarters, so it can exceed the opening one."
    if other_losses(release):
        text += " The paper's model is that of Bank of Canada Technical Report 122; the loss model "
        text += "also draws on other countries' crises."
    return text


def is_rate(heading: str) -> bool:
    """Whether a column of the overview holds fractions."""
    return heading.endswith((" ratio", " rate", " PD"))


def losses_by(release: Release, column: str) -> pd.DataFrame:
    """`loss` and opening `loans` at the headline, by charted scenario and `column`."""
    chosen = headline(release)
    rows = release.sql(
        f"SELECT scenario, {column}, fsum(loss) AS loss, fsum(exposure) FILTER (opens) AS loans "
        "FROM (SELECT *, quarter = min(quarter) OVER (PARTITION BY scenario) AS opens "
        "FROM expected_losses WHERE poisson_lambda = ? AND model = ? "
        f"AND {among(charted_scenarios(release))}) GROUP BY ALL ORDER BY ALL",
        [chosen.poisson_lambda, chosen.model],
    )
    return rows.set_index(["scenario", column])


def doubts(release: Release) -> list[tuple[str, str]]:
    """The report's cautions, and what else a reader of the headline alone should know."""
    return [*cautions(release), *_of_the_losses(release), *_of_the_capital(release)]


def _of_the_losses(release: Release) -> Iterator[tuple[str, str]]:
    if not (scenario := headline_scenario(release)):
        return
    chosen, loss = headline(release), headline_summary(release).at[scenario, "cumulative_loss"]
    name, others = other_losses(release) or ("", pd.Series())
    if (other := others.get(scenario, 0)) > 0 and not 1 / _FAR_APART < loss / other < _FAR_APART:
        yield (
            "The models disagree.",
            f"The headline loss is {loss / other:.1f} times that of {name}.",
        )
    if chosen.model == RECOMMENDED and has_rows(release, "loss_bands"):
        query = "FROM loss_bands WHERE scenario = ? AND scope = 'system' ORDER BY quarter"
        for last in release.sql(query, [scenario]).tail(1).itertuples():
            low, high = (amount(end, chosen.amount_unit) for end in (last.lower_80, last.upper_80))
            yield "The loss is uncertain.", f"Given the scenario, its 80% band is {low} to {high}."
    if episode := worst_episode(release):
        yield episode


def _of_the_capital(release: Release) -> Iterator[tuple[str, str]]:
    if capital_lows(release).empty:
        return
    short_form = release.manifest["settings"].get("short_form")
    left_out = "fire sales, funding runs and contagion"
    if has_rows(release, "short_form_capital") and not short_form["shocks"]:
        left_out = f"market losses, rising risk weights, {left_out}"
    yield "Capital is a first round.", f"These ratios leave out {left_out}."
