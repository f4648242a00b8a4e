"""A sheet's time series as one value per quarter, or per month."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.errors import suggestion
from creditstress.names import name_key
from creditstress.readers import frequency, no_value, units
from creditstress.readers.cells import Distinct
from creditstress.readers.date_spellings import Period, year_alone
from creditstress.readers.dates import calendar_quarters, read_dates
from creditstress.readers.find.series import find_series
from creditstress.readers.notes import NoTable, counted, listed, quoted
from creditstress.readers.numbers import SCALED, looks_numeric
from creditstress.readers.read.conversion import Converter, Series
from creditstress.readers.read.observations import Observations
from creditstress.readers.scales import in_two_scales, note_scale_change, two_scales
from creditstress.readers.sheet import Sheet
from creditstress.readers.task import Task
from creditstress.readers.words import frequency_named

_CODES_FOR_MISSING = (-99.9, -99.99, -99.999, -999, -999.9, -999.99, -9999, -99999, -999999)
_QUARTERS = ("quarter", "fiscal_quarter")


def read_series(sheet: Sheet, task: Task, months: int = 3) -> tuple[pd.DataFrame, list[str]]:
    """Rows of `scenario`, `series`, `period`, `value` and `row`; and the name of every series.

    A blank cell that stands for a whole period gives a row with a null value.
    """
    found = find_series(sheet, task.source)
    observed, outline = Observations(sheet, found, task), found.outline
    if observed.cells.empty:
        return pd.DataFrame(), list(observed.names)
    years = Distinct(observed.cells["date"]).where(year_alone) & (not task.source.day_numbers)
    if years.all():
        raise NoTable("Its dates are years, and annual data have no quarters.")
    table = _values(observed.cells, sheet, task)
    heading = outline.headings[outline.dates[-1] if outline.dates else 0]
    dated, of_sheet = _dated(table[~years], sheet, heading, task)
    converter = Converter(task, months, of_sheet)
    rows = _frame(
        [
            (scenario, series.name, *converter.periods(_checked(series, task)))
            for scenario, series in _each_series(dated)
        ],
        converter,
    )
    if len(rows):
        known = rows.loc[rows["value"].notna(), "period"]
        names = rows["series"].unique()
        task.notes.understood(
            f"Read as {sheet.form}, {found.form}: {len(names):,} series ({listed(names, 4)}), "
            f"{counted(known, 'value')} from {known.min()} to {known.max()}."
        )
    converter.describe()
    _note_years(table[years].dropna(subset="value"), rows, 12 // months, task)
    return rows, list(observed.names)


def _values(table: pd.DataFrame, sheet: Sheet, task: Task) -> pd.DataFrame:
    """The cells with their `value`. A series that has only words, or nothing, is warned of."""
    style = task.number_style(sheet)
    [read] = style.read([table["cell"]])
    faulty, names = read.unreadable | read.ambiguous, Distinct(table["series"])
    for code, name in enumerate(names.texts):
        if re.search(no_value.FAILED, name.lower()):
            row = table["row"].iloc[np.argmax(names.codes == code)]
            task.notes.error(f"The series' name is {quoted(name)}. Correct the cell.", row)
    if not task.source.series:
        wordy = read.unreadable.copy()
        odd = table["cell"][wordy].str.strip()
        broken = odd.str.lower().str.match(no_value.FAILED) | odd.str.contains(SCALED)
        wordy[wordy] = ~looks_numeric(odd) & ~broken.to_numpy()
        numeric = np.bincount(names.codes, ~np.isnan(read.values) | (faulty & ~wordy)) > 0
        words = np.bincount(names.codes, wordy) > 0
        for unread, why in ((words, "hold no number"), (~words, "have a name but no value")):
            if found := [names.texts[i] for i in np.flatnonzero(unread & ~numeric)]:
                task.notes.warning(f"Not read, as they {why}: {listed(found)}.")
        faulty &= numeric[names.codes]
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
        kept = listed(table["series"][read.percent].unique())
        task.notes.understood(f"Kept in per cent, without the sign: {kept}.")
    for code in np.unique(names.codes[read.percent]):
        own = np.flatnonzero((names.codes == code) & (np.abs(values) > 0))
        marked, bare = own[read.percent[own]], own[~read.percent[own]]
        if len(marked) and len(bare):
            level = "error" if in_two_scales(values[own], read.percent[own]) else "warning"
            message = two_scales(names.texts[code], *table["cell"].iloc[[marked[0], bare[0]]])
            task.notes.repeated("mixed scales", message, table["row"].iloc[marked[0]], level)
    if style.decimal == ",":
        task.notes.understood("The decimal mark is a comma.")
    return table.assign(value=values)


def _dated(
    table: pd.DataFrame, sheet: Sheet, heading: str, task: Task
) -> tuple[pd.DataFrame, str | None]:
    """The rows that have a series and a `day`, and the frequency of the sheet's dates."""
    once, column = table.drop_duplicates(["row", "date"]), Distinct(table["date"])
    placed = Distinct(once["date"].set_axis(once["row"]))
    dates = read_dates("The date", placed, sheet, task, heading)
    blanks = no_value.spellings(task.source.missing)
    lacking = {"date": column.where(lambda x: x.lower() in blanks), "series": table["series"] == ""}
    for name, blank in lacking.items():
        rows = table.loc[blank & table["value"].notna(), "row"].unique()
        task.notes.each(
            f"values without a {name}", rows, rows > 0, f"The row has no {name}. Add it."
        )
    of_sheet = _sheet_frequency(dates, frequency_named(heading))
    days = {text: period.day for text, period in dates.items()}
    if task.source.fiscal_year_end:
        quarterly = (task.source.frequency or of_sheet) == "quarterly"
        fiscal = {t: p for t, p in dates.items() if quarterly or p.kind in _QUARTERS}
        days |= {t: quarters.last_day(q) for t, q in calendar_quarters(fiscal, task).items()}
    table = table.assign(
        day=np.array([days.get(text) for text in column.texts], "datetime64[D]")[column.codes],
        labelled=column.where(lambda text: text in dates and dates[text].kind in _QUARTERS),
    )
    return table[table["day"].notna() & ~lacking["series"]], of_sheet


