"""A what-if beside the published run and the worst of history, in the report's blocks."""

from collections.abc import Iterator
from functools import cached_property

import pandas as pd

from assets.what_if.explorer import Exploration, Explorer
from assets.what_if.history import worst_of
from assets.what_if.levers import LEVERS
from assets.what_if.results import Outcome
from creditstress.report.blocks import Block, Heading, Listing, Text
from creditstress.report.charts import PD_UNIT, Chart, Level, Mark, Panels, Series
from creditstress.report.formats import (
    MISSING,
    Format,
    amount,
    decimals,
    display,
    model_name,
    percent,
    quoted,
    signed,
)
from creditstress.scenario_arrays import by_quarter

_MOST_BANKS_CHARTED = 12
_OWN, _PUBLISHED, _CHANGE, _PAST = "What-if", "Published", "Change", "Worst of history"
_whole = decimals(0)


def _in_points(fraction: float) -> str:
    text = decimals(2)(100 * fraction)
    return f"+{text}" if fraction > 0 and text != "0.00" else text


def _in_units(value: float) -> str:
    return signed(value) if abs(value) > 1e-6 else "0"


def _chart(title: str, unit: str, paths: list[pd.Series], *more: Mark, zero: bool = True) -> Chart:
    own, published = paths
    marks = [
        Series(_PUBLISHED, published.index, published, "solid", "blue"),
        Series(_OWN, own.index, own, "bold", "red"),
    ]
    return Chart(title, unit, [*marks, *more], from_zero=zero)


def _level(past: pd.Series, lowest: bool = False) -> list[Mark]:
    worst = worst_of(past, lowest)
    return [Level("Worst quarter of history", worst.value, "ink")] if worst else []


