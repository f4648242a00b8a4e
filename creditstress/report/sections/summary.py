"""The first screen: how high defaults and losses go, what changed, and what to distrust."""

import math
from collections.abc import Iterator

import pandas as pd

from creditstress import quarters
from creditstress.losses.model import RECOMMENDED
from creditstress.release import Release
from creditstress.report import changes, distribution
from creditstress.report.blocks import Block, Columns, Heading, Link, Listing, Points, Text
from creditstress.report.catalogue import findings_of
from creditstress.report.cautions import cautions
from creditstress.report.charts import PD_UNIT, Chart, Level, Mark, Series
from creditstress.report.formats import (
    amount,
    counted,
    display,
    lambda_name,
    model_name,
    percent,
    quoted,
)
from creditstress.report.grouping import arrays_by
from creditstress.report.headline import (
    among,
    capital_lows,
    charted_scenarios,
    has_many_scenarios,
    has_rows,
    headline,
    headline_summary,
    listed_scenarios,
    main_history,
    main_segment,
    once_per_release,
    pinned_scenario,
    scenarios_by_severity,
    starting_point,
    subject,
    when_highest,
)
from creditstress.report.lows import CAPITAL_NAMES
from creditstress.report.observed import (
    beside,
    other_losses,
    worst_episode,
    write_off_rates,
    write_offs_chart,
)

ORDER = 10
TITLE = "Summary"
TABLES = ()

Opening = tuple[Text, Chart, Listing]


def blocks(release: Release) -> Iterator[Block]:
    aside: list[Block] = [
        Heading("What changed"),
        Points(changes.in_brief(release)),
        Link("The changes in full", "changes"),
        Heading("What to distrust"),
        Points(cautions(release)),
        Link("Warnings and judgement", "quality"),
    ]
    findings = list(findings_of(release))
    ranked = scenarios_by_severity(release)
    if not (ranked or has_rows(release, "pd_history")):
        main: list[Block] = [Heading("Findings"), Points(findings)]
        if not findings:
            main = [Text("This release has no results to summarise.")]
        yield Columns([main, aside])
        return
    if ranked:
        lead, chart, table = opening(release)
        yield lead
        table = distribution.listing(release) if has_many_scenarios(release) else table
        main = [Heading("How high it goes"), chart, table]
        main += [Points([episode])] if (episode := worst_episode(release)) else []
    else:
        yield Text("No scenario has been given, so nothing is projected.", "lead")
        main = [_chart(release, main_history(release), [])]
    yield Columns([main, aside])
    if findings:
        yield Heading("Other findings")
        yield Points(findings)


@once_per_release
def opening(release: Release) -> Opening:
    """How high it goes, for a release with scenarios."""
    every = headline_summary(release)
    summary = every.loc[[name for name in listed_scenarios(release) if name in every.index]]
    observed = headline(release).model == RECOMMENDED and len(write_off_rates(release))
    return _by_write_offs(release, summary) if observed else _by_pds(release, summary)


def _by_pds(release: Release, summary: pd.DataFrame) -> Opening:
    history = main_history(release)
    chart = _chart(release, history, _paths(release, history))
    return _finding(release, summary, history), chart, _table(release, summary, history)


def _by_write_offs(release: Release, summary: pd.DataFrame) -> Opening:
    """Where losses are observed they are the yardstick, since the filtered PD flattens a crisis."""
    name, severest = summary.index[0], summary.iloc[0]
    past, chart = write_offs_chart(release, name)
    loss = amount(severest["cumulative_loss"], headline(release).amount_unit)
    share = f"{percent(severest['cumulative_loss'] / severest['exposure'])} of loans"
    scenario, length = _introduced(release, summary), int(severest["quarters"])
    text = f"In {scenario}, losses come to {loss} over {counted(length, 'quarter')}, or {share}."
    text += beside(release, name)
    if len(windows := past.rolling(length).sum().dropna()):
        last = windows.idxmax()
        span = f"{quarters.shift(last, 1 - length)} to {last}"
        span += ", the first on record" * (last == windows.index[0])
        text += f" History's worst such stretch ({span}) cost {percent(windows.max())} of loans."
    table = pd.DataFrame({"Scenario": summary.index.map(display), "Quarters": summary["quarters"]})
    note = "Losses fall on the loans held when each scenario starts."
    text += _costlier(release, name)
    lead = Text(text, "lead", bold=(loss, share))
    return lead, chart, _with_losses(release, table, summary, note)


def _introduced(release: Release, summary: pd.DataFrame) -> str:
    name = quoted(summary.index[0])
    if len(summary) == 1:
        return name
    return f"the {'headline' if pinned_scenario(release) else 'most severe'} scenario, {name}"


def _costlier(release: Release, first: str) -> str:
    """A sentence on the scenario that costs most, unless that is `first`."""
    losses = headline_summary(release)["cumulative_loss"]
    if losses.max() == losses.get(first):
        return ""
    most = amount(losses.max(), headline(release).amount_unit)
    return f" Losses are highest in {quoted(losses.idxmax())}, at {most}."


