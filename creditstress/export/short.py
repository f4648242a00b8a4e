"""The short workbook: the brief's figures under plain headings, with Excel's own charts."""

from pathlib import Path

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from creditstress import quarters
from creditstress.export.contents import about, marks
from creditstress.export.destination import replacing, require_suffix
from creditstress.export.worksheet import Formula, Placed, Worksheet
from creditstress.release import Release
from creditstress.report import bridge, changes, distribution
from creditstress.report.charts import COLOURS
from creditstress.report.committee.capital import Capital, capital_by_scenario
from creditstress.report.committee.economy import Indicator, indicators
from creditstress.report.committee.figures import (
    doubts,
    is_rate,
    key_to_overview,
    losses_by,
    overview,
)
from creditstress.report.formats import display, model_name, quoted
from creditstress.report.headline import (
    charted_scenarios,
    has_many_scenarios,
    headline,
    listed_scenarios,
    scenario_rows,
)
from creditstress.report.page import scenario_colours
from creditstress.report.sections.summary import opening

_MOST_BARS = 15


def _styles(rows: pd.DataFrame) -> list[str]:
    return [
        "rate" if is_rate(name) else "whole" if name == "Quarters" else "amount" for name in rows
    ]


def _every_quarter(rows: pd.DataFrame) -> pd.DataFrame:
    """A chart spaces its rows evenly, so the years between a replay and the others need theirs."""
    return rows.reindex(quarters.span(rows.index.min(), rows.index.max()))