class View:
    """Each list of two has the what-if's figure, then the published one."""

    def __init__(self, explorer: Explorer, start: str, found: Exploration) -> None:
        self.explorer, self.start, self.found = explorer, start, found
        self.own, self.both = found.outcome, (found.outcome, found.beside)
        self.unit = explorer.published.settings.project.amount_unit
        self.segment, self.ratio = self.own.summary["peak_segment"], self.own.ratio
        self.ratio_name = "CET1 ratio" if self.ratio == "cet1_ratio" else "tier 1 ratio"
        self.losses = [one.headline(one.expected_losses) for one in self.both]
        self.past_rates, self.measure = explorer.history.loss_rates(self.own)
        self.has_capital = self.own.lowest(self.ratio) is not None

    def _past_pds(self, segment: str) -> pd.Series:
        return self.explorer.history.pds.get(segment, pd.Series(dtype=float))

    @cached_property
    def _pds(self) -> list[pd.DataFrame]:
        rows = (one.headline(one.projections) for one in self.both)
        return [by_quarter(own, "segment", "pd") for own in rows]

    def _system(self, one: Outcome) -> pd.Series:
        rows = one.system_capital
        return rows.set_index("quarter")[self.ratio] if len(rows) else pd.Series(dtype=float)

    @cached_property
    def _banks(self) -> list[pd.DataFrame]:
        """The release may have run its banks on other scenarios only."""
        own, published = (
            one.bank_capital.reindex(columns=["quarter", "bank", self.ratio]).pivot(
                index="quarter", columns="bank", values=self.ratio
            )
            for one in self.both
        )
        return [own, published.reindex_like(own).astype(float)]

    @cached_property
    def _past_capital(self) -> tuple[pd.DataFrame, pd.Series]:
        return self.explorer.history.capital_ratios(self.ratio, list(self._banks[0]))

    def blocks(self) -> Iterator[Block]:
        yield self._lead()
        yield self._figures()
        yield from (Text(line, "warning") for line in self.found.surprises)
        yield self._paths()
        yield from (Text(line, "warning") for line in (*self.own.warnings, *self.own.findings))
        if len(self.found.alone) and len(self.found.moved) > 1:
            yield self._alone()
        yield Heading("Each bank")
        yield self._by_bank()
        if self.has_capital:
            yield self._bank_charts()
        yield Heading("Each segment")
        yield self._by_segment()
        yield Heading("The economy")
        yield self._economy()

    def _lead(self) -> Text:
        loss, published = (amount(one.summary["cumulative_loss"], self.unit) for one in self.both)
        lose = f"the banks lose {loss} on their loans over {self.own.summary['quarters']} quarters"
        text = f"In {quoted(self.start)} {lose}."
        if self.found.moved:
            text = f"With these changes {lose}, against {published} in {quoted(self.start)}."
        if not (lowest := self.own.lowest(self.ratio)):
            return Text(text, "lead", [loss])
        text += f" Their {self.ratio_name} is lowest in {lowest[0]}, at {percent(lowest[1])}."
        text += self._breaches()
        if lowest[1] < 0:
            text += " Below zero they have failed, and the figures are mere arithmetic."
        return Text(text, "lead", [loss, percent(lowest[1])])

    def _breaches(self) -> str:
        ratios = self._banks[0].iloc[1:].dropna(axis=1, how="all")
        below = ratios.columns[ratios.lt(self._least[ratios.index], axis=0).any()].tolist()
        if not below:
            return " No bank falls below the minimum."
        if len(below) == 1:
            return f" One bank, {below[0]}, falls below the minimum."
        return f" {len(below)} of {ratios.shape[1]} banks fall below the minimum."

    def _figures(self) -> Listing:
        def row(
            label: str, pair: list[float], write: Format, past: pd.Series, **how: int
        ) -> list[str]:
            worst = worst_of(past, bool(how.get("lowest")), how.get("over", 1))
            change = (_in_points if write is percent else _in_units)(pair[0] - pair[1])
            shown = [write(pair[0]), MISSING, MISSING]
            shown[1:] = shown[1:] if pd.isna(pair[1]) else [write(pair[1]), change]
            if not worst:
                return [label, *shown, MISSING, "", MISSING]
            return [label, *shown, write(worst.value), worst.when, past.first_valid_index()]

        summaries = [one.summary for one in self.both]
        lent, length = summaries[0]["exposure"], int(summaries[0]["quarters"])
        peaks, losses = ([s[name] for s in summaries] for name in ("peak_pd", "cumulative_loss"))
        subject, rates = display(self.segment).lower(), [loss / lent for loss in losses]
        rows = [
            row(f"Peak quarterly PD, {subject}", peaks, percent, self._past_pds(self.segment)),
            row(
                f"Loss over {length} quarters, {self.unit}",
                losses,
                _whole,
                lent * self.past_rates,
                over=length,
            ),
            row("Share of loans lost", rates, percent, self.past_rates, over=length),
        ]
        if self.has_capital:
            lows = [self._system(one).iloc[1:].min() for one in self.both]
            label = f"Lowest {self.ratio_name}, all banks"
            rows.append(row(label, lows, percent, self._past_capital[1], lowest=True))
        note = (
            f"Model: {model_name(self.own.model)}. A rate’s change is in percentage points. Past "
            f"losses are each segment’s {self.measure}, as rates on the scenario’s loans."
        )
        columns = ["", _OWN, _PUBLISHED, _CHANGE, _PAST, "When", "Record from"]
        return Listing("", pd.DataFrame(rows, columns=columns), note=note)

    def _paths(self) -> Panels:
        sums = [rows.groupby("quarter")[["loss", "exposure"]].sum() for rows in self.losses]
        rates = [own["loss"] / own["exposure"] for own in sums]
        pds, past = [own[self.segment] for own in self._pds], self._past_pds(self.segment)
        charts = [
            _chart(f"PD, {display(self.segment).lower()}", PD_UNIT, pds, *_level(past)),
            _chart("Losses", "% of loans per quarter", rates, *_level(self.past_rates)),
        ]
        if self.has_capital:
            paths = [self._system(one) for one in self.both]
            marks = [*_level(self._past_capital[1], lowest=True), self._minimum]
            title = f"All banks’ {self.ratio_name}"
            charts.append(_chart(title, "%", paths, *marks, zero=False))
        return Panels("", charts)

    @cached_property
    def _least(self) -> pd.Series:
        return self.own.system_capital.set_index("quarter")[self.ratio.replace("ratio", "minimum")]

    @cached_property
    def _minimum(self) -> Mark:
        return Series("Minimum ratio", self._least.index, self._least, "dotted", "wine")

    def _alone(self) -> Listing:
        moves = self.found.alone
        rows = [
            (LEVERS[key].label, _in_units(move["amount"]), signed(100 * move["share"]) + "%")
            for key, move in moves.iterrows()
        ]
        table = pd.DataFrame(rows, columns=["", f"Loss, {self.unit}", "Of the published loss"])
        note = "They need not add up, since each change makes the others costlier or cheaper."
        return Listing("Each change to the economy, alone", table, note=note)

    def _by_bank(self) -> Listing:
        own, published = (rows.groupby("bank")["loss"].sum() for rows in self.losses)
        table = pd.DataFrame({"Loss, what-if": own, "Loss, published": published})
        formats: dict[str, Format] = dict.fromkeys(table, _whole)
        note = f"Losses are in {self.unit}."
        if self.has_capital:
            lows, before = (ratios.iloc[1:].min() for ratios in self._banks)
            ratios = {
                f"Opening {self.ratio_name}": self._banks[0].iloc[0],
                "Lowest, what-if": lows,
                "Lowest, published": before,
                _CHANGE: lows - before,
                "Lowest on record": self._past_capital[0].min(),
            }
            table = table.join(pd.DataFrame(ratios), how="outer").dropna(axis=1, how="all")
            table = table.sort_values("Lowest, what-if")
            formats |= dict.fromkeys(ratios, percent) | {_CHANGE: _in_points}
            note += " Ratios are before any second-round effects, and changes are in points."
            if len(filed := self._past_capital[0].index):
                note += f" The record of this ratio runs from {filed.min()} to {filed.max()}."
        return Listing("", table.rename_axis("Bank").reset_index(), formats, note)

    def _bank_charts(self) -> Panels:
        weakest = self._banks[0].iloc[1:].min().dropna().nsmallest(_MOST_BANKS_CHARTED).index
        charts = [
            _chart(
                bank,
                "%",
                [ratios[bank] for ratios in self._banks],
                *_level(self._past_capital[0][bank], lowest=True),
                self._minimum,
                zero=False,
            )
            for bank in weakest
        ]
        note = f"The weakest {len(weakest)}." * (self._banks[0].shape[1] > _MOST_BANKS_CHARTED)
        return Panels(f"Each bank’s {self.ratio_name}", charts, note)

    def _by_segment(self) -> Listing:
        peaks = {
            "Peak PD, what-if": self._pds[0].max(),
            "Peak PD, published": self._pds[1].max(),
            _PAST: self.explorer.history.pds.max(),
        }
        own, published = (rows.groupby("segment")["loss"].sum() for rows in self.losses)
        losses = {"Loss, what-if": own, "Loss, published": published}
        table = pd.DataFrame(peaks | losses).loc[own.sort_values(ascending=False).index]
        table = table.dropna(axis=1, how="all").rename(index=display).rename_axis("Segment")
        formats = dict.fromkeys(peaks, percent) | dict.fromkeys(losses, _whole)
        note = f"PDs are quarterly, and losses in {self.unit}."
        return Listing("", table.reset_index(), formats, note)

    def _economy(self) -> Panels:
        start, path = self.explorer.start(self.start), self.found.path
        shown = [name for name in self.explorer.published.roles.values() if name in path]
        charts = [
            _chart(
                display(name),
                "in the scenario’s units",
                [path[name], start.whole[name]],
                zero=False,
            )
            for name in dict.fromkeys(shown if len(shown) > 2 else [*shown, *path.columns[:6]])
        ]
        return Panels("The main series", charts)