def _with_losses(
    release: Release, table: pd.DataFrame, summary: pd.DataFrame, note: str
) -> Listing:
    """`table` with the losses of `summary`, whose rows it has; the other model's; capital."""
    table = table.assign(**{f"Loss, {headline(release).amount_unit}": summary["cumulative_loss"]})
    table["Share of loans"] = summary["cumulative_loss"] / summary["exposure"]
    if other := other_losses(release):
        table[f"By {other[0]}"] = other[1].reindex(summary.index)
    rates = ["Peak PD", "Share of loans"]
    for kind, lows in capital_lows(release).reindex(summary.index).groupby("kind"):
        rates.append(f"Lowest {CAPITAL_NAMES[kind]}")
        table[rates[-1]] = lows["lowest"]
    if len(charted := charted_scenarios(release)) < len(listed_scenarios(release)):
        note += (
            f" Charts show {len(charted)} scenarios, the most severe and the mildest among them."
        )
    return Listing("", table, dict.fromkeys(rates, percent), note)


def _finding(release: Release, summary: pd.DataFrame, history: pd.Series) -> Text:
    severest = summary.iloc[0]
    peak, worst = percent(severest["peak_pd"]), percent(history.max())
    loss = amount(severest["cumulative_loss"], headline(release).amount_unit)
    against = "level with" if peak == worst else "below"
    if peak != worst and severest["peak_pd"] > history.max():
        against = "above"
    scenario, when = _introduced(release, summary), when_highest(history)
    return Text(
        f"In {scenario}, the {subject(release)} probability of default (PD) peaks at {peak} a "
        f"quarter, {against} the worst of history ({worst} in {when}). Expected losses "
        f"on all loans come to {loss} over {counted(severest['quarters'], 'quarter')}."
        f"{beside(release, summary.index[0])}{_costlier(release, summary.index[0])}",
        "lead",
        bold=(f"{peak} a quarter", f"{against} the worst of history", loss),
    )


def _paths(release: Release, history: pd.Series) -> list[Series]:
    chosen, segment = headline(release), main_segment(release)
    rows = release.sql(
        "SELECT scenario, quarter, pd FROM projections WHERE poisson_lambda = ? AND model = ? "
        f"AND segment = ? AND {among(charted_scenarios(release))} ORDER BY ALL",
        [chosen.poisson_lambda, chosen.model, segment],
    )
    paths = arrays_by(rows, "scenario")
    lines = []
    for scenario in charted_scenarios(release):
        path = paths[scenario]
        origin, start = starting_point(release, segment, path["quarter"][0], history.to_dict())
        lines.append(
            Series(display(scenario), [origin, *path["quarter"]], [start, *path["pd"]], "bold")
        )
    return lines


def _chart(release: Release, history: pd.Series, paths: list[Series]) -> Chart:
    past = Series("History", history.index, history, colour="ink")
    marks: list[Mark] = [past, *paths, Level("Worst of history", history.max())]
    return Chart(f"{display(subject(release))} PD", PD_UNIT, marks)


def worst_losses(release: Release, scenario: str, length: int) -> tuple[str, float] | None:
    """The costliest `length` quarters of past PDs on the scenario's loans: their end and loss."""
    chosen = headline(release)
    books = release.sql(
        "SELECT segment, exposure * lgd AS at_risk FROM expected_losses "
        "WHERE scenario = ? AND poisson_lambda = ? AND model = ? "
        "QUALIFY quarter = min(quarter) OVER ()",
        [scenario, chosen.poisson_lambda, chosen.model],
    )
    at_risk = books.groupby("segment")["at_risk"].sum()
    history = release.table("pd_history")
    history = history[history["poisson_lambda"] == chosen.poisson_lambda]
    pds = history.pivot(index="quarter", columns="segment", values="pd").reindex(
        columns=at_risk.index
    )
    totals = (pds * at_risk).sum(axis=1, skipna=False).rolling(length).sum().dropna()
    return (totals.idxmax(), totals.max()) if len(totals) else None


def _table(release: Release, summary: pd.DataFrame, history: pd.Series) -> Listing:
    chosen, severest = headline(release), summary.iloc[0]
    length, loss = int(severest["quarters"]), math.nan
    note = (
        f"{model_name(chosen.model)} model, {lambda_name(chosen.poisson_lambda)}. Losses fall on "
        "the loans held when each scenario starts."
    )
    if worst := worst_losses(release, summary.index[0], length):
        last, loss = worst
        first = quarters.shift(last, 1 - length)
        note += f" The last row's loss is what the PDs of {first} to {last} would cost on the "
        note += "first row's loans."
    if history.idxmax() == history.index[0]:
        note += " History's peak is its first quarter, where the filtered PD is least certain."
    past = {"peak_pd": history.max(), "peak_quarter": history.idxmax(), "cumulative_loss": loss}
    rows = pd.concat([summary, summary.head(1).assign(**past).set_axis([""])])
    table = {
        "Scenario": [*summary.index.map(display), "Worst of history"],
        "Peak PD": rows["peak_pd"],
        "When": rows["peak_quarter"],
        "Quarters": rows["quarters"],
    }
    return _with_losses(release, pd.DataFrame(table), rows, note)