def _sheet_frequency(dates: dict[str, Period], heading: str | None) -> str | None:
    others = [period for period in dates.values() if period.kind not in _QUARTERS]
    shown = frequency.frequency_of(np.unique(np.array([p.day for p in others], "datetime64[D]")))
    if len(others) < len(dates) and shown in (None, "annual"):
        # Among named quarters, a stray date is one of them; a month that ends none is a month.
        months = any(period.kind == "month" and period.day.month % 3 for period in others)
        return "monthly" if months else "quarterly"
    return (heading if shown in (None, "annual") else None) or shown


def _each_series(table: pd.DataFrame) -> Iterator[tuple[str, Series]]:
    days, values = table["day"].to_numpy("datetime64[D]"), table["value"].to_numpy()
    rows, labelled = table["row"].to_numpy(), table["labelled"].to_numpy()
    groups = table.groupby(["scenario", "series"], sort=False).indices
    for (scenario, name), at in sorted(groups.items(), key=lambda group: group[1][0]):
        if not np.isnan(values[at]).all():
            at = at[np.argsort(days[at], kind="stable")]
            yield scenario, Series(name, days[at], values[at], rows[at], labelled[at])


def _checked(series: Series, task: Task) -> Series:
    """`series` without -99.999 and its like, if it is otherwise never negative."""
    coded = np.isin(series.values, _CODES_FOR_MISSING)
    if coded.any() and not (series.values[~coded] < 0).any():
        code = f"{series.values[coded][0]:g}"
        message = (
            f"{series.name} is {code}, which is taken to mean that it has no value. To confirm "
            f'that, declare missing = ["{code}"] under [[sources]].'
        )
        task.notes.repeated("codes for missing values", message, series.rows[coded][0], "warning")
        series = replace(series, values=np.where(coded, np.nan, series.values))
    known = series.known
    note_scale_change(series.name, known.values, known.rows, task)
    return series


def _note_years(yearly: pd.DataFrame, rows: pd.DataFrame, per_year: int, task: Task) -> None:
    """A year's figure only sums up its quarters, if those are all there."""
    if yearly.empty or rows.empty:
        return
    known = rows.dropna(subset="value")
    counts = known.groupby(["series", known["period"].str[:4]]).size()
    years = yearly["date"].str[:4]
    covered = counts.reindex(pd.MultiIndex.from_arrays([yearly["series"], years])) >= per_year
    task.notes.understood(f"Passed over: {counted(yearly, 'figure')} for whole or half years.")
    if len(lost := yearly[~covered.to_numpy()]):
        task.notes.warning(
            f"The yearly figures for {listed(sorted(lost['date'].str[:4].unique()))} are not read, "
            f"and those years have no full set of other values: {listed(lost['series'].unique())}.",
            lost["row"].iloc[0],
        )


def _frame(found: list[tuple], converter: Converter) -> pd.DataFrame:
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
        elif name_key(theirs) in map(name_key, offered):
            task.notes.error(f"The series {quoted(theirs)} has no value for any whole period.")
        else:
            task.notes.error(
                f"It has no series {quoted(theirs)}.{suggestion(theirs, offered)} "
                f"It has {listed(offered)}."
            )
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
