"""Each series in the periods of its feed, whatever its own frequency, and what that leaves out."""

from dataclasses import dataclass, field

import numpy as np

from creditstress import quarters
from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.readers import frequency
from creditstress.readers.frequency import Days
from creditstress.readers.notes import Unreadable, listed
from creditstress.readers.task import Task

_QUARTERS_TO_1970 = 1970 * 4


@dataclass(frozen=True)
class Series:
    """Observations in the order of their dates. A blank one is NaN."""

    name: str
    days: Days
    values: FloatArray
    rows: IntArray
    labelled: BoolArray
    """The date names a whole quarter, as 2019Q4 does."""

    def where(self, kept: np.ndarray) -> "Series":
        parts = (self.days, self.values, self.rows, self.labelled)
        return Series(self.name, *(part[kept] for part in parts))

    @property
    def known(self) -> "Series":
        return self.where(~np.isnan(self.values))


Periods = tuple[IntArray, FloatArray, IntArray]
"""Each period, its value (NaN if blank), and its first row."""


@dataclass
class Converter:
    """Turns each series into periods of `months`, and remembers what to say of them."""

    task: Task
    months: int
    of_sheet: str | None
    """The frequency of the sheet's dates, other than those that name a quarter."""
    found: dict[str, list[str]] = field(default_factory=dict)
    too_coarse: dict[str, list[str]] = field(default_factory=dict)
    changes: dict[str, list[str]] = field(default_factory=dict)
    partial: dict[tuple[str, ...], list[str]] = field(default_factory=dict)
    at_ends: set[str] = field(default_factory=set)

    @property
    def target(self) -> str:
        return "quarterly" if self.months == 3 else "monthly"

    def label(self, period: int) -> str:
        if self.months == 1:
            return str(np.datetime64(int(period), "M"))
        return quarters.label(int(period) + _QUARTERS_TO_1970)

    def periods(self, series: Series) -> Periods:
        """A quarter that the file gives by name is not worked out again from its months."""
        stretches = self._stretches(series.where(~series.labelled))
        if len(stretches) > 1:
            ordered = sorted(stretches, key=lambda found: stretches[found].days[0])
            self.changes.setdefault(" to ".join(ordered), []).append(series.name)
        parts = [self._converted(part, found) for found, part in stretches.items()]
        named = series.where(series.labelled)
        if len(named.known.days) and (self.months == 3 or not parts):
            given = self._converted(named, "quarterly")
            if self.target not in stretches:
                parts = [_without(part, given[0][~np.isnan(given[1])]) for part in parts]
                given = _without(given, np.concatenate([[], *(part[0] for part in parts)]))
                if any(len(part[0]) for part in parts):
                    self.changes.setdefault(f"quarterly to {min(stretches)}", []).append(
                        series.name
                    )
            parts.append(given)
        if not parts:
            return np.array([], int), np.array([]), np.array([], int)
        periods, values, rows = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(periods, kind="stable")
        self._note_losses(series, periods[~np.isnan(values)], stretches)
        return periods[order], values[order], rows[order]

    def _stretches(self, series: Series) -> dict[str, Series]:
        known = ~np.isnan(series.values)
        if not known.any():
            return {}
        if declared := self.task.source.frequency:
            return {declared: series}
        own = frequency.frequency_of(series.days[known]) if known.sum() > 2 else None
        if self.of_sheet == "quarterly" and self.months == 3:
            own = "quarterly"
        found = own or self.of_sheet
        if found is None:
            raise Unreadable(
                "One date does not show whether the data are daily, monthly or quarterly. Write it "
                "as a quarter (2019Q4), or declare `frequency` under [[sources]].",
                series.rows[0],
            )
        stretches = frequency.stretches(series.days, known, found)
        return {name: series.where(kept) for name, kept in stretches.items()}

    def _converted(self, series: Series, found: str) -> Periods:
        nothing = np.array([], int), np.array([]), np.array([], int)
        if found == "monthly" and self.task.source.interpolate:
            series = self._interpolated(series.known)
        if found in ("quarterly", "annual") and found != self.target:
            self.too_coarse.setdefault(found, []).append(series.name)
            return nothing
        self.found.setdefault(found, []).append(series.name)
        if found == self.target:
            return frequency.months_of(series.days) // self.months, series.values, series.rows
        known = series.known
        if self._has_repeats(known, found):
            return nothing
        rule = self.task.source.aggregate
        result = frequency.aggregate(known.days, known.values, found, self.months, rule)
        whole = result.whole
        return result.periods[whole], result.values[whole], known.rows[result.first][whole]

    def _note_losses(self, series: Series, kept: IntArray, stretches: dict[str, Series]) -> None:
        """Only the period in which a history starts, and that in which it ends, may go quietly."""
        finer = [s for found, s in stretches.items() if found not in ("annual", "quarterly")]
        if not finer:
            return
        observed = [frequency.months_of(part.known.days) // self.months for part in finer]
        lost = np.setdiff1d(np.concatenate(observed), kept)
        ends = frequency.months_of(series.known.days[[0, -1]]) // self.months
        source, labels = self.task.source, {period: self.label(period) for period in lost}
        first, last = quarters.limits(source.start, source.end)
        quiet = len(kept) and "scenario" not in self.task.feed.names
        self.at_ends |= {labels[period] for period in lost if quiet and period in ends}
        inside = tuple(
            labels[period]
            for period in lost
            if not (quiet and period in ends)
            if first <= quarters.label(period * self.months // 3 + _QUARTERS_TO_1970) <= last
        )
        if inside:
            self.partial.setdefault(inside, []).append(series.name)

    def _has_repeats(self, series: Series, found: str) -> bool:
        moments = frequency.months_of(series.days) if found == "monthly" else series.days
        repeats = np.append(False, moments[1:] == moments[:-1])
        self.task.notes.each(
            "repeated dates",
            series.rows,
            repeats,
            lambda i: (
                f"{series.name} has a duplicate value for {series.days[i]}; the other is on "
                f"row {series.rows[i - 1]}. Remove one."
            ),
        )
        return bool(repeats.any())

    def _interpolated(self, series: Series) -> Series:
        before = frequency.single_gaps(series.days)
        months = series.days[before].astype("datetime64[M]") + 1
        if len(before):
            message = f"{series.name} is interpolated for {listed(months)}."
            self.task.notes.repeated("interpolated series", message, None, "warning")
        return Series(
            series.name,
            np.insert(series.days, before + 1, months.astype("datetime64[D]")),
            np.insert(
                series.values, before + 1, (series.values[before] + series.values[before + 1]) / 2
            ),
            np.insert(series.rows, before + 1, series.rows[before]),
            np.zeros(len(series.days) + len(before), bool),
        )

    def describe(self) -> None:
        notes, unit = self.task.notes, "quarter" if self.months == 3 else "month"
        for found, names in self.too_coarse.items():
            read = {name for others in self.found.values() for name in others}
            needed = not read or (self.task.source.series and not read >= set(names))
            message = f"Not read, as {found} data have no {unit}s: {listed(names)}."
            notes.add("error" if needed else "warning", message)
        for found, names in self.found.items():
            if found != self.target:
                rule = self.task.source.aggregate
                notes.understood(
                    f"{found.capitalize()}, as each whole {unit}'s {rule}: {listed(names)}."
                )
        for change, names in self.changes.items():
            notes.warning(
                f"The frequency changes from {change}, and each stretch is taken by its own: "
                f"{listed(names)}."
            )
        if self.at_ends:
            notes.understood(
                f"Left out where a series has only part of them: {listed(sorted(self.at_ends))}."
            )
        for periods, names in sorted(self.partial.items()):
            message = (
                f"{listed(periods)} {'is' if len(periods) == 1 else 'are'} incomplete, and so left "
                f"out of {listed(names)}. For a single missing month, interpolate = true under "
                "[[sources]] fills it."
            )
            notes.repeated("incomplete periods", message, None, "warning")


def _without(found: Periods, unwanted: np.ndarray) -> Periods:
    kept = ~np.isin(found[0], unwanted)
    return found[0][kept], found[1][kept], found[2][kept]
