"""A sheet's time series as one value per quarter, or per month."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray, IntArray
from creditstress.errors import suggestion
from creditstress.readers import cells, frequency, units
from creditstress.readers.cells import Distinct
from creditstress.readers.frequency import Days
from creditstress.readers.notes import Unreadable, counted, listed, quoted
from creditstress.readers.numbers import looks_numeric
from creditstress.readers.observations import Observed, observe
from creditstress.readers.periods import Period
from creditstress.readers.sheet import Sheet
from creditstress.readers.task import Task
from creditstress.readers.words import key

_CODES_FOR_MISSING = (-99.9, -99.99, -99.999, -999, -999.9, -999.99, -9999, -99999, -999999)
_QUARTERS_TO_1970 = 1970 * 4


@dataclass(frozen=True)
class _Series:
    """Observations in the order of their dates. A blank one is NaN."""

    name: str
    days: Days
    values: FloatArray
    rows: IntArray

    def where(self, kept: np.ndarray) -> "_Series":
        return _Series(self.name, self.days[kept], self.values[kept], self.rows[kept])


@dataclass
class _Converter:
    """Turns each series into periods of `months`, and remembers what to say of them."""

    task: Task
    months: int
    labelled: bool
    """The dates name whole periods, as 2019Q4 does."""
    of_sheet: str | None
    found: dict[str, list[str]] = field(default_factory=dict)
    partial: dict[tuple[bool, str], list[str]] = field(default_factory=dict)

    def label(self, period: int) -> str:
        if self.months == 1:
            return str(np.datetime64(int(period), "M"))
        return quarters.label(int(period) + _QUARTERS_TO_1970)

    def periods(self, series: _Series) -> tuple[IntArray, FloatArray, IntArray]:
        """Each period, its value (NaN if blank or partial), and its first row."""
        known = series.where(~np.isnan(series.values))
        own = frequency.frequency_of(known.days) if len(known.days) > 2 else None
        target = "quarterly" if self.months == 3 else "monthly"
        found = target if self.labelled else self.task.source.frequency or own or self.of_sheet
        if found is None:
            raise Unreadable(
                "One date does not show whether the data are daily, monthly or quarterly. Write it "
                "as a quarter (2019Q4), or declare `frequency` under [[sources]].",
                series.rows[0],
            )
        self.found.setdefault(found, []).append(series.name)
        if found == "monthly" and self.task.source.interpolate:
            series = known = self._interpolated(known)
        if found == target:
            return frequency.months_of(series.days) // self.months, series.values, series.rows
        if found in ("quarterly", "annual") or self._has_repeats(known, found):
            return np.array([], int), np.array([]), np.array([], int)
        result = frequency.aggregate(
            known.days, known.values, found, self.months, self.task.source.aggregate
        )
        whole = result.periods[result.whole]
        inside = range(whole[0], whole[-1]) if len(whole) else range(0)
        for period in result.periods[~result.whole]:
            self.partial.setdefault((period in inside, self.label(period)), []).append(series.name)
        return whole, result.values[result.whole], known.rows[result.first][result.whole]

    def _has_repeats(self, series: _Series, found: str) -> bool:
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

    def _interpolated(self, series: _Series) -> _Series:
        before = frequency.single_gaps(series.days)
        months = series.days[before].astype("datetime64[M]") + 1
        if len(before):
            message = f"{series.name} is interpolated for {listed(months)}."
            self.task.notes.repeated("interpolated series", message, None, "warning")
        return _Series(
            series.name,
            np.insert(series.days, before + 1, months.astype("datetime64[D]")),
            np.insert(
                series.values, before + 1, (series.values[before] + series.values[before + 1]) / 2
            ),
            np.insert(series.rows, before + 1, series.rows[before]),
        )

    def describe(self) -> None:
        notes, unit = self.task.notes, "quarter" if self.months == 3 else "month"
        for found, names in self.found.items():
            if found == f"{unit}ly":
                continue
            if found in ("quarterly", "annual"):
                level = "error" if self.task.source.series or len(self.found) == 1 else "warning"
                notes.add(level, f"Not read, as {found} data have no {unit}s: {listed(names)}.")
            else:
                rule = self.task.source.aggregate
                notes.understood(
                    f"{found.capitalize()}, as each whole {unit}'s {rule}: {listed(names)}."
                )
        at_ends = sorted(period for inside, period in self.partial if not inside)
        if at_ends:
            notes.understood(f"Left out where a series has only part of them: {listed(at_ends)}.")
        for (inside, period), names in sorted(self.partial.items()):
            if inside:
                message = (
                    f"{period} is incomplete, so it is left out of {listed(names)}. For a single "
                    "missing month, `interpolate = true` under [[sources]] fills it."
                )
                notes.repeated("incomplete periods", message, None, "warning")


def _values(observed: Observed, sheet: Sheet, task: Task) -> pd.DataFrame:
    """The cells with their `value`, less the columns that hold words."""
    table, style = observed.cells, task.number_style(sheet)
    [read] = style.read([table["cell"]])
    faulty = read.unreadable | read.ambiguous
    if faulty.any() and not task.source.series:
        wordy = read.unreadable & ~looks_numeric(table["cell"])
        numeric = table["series"][~np.isnan(read.values) | (faulty & ~wordy)].unique()
        words = [name for name in table["series"][wordy].unique() if name not in numeric]
        if words:
            task.notes.warning(f"Not read, as they hold no number: {listed(words)}.")
            faulty &= ~table["series"].isin(words).to_numpy()
    task.notes.each(
        "unreadable cells",
        table["row"],
        faulty,
        lambda i: style.complaint(
            table["series"].iloc[i], table["cell"].iloc[i], read.ambiguous[i]
        ),
    )
    values = read.values
    if "series" not in task.feed.names:
        values = np.where(read.percent, values * units.per_cent(task), values)
    elif read.percent.any():
        names = listed(table["series"][read.percent].unique())
        task.notes.understood(f"Kept in per cent, without the sign: {names}.")
    if style.decimal == ",":
        task.notes.understood("The decimal mark is a comma.")
    return table.assign(value=values)


def _without_codes(series: _Series, task: Task) -> _Series:
    """Blank out -99.999 and its like, in a series that is otherwise never negative."""
    coded = np.isin(series.values, _CODES_FOR_MISSING)
    if not coded.any() or (series.values[~coded] < 0).any():
        return series
    code = f"{series.values[coded][0]:g}"
    message = (
        f"{series.name} is {code}, which is taken to mean that it has no value. To confirm that, "
        f'declare missing = ["{code}"] under [[sources]].'
    )
    task.notes.repeated("codes for missing values", message, series.rows[coded][0], "warning")
    return _Series(series.name, series.days, np.where(coded, np.nan, series.values), series.rows)


def _days(dates: dict[str, Period], labelled: bool, task: Task) -> dict[str, np.datetime64]:
    if labelled and task.source.fiscal_year_end:
        aligned = cells.calendar_quarters(dates, task)
        return {text: np.datetime64(quarters.last_day(q)) for text, q in aligned.items()}
    return {text: np.datetime64(period.day) for text, period in dates.items()}


def _sheet_frequency(dates: dict[str, Period], heading: str | None) -> str | None:
    days = np.unique(np.array([period.day for period in dates.values()], "datetime64[D]"))
    kinds = {period.kind for period in dates.values()}
    if kinds & {"quarter", "fiscal_quarter"}:
        return "quarterly"
    shown = frequency.frequency_of(days)
    return (heading if shown in (None, "annual") else None) or shown


def _each_series(table: pd.DataFrame) -> Iterator[tuple[str, _Series]]:
    days, values = table["day"].to_numpy("datetime64[D]"), table["value"].to_numpy()
    rows = table["row"].to_numpy()
    groups = table.groupby(["scenario", "series"], sort=False).indices
    for (scenario, name), at in sorted(groups.items(), key=lambda group: group[1][0]):
        if not np.isnan(values[at]).all():
            at = at[np.argsort(days[at], kind="stable")]
            yield scenario, _Series(name, days[at], values[at], rows[at])


def read_series(sheet: Sheet, task: Task, months: int = 3) -> tuple[pd.DataFrame, list[str]]:
    """Rows of `scenario`, `series`, `period`, `value` and `row`; and the name of every series.

    A blank cell that stands for a whole period gives a row with a null value.
    """
    observed = observe(sheet, task)
    if observed.cells.empty:
        return pd.DataFrame(), observed.names
    table = _values(observed, sheet, task)
    once = table.drop_duplicates(["row", "date"])
    dates = cells.read_dates("The date", Distinct(once["date"].set_axis(once["row"])), task)
    for name, plural in (("date", "values without a date"), ("series", "values without a series")):
        blank = table.loc[(table[name] == "") & table["value"].notna(), "row"].unique()
        task.notes.each(plural, blank, blank > 0, f"The row has no {name}. Add it.")
    of_sheet = _sheet_frequency(dates, observed.frequency)
    labelled = months == 3 and of_sheet == "quarterly"
    if task.source.frequency and any(period.kind in ("day", "month") for period in dates.values()):
        labelled = months == 3 and task.source.frequency == "quarterly"
    column, days = Distinct(table["date"]), _days(dates, labelled, task)
    day = np.array([days.get(text, "NaT") for text in column.texts], "datetime64[D]")[column.codes]
    table = table.assign(day=day, scenario=table.get("scenario", ""))
    converter = _Converter(task, months, labelled, of_sheet)
    usable = table[table["day"].notna() & (table["series"] != "")]
    found = [
        (scenario, series.name, *converter.periods(_without_codes(series, task)))
        for scenario, series in _each_series(usable)
    ]
    rows = _frame(found, converter)
    if len(rows):
        known = rows.loc[rows["value"].notna(), "period"]
        names = rows["series"].unique()
        task.notes.understood(
            f"Read as {observed.form}: {len(names):,} series ({listed(names, 4)}), "
            f"{counted(known, 'value')} from {known.min()} to {known.max()}."
        )
    converter.describe()
    return rows, observed.names


def _frame(found: list[tuple], converter: _Converter) -> pd.DataFrame:
    if not found:
        return pd.DataFrame()
    scenarios, names, periods, values, rows = zip(*found, strict=True)
    lengths = list(map(len, periods))
    distinct, codes = np.unique(np.concatenate(periods), return_inverse=True)
    return pd.DataFrame(
        {
            "scenario": pd.array(scenarios, "str").repeat(lengths),
            "series": pd.array(names, "str").repeat(lengths),
            "period": pd.array(list(map(converter.label, distinct)), "str")[codes],
            "value": np.concatenate(values),
            "row": np.concatenate(rows),
        }
    )


def picked(rows: pd.DataFrame, offered: list[str], task: Task) -> pd.DataFrame:
    """The series that the source names, under our names."""
    keys, parts = Distinct(rows["series"]) if len(rows) else None, []
    for ours, theirs in task.source.series.items():
        found = keys.among([theirs]) if keys else None
        if found is not None and found.any():
            parts.append(rows[found].assign(series=ours))
        elif key(theirs) in map(key, offered):
            task.notes.error(f"The series {quoted(theirs)} has no value for any whole period.")
        else:
            task.notes.error(
                f"It has no series {quoted(theirs)}.{suggestion(theirs, offered)} "
                f"It has {listed(offered)}."
            )
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