class _Book:
    def __init__(self, book: xlsxwriter.Workbook, release: Release) -> None:
        self.book, self.release = book, release
        self.unit, self.scenarios = headline(release).amount_unit, charted_scenarios(release)
        self.every, self.capital = overview(release), capital_by_scenario(release)
        self.overview = self.every.loc[listed_scenarios(release)]
        named = scenario_colours(release) | {"History": "grey", "Minimum": "ink"}
        self.colours = {name: COLOURS[colour] for name, colour in named.items()}

    def _sheet(self, name: str, *lines: str) -> Worksheet:
        facts = about(self.release)
        source = f"{facts['Project']}. Run {facts['Run']}. Amounts are in {self.unit}."
        sheet = Worksheet(self.book, name, source, marks(self.release), self.colours)
        for line in lines:
            sheet.paragraph(line)
        return sheet

    def write(self) -> None:
        totals = self._headline()
        if has_many_scenarios(self.release):
            self._spread()
        if found := indicators(self.release):
            self._economy(found)
        for column in ("quarter", "segment", "bank") if self.scenarios else ():
            self._losses(column, totals)
        if self.capital:
            self._capital(next(iter(self.capital.values())))
        self._notes()

    def _headline(self) -> Placed:
        lines = [opening(self.release)[0].text] if self.scenarios else []
        lines += [path.finding() for path in list(self.capital.values())[:1]]
        lines += [distribution.sentence(self.release)] * has_many_scenarios(self.release)
        sheet = self._sheet("Headline", *lines or ["No scenario has been projected into losses."])
        rows = self.overview.set_index("Scenario")
        title = "Each scenario" if len(rows) == len(self.every) else "The scenarios in detail"
        placed = sheet.table(title, "Scenario", rows, _styles(rows))
        if len(rows):
            sheet.paragraph(key_to_overview(self.release), "muted")
        places = iter(sheet.gallery(2))
        if self.scenarios:
            loss = list(rows).index("Loss")
            sheet.chart(placed, "bar", f"Loss, {self.unit}", [loss], _MOST_BARS, at=next(places))
        lows = [at for at, name in enumerate(rows) if name.endswith(" ratio")]
        if lows:
            sheet.chart(
                placed, "bar", "Capital ratio of all banks", lows, _MOST_BARS, at=next(places)
            )
        return placed

    def _economy(self, found: list[Indicator]) -> None:
        """The charts come first, since each table is twenty years long."""
        sheet = self._sheet("Economy", "The figures are below the charts.")
        places = sheet.gallery(len(found))
        sheet.print_only_this_far()
        for one, place in zip(found, places, strict=True):
            rows = pd.concat([one.recent().rename("History"), one.paths], axis=1).sort_index()
            rows = rows.set_axis(["History", *map(display, one.paths)], axis=1)
            placed = sheet.table(f"Series: {one.name}, {one.unit}", "Quarter", rows, "decimal")
            sheet.chart(placed, "line", from_zero=False, at=place)

    def _spread(self) -> None:
        listing, sheet = distribution.listing(self.release), self._sheet("All scenarios")
        label = listing.rows.columns[0]
        quantiles, every = listing.rows.set_index(label), self.every.set_index("Scenario")
        outcomes = distribution.outcomes(self.release)
        styles = ["rate" if one.is_rate else "amount" for one in outcomes.values()]
        placed = sheet.table("How they are spread", label, quantiles, styles)
        sheet.paragraph(listing.note, "muted")
        drawn = [at for at, key in enumerate(outcomes) if key in ("loss", "capital")]
        for column, place in zip(drawn, sheet.gallery(len(drawn)), strict=True):
            sheet.chart(placed, "bar", quantiles.columns[column], [column], at=place)
        sheet.print_only_this_far()
        sheet.table("Each scenario", "Scenario", every, _styles(every))

    def _losses(self, column: str, totals: Placed) -> None:
        """A column per scenario, whose sum is set against the headline sheet's."""
        rows = losses_by(self.release, column)["loss"].unstack("scenario")[self.scenarios]
        if column == "quarter":
            rows = _every_quarter(rows)
        else:
            rows = rows.sort_values(self.scenarios[0], ascending=False, kind="stable")
        if column == "segment":
            rows = rows.rename(index=display)
        sheet = self._sheet(f"Losses by {column}")
        named = rows.set_axis([display(name) for name in rows], axis=1)
        placed = sheet.table(f"Loss by {column}, {self.unit}", column.title(), named, "amount")
        loss = list(self.overview.set_index("Scenario")).index("Loss")
        stated = [totals.cell(self.overview.index.get_loc(name), loss) for name in rows]
        sheet.tie(sheet.total(placed, "Total"), "On the Headline sheet", stated, "amount")
        if column == "quarter":
            sheet.chart(placed, "line")
        else:
            sheet.chart(placed, "bar", most_rows=_MOST_BARS)

    def _capital(self, first: Capital) -> None:
        sheet, name = self._sheet("Capital"), display(first.name)
        alike = [path for path in self.capital.values() if path.kind == first.kind]
        ratios = pd.concat([path.ratio.rename(display(path.scenario)) for path in alike], axis=1)
        least = pd.concat([path.minimum for path in alike]).groupby(level=0).max()
        rows = _every_quarter(pd.concat([ratios, least.rename("Minimum")], axis=1))
        paths = sheet.table(f"{name} ratio of all banks", "Quarter", rows, "rate")
        sheet.chart(paths, "line")

        scenario = quoted(first.scenario)
        walk = first.walk().to_frame("Share of risk-weighted assets")
        placed = sheet.table(
            f"From the opening ratio to its low in {scenario}", "Step", walk, "rate"
        )
        low = paths.cell(rows.index.get_loc(first.low), 0)
        sheet.tie(sheet.total(placed, f"Ratio in {first.low}"), "In the table above", [low], "rate")
        if len(own := scenario_rows(self.release, "loss_bridge", first.scenario)):
            listing = bridge.listing(own, self.unit)
            parts = listing.rows.set_index("Step")
            placed = sheet.table(listing.title, "Step", parts.iloc[:-1], "amount")
            sheet.total(placed, parts.index[-1])
            sheet.paragraph(listing.note, "muted")
        self._banks(first, low)

    def _banks(self, capital: Capital, low: Formula) -> None:
        sheet, banks, name = self._sheet("Capital by bank"), capital.by_bank(), capital.name
        rows = banks[["opening", "lowest", "quarter"]].set_axis(
            [f"Opening {name} ratio", f"Lowest {name} ratio", "Reached in"], axis=1
        )
        title = f"Each bank in {quoted(capital.scenario)}, the weakest first"
        sheet.chart(sheet.table(title, "Bank", rows, "rate"), "bar", None, [0, 1], _MOST_BARS)
        at_low = capital.banks[capital.banks["quarter"] == capital.low].set_index("bank")
        amounts = at_low.loc[banks.index, [capital.kind, "rwa"]].set_axis(
            [f"{display(name)} capital", "Risk-weighted assets"], axis=1
        )
        placed = sheet.table(f"At the system's low, {capital.low}", "Bank", amounts, "amount")
        held, weighted = sheet.total(placed, "All banks")
        ratio = Formula(f"{held.text}/{weighted.text}", held.value / weighted.value)
        sheet.tie(
            sheet.line("Their ratio", [ratio], "rate", "bold"),
            "On the Capital sheet",
            [low],
            "rate",
        )

    def _notes(self) -> None:
        facts = about(self.release) | {"Headline model": model_name(headline(self.release).model)}
        sheet = self._sheet("Notes")
        sheet.points("What changed", changes.in_brief(self.release))
        sheet.points("What to distrust", doubts(self.release))
        kept = ("Project", "Run", "Started", "Headline model", "Headline λ")
        rest = ("Every table", "creditstress export DIR, without --short")
        sheet.points("This run", [*((label, facts[label]) for label in kept), rest])


def write_short_workbook(release: Release, path: Path) -> list[str]:
    """Write the workbook, and give its sheets' names."""
    require_suffix(path, ".xlsx")
    with replacing(path) as unfinished:
        # In memory, so that confidential data stay out of shared folders.
        workbook = xlsxwriter.Workbook(unfinished, {"in_memory": True})
        _Book(workbook, release).write()
        try:
            workbook.close()
        except FileCreateError as error:
            raise error.args[0] from None
    return [sheet.name for sheet in workbook.worksheets()]
