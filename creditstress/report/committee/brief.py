"""The brief: from the scenario to losses to capital, on at most four sheets of paper.

Whatever grows with a project (scenarios, banks, segments, users' text) is cut to a fixed length.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from textwrap import shorten

import numpy as np
import pandas as pd

from creditstress.release import Release
from creditstress.report import bridge, changes, distribution
from creditstress.report.blocks import Block, Columns, Heading, Listing, Points, Text
from creditstress.report.catalogue import Section, findings_of
from creditstress.report.charts import Chart, Mark, Panels, Series
from creditstress.report.committee.capital import Capital, capital_by_scenario
from creditstress.report.committee.economy import Indicator, indicators
from creditstress.report.committee.figures import (
    doubts,
    is_rate,
    key_to_overview,
    losses_by,
    overview,
)
from creditstress.report.formats import MISSING, counted, decimals, display, listed, percent, quoted
from creditstress.report.headline import (
    detailed_scenarios,
    has_many_scenarios,
    has_rows,
    headline,
    headline_scenario,
    scenario_rows,
)
from creditstress.report.page import assemble
from creditstress.report.sections.summary import opening
from creditstress.tables.banks import ALL_BANKS

_MOST_SCENARIOS, _MOST_ROWS = 6, 10
_LONGEST_NAME, _LONGEST_POINT = 34, 320
_MEANINGS = {"cet1": "common equity tier 1 (CET1) capital", "tier1": "tier 1 capital"}


def render_brief(release: Release) -> str:
    """The brief of `release`, as one page that opens offline."""
    return assemble(release, sections(release), brief=True)


def sections(release: Release) -> list[Section]:
    found = [
        Section("answer", "In short", list(_answer(release))),
        Section("scenario", "The scenario", list(_scenario(release))),
        Section("losses", "Losses", list(_losses(release))),
        Section("capital", "Capital", list(_capital(release))),
        Section("spread", "All the scenarios", list(_spread(release))),
    ]
    return [section for section in found if section.blocks]


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _points(items: Sequence[tuple[str, str]]) -> Points:
    return Points([(bold, shorten(rest, _LONGEST_POINT, placeholder=" …")) for bold, rest in items])


def _shown(release: Release) -> list[str]:
    return detailed_scenarios(release, _MOST_SCENARIOS)


def _answer(release: Release) -> Iterator[Block]:
    capital, table = list(capital_by_scenario(release).values()), overview(release)
    charts = []
    if headline_scenario(release):
        lead, chart, _ = opening(release)
        yield lead
        charts.append(_fewer_lines(release, chart))
    elif not capital:
        yield Text("No scenario has been projected into losses.", "lead")
        yield _points(list(findings_of(release)))
    if capital:
        first = capital[0]
        yield Text(first.finding(), "lead", bold=(f"low is {percent(first.ratio[first.low])}",))
        charts.append(_ratios([c for c in capital if c is first or c.scenario in _shown(release)]))
    if has_many_scenarios(release):
        yield Text(distribution.sentence(release), "lead")
    if len(table):
        yield Columns([[chart] for chart in charts])
        rows = table.loc[_shown(release)].drop(columns="Loans", errors="ignore")
        rows, note = rows.dropna(axis=1, how="all"), key_to_overview(release)
        if len(rows) < len(table):
            note = f"These are {len(rows)} of {len(table):,} scenarios. {note}"
        formats = dict.fromkeys(filter(is_rate, rows), percent) | {"Quarters": decimals(0)}
        yield Listing("", rows.assign(Scenario=rows["Scenario"].map(_short)), formats, note)
    yield Heading("What changed")
    yield _points(changes.in_brief(release))
    yield Heading("What to distrust")
    yield _points(doubts(release))


def _fewer_lines(release: Release, chart: Chart) -> Chart:
    dropped = set(map(display, set(detailed_scenarios(release)) - set(_shown(release))))
    return replace(chart, marks=[mark for mark in chart.marks if mark.name not in dropped])


def _ratios(capital: list[Capital]) -> Chart:
    """The scenarios that open with the first, since a replay lies years away."""
    first = capital[0]
    alike = {
        path.scenario: path.ratio
        for path in capital
        if (path.kind, path.ratio.index[0]) == (first.kind, first.ratio.index[0])
    }
    marks: list[Mark] = [
        Series(display(name), alike[name].index, alike[name], "bold") for name in alike
    ]
    marks.append(Series("Minimum", first.minimum.index, first.minimum, "dashed", "ink"))
    return Chart(f"{display(first.name)} ratio", "% of risk-weighted assets", marks)


def _move(indicator: Indicator, size: float) -> str:
    sign = "+" * bool(size > 0)
    return sign + (f"{decimals(1)(100 * size)}%" if indicator.is_index else decimals(1)(size))


def _scenario(release: Release) -> Iterator[Block]:
    scenario, found = headline_scenario(release), indicators(release)
    rows, beyond = [], []
    for one in found:
        if scenario and (worst := one.worst_move(scenario)):
            path, (when, size) = one.paths[scenario].dropna(), worst
            direction = one.harm or float(np.sign(size)) or 1
            past = one.worst_of_history(len(path) - 1, direction)
            history = (_move(one, past[1]), past[0]) if past else (MISSING, MISSING)
            rows.append(
                [_short(one.name), path.iloc[0], path[when], _move(one, size), when, *history]
            )
            beyond += [one.name] * bool(past and direction * (size - past[1]) > 1e-9)
    if not (scenario and rows):
        return
    worse = f"for {listed([f'“{_short(name)}”' for name in beyond], len(rows))}"
    yield Text(
        f"{quoted(scenario)} goes beyond history's worst move in as many quarters "
        f"{worse if beyond else 'in none of these series'}."
    )
    headings = ["Series", "At the start", "At its worst", "Move", "When", "History's worst move"]
    note = "An index moves in per cent, and a rate in points. Where a move either way may do harm, "
    note += "the larger one is shown."
    yield Listing("", pd.DataFrame(rows, columns=[*headings, "Ending in"]), decimals(1), note)
    yield Panels("History and the scenarios", [_paths(one, _shown(release)) for one in found])


def _paths(one: Indicator, scenarios: list[str]) -> Chart:
    past = one.recent()
    marks: list[Mark] = [Series("History", past.index, past, colour="grey")]
    for name in one.paths.filter(scenarios):
        path = one.paths[name].dropna()
        marks.append(Series(display(name), path.index, path))
    return Chart(one.name, one.unit, marks, from_zero=False)


def _losses(release: Release) -> Iterator[Block]:
    if not (scenario := headline_scenario(release)):
        return
    segments, banks = (
        losses_by(release, column).loc[scenario].sort_values("loss", ascending=False, kind="stable")
        for column in ("segment", "bank")
    )
    segments, unit = segments.rename(index=display), headline(release).amount_unit
    text = f"These are the losses of {quoted(scenario)} on the loans held at its start, in {unit}."
    if (total := segments["loss"].sum()) > 0 and len(segments) > 1:
        largest = segments.iloc[0]
        text += (
            f" “{largest.name}” has {largest['loans'] / segments['loans'].sum():.0%} of the loans "
            f"and {largest['loss'] / total:.0%} of the loss."
        )
    yield Text(text)
    yield Columns([[_largest(segments, "Segment")], [_largest(banks, "Bank")]])


def _largest(losses: pd.DataFrame, heading: str) -> Listing:
    """The largest losses, the rest together, and the total."""
    kept = len(losses) if len(losses) <= _MOST_ROWS else _MOST_ROWS - 1
    parts = [losses.head(kept).rename(index=_short)]
    if len(rest := losses.iloc[kept:]):
        parts.append(rest.sum().to_frame(f"{len(rest):,} others").T)
    rows = pd.concat([*parts, losses.sum().to_frame("Total").T]).reset_index()
    table = {heading: rows["index"], "Loans": rows["loans"], "Loss": rows["loss"]}
    table["Loss rate"] = rows["loss"] / rows["loans"].where(rows["loans"] > 0)
    return Listing(f"By {heading.lower()}", pd.DataFrame(table), {"Loss rate": percent}, total=True)


def _capital(release: Release) -> Iterator[Block]:
    if (capital := next(iter(capital_by_scenario(release).values()), None)) is None:
        return
    banks = capital.by_bank()
    yield Text(
        f"This is {quoted(capital.scenario)}, in which no bank raises new capital. The ratio is "
        f"{_MEANINGS[capital.kind]} ÷ risk-weighted assets."
    )
    left: list[Block] = [_walk(capital)]
    if len(own := scenario_rows(release, "loss_bridge", capital.scenario)):
        steps = bridge.listing(own, headline(release).amount_unit)
        if len(steps.rows) > 2:
            note = "Over the whole horizon. Provisions also build allowances for losses to come."
            left.insert(0, replace(steps, note=note))
        elif has_rows(release, "expected_losses"):
            yield Text("The credit losses behind it are the headline's, as above.")
    weakest = banks.head(_MOST_ROWS)
    table = {
        "Bank": [*map(_short, weakest.index), "All banks"],
        "Opening": [*weakest["opening"], capital.ratio.iloc[0]],
        "Lowest": [*weakest["lowest"], capital.ratio[capital.low]],
        "When": [*weakest["quarter"], capital.low],
    }
    note = f"The weakest of {counted(len(banks), 'bank')}." * (len(banks) > _MOST_ROWS)
    title = f"{display(capital.name)} ratio by bank"
    yield Columns([left, [Listing(title, pd.DataFrame(table), percent, note, True)]])
    yield from _second_round(release, capital)


def _walk(capital: Capital) -> Listing:
    walk = capital.walk()
    moves = [f"{'+' * (step > 0)}{decimals(2)(100 * step)}" for step in walk.iloc[1:]]
    rows = {
        "Step": [*walk.index, f"Ratio in {capital.low}"],
        "Points": [percent(walk.iloc[0]), *moves, percent(walk.sum())],
    }
    return Listing("From the opening ratio to its low", pd.DataFrame(rows), total=True)


def _second_round(release: Release, capital: Capital) -> Iterator[Block]:
    if (risk := scenario_rows(release, "capital_risk", capital.scenario)).empty:
        return
    row = risk.set_index("bank").loc[ALL_BANKS]
    if "lowest_cet1_ratio" in row:
        found = f"has a low of {percent(row['lowest_cet1_ratio'])}, and is at some time"
    else:  # format 1 has only the end of the second round
        found = f"averages {percent(row['mean_cet1_ratio'])} in {row['quarter']}, and is then"
    below = row.get("ever_below_minimum", row["below_minimum"])
    share = "none" if not below else "under 0.1%" if below < 0.001 else f"{below:.1%}"
    yield Text(
        f"With fire sales, funding runs and contagion, the combined ratio {found} below the "
        f"minimum in {share} of the simulated outcomes. These effects rest on assumed behaviour, "
        "so read them as orders of magnitude."
    )


def _spread(release: Release) -> Iterator[Block]:
    if has_many_scenarios(release):
        charts = distribution.histograms(release).charts
        chart = next((chart for chart in charts if chart.title.startswith("Loss")), charts[-1])
        yield Columns([[distribution.listing(release)], [chart]], wide_first=True)
