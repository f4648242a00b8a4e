"""A table of time series, in any of its forms.

Every form comes down to one description. A value's date is in its row, over its column, or partly
in each; and its series is named by its column, or by the labels of its row.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from creditstress.names import slug
from creditstress.readers.date_spellings import is_spelled_period, year_alone
from creditstress.readers.find import axes, names
from creditstress.readers.find.axes import Across, Down
from creditstress.readers.find.outline import Line, Outline, where_columns
from creditstress.readers.no_value import UNCALCULATED, failure
from creditstress.readers.notes import Description, NoTable, Unreadable, listed
from creditstress.readers.numbers import is_figure
from creditstress.readers.sheet import Sheet
from creditstress.readers.words import closeness, nearest, spelled
from creditstress.settings.reading import Source

_STATCAN_METADATA = re.compile("cube_title|titre_du_cube")
_NOT_SERIES = re.compile(r"(unnamed_\d+|index_level_\d+)?")
_SCALES = re.compile(r"unit_mult|scalar_factor|facteur_scalaire|units?|unit_measure|uom|scale")
# A letter after a figure marks it as preliminary, revised, of some quality or after a break.
_STATCAN_FLAG = r"(\d) ?[A-Eprt]{1,2}$"
_EUROSTAT_FLAG = r"([\d:]) +([bcdefiprsuz]{1,3}|n|@[A-Z])$"
_EUROSTAT_CELL = re.compile(r":( [a-z]+)?|-?[\d.]+ [deup]{1,2}")


@dataclass(frozen=True)
class SeriesTable:
    form: str
    outline: Outline
    column_names: Mapping[int, str] = field(default_factory=dict)
    column_dates: Mapping[int, str] = field(default_factory=dict)
    labels: tuple[int, ...] = ()
    """The columns that name the series of a row."""
    label: Callable[[str], str] = str
    """What part of such a cell goes into the name."""
    aliases: Mapping[int, list[str]] = field(default_factory=dict)
    scenario: int | None = None
    scales: tuple[int, ...] = ()
    """The columns that give a row's unit."""
    flags: str | None = None
    """The publisher's marks after a figure."""
    repeats_labels: bool = False


def find_series(sheet: Sheet, source: Source) -> SeriesTable:
    head = [
        (row, cells + [""] * (len(sheet.head[-1][1]) - len(cells))) for row, cells in sheet.head
    ]
    if not head:
        raise NoTable("It is empty. It should have a column of dates and a column per series.")
    if _STATCAN_METADATA.fullmatch(slug(head[0][1][0])):
        raise Description("It describes a Statistics Canada table. Use the table itself.")
    down = axes.under_a_heading(head, source)
    if not (down and len(down.columns) == 2) and (both := axes.on_both(head)):
        return _on_two_axes(head, *both, source)
    if not down:
        down, across = axes.unheaded(head), axes.along_a_row(head)
        # A column of dates that follows labels, under a row of dates, only describes its rows.
        aside = down and across and any(head[down.start][1][: down.columns[0]])
        if across and (not down or (aside and across.index <= down.start)):
            return _a_row_per_series(head, across, source)
    if down and (table := _down(head, down, source)):
        return table
    if rows := [row for row, cells in head if UNCALCULATED in cells]:
        raise NoTable(f"No dates were found, and this row has {failure(UNCALCULATED)}", rows[0])
    raise NoTable(
        "No column or row of quarters or dates with headings was found. Put them, as 2019Q4 or "
        "2019-12-31, in a first column headed `quarter` or `date`."
    )


def _column(headings: Sequence[str], name: str, source: Source) -> int | None:
    found = nearest(headings, spelled(source.columns.get(name, name))[0])
    return found[0] if found else None


def _outlined(
    form: str, row: int, headings: list[str], dates: tuple[int, ...], source: Source
) -> SeriesTable:
    """What every form has, before its columns of values are known."""
    scenario = _column(headings, "scenario", source)
    others = frozenset({scenario} if scenario is not None else ())
    outline = Outline(row, headings, (), dates, others, where_columns(headings, source, row, {}))
    return SeriesTable(form, outline, scenario=scenario)


def _down(head: list[Line], down: Down, source: Source) -> SeriesTable | None:
    header, data = head[: down.start], [cells for _, cells in head[down.start :]]
    if not header:
        return None
    row, headings = header[-1 if down.heading is None else down.heading]
    table = _outlined("a row per observation", row, headings, down.columns, source)
    if _has_eurostat_marks(head):
        table = replace(table, flags=_EUROSTAT_FLAG)
    values = _column(headings, "value", source)
    if values is not None and (labels := _labels(table.outline, values, data, source)) is not None:
        return _a_row_per_observation(table, values, labels)
    dated = [cells for cells in data[:200] if axes.is_date(cells[down.columns[0]])] or data
    free = [i for i in table.outline.unused if not _holds_dates(dated, i)]
    figures = [i for i in free if any(is_figure(cells[i]) for cells in dated)]
    # Numbers of rows may stand left of the dates, without a heading.
    figures = [i for i in figures if i > down.columns[0] or headings[i]]
    named = names.column_names(header, down.columns[-1], figures or free)
    if not named:
        return None
    columns = {i: named.of[i] for i in free if _is_series(named.of[i])}
    twins = [name for name, count in Counter(map(_twin, columns.values())).items() if count > 1]
    if twins and (not source.series or set(twins) & set(map(_twin, source.series.values()))):
        raise Unreadable(
            f"Duplicate columns: {listed(twins)}. Rename or remove one of each.", named.row
        )
    titled = [named.of[i] or headings[i] * (i in down.columns) for i in range(len(headings))]
    years = frozenset(nearest(headings, "year"))
    outline = replace(
        table.outline,
        row=max(named.row, row if down.heading is not None else 0),
        headings=titled,
        numbers=list(columns),
        others=table.outline.others | years,
    )
    return replace(
        table,
        form="a column per series",
        outline=outline,
        column_names=columns,
        aliases=named.aliases,
    )


def _has_eurostat_marks(head: list[Line]) -> bool:
    """Without others, the b after a figure may as well mean billions as a break in the series."""
    return any(_EUROSTAT_CELL.fullmatch(cell) for _, cells in head for cell in cells[-20:])


def _twin(name: str) -> str:
    return slug(name) or name


def _holds_dates(rows: Sequence[list[str]], position: int) -> bool:
    filled = [cells[position] for cells in rows[:20] if cells[position]]
    return 2 * sum(map(is_spelled_period, filled)) > len(filled)


def _is_series(heading: str) -> bool:
    is_date = closeness(heading, "quarter") is not None or slug(heading) in ("year", "month", "day")
    return not is_date and not _NOT_SERIES.fullmatch(slug(heading))


def _labels(
    outline: Outline, values: int, data: list[list[str]], source: Source
) -> tuple[int, ...] | None:
    """The columns that name each row's series; None if the table has a column per series."""
    headings = outline.headings
    series = _column(headings, "series", source)
    if names.is_sdmx(headings) and "series" not in source.columns:
        asked = any(closeness(name, "value") is not None for name in source.series.values())
        return () if asked else names.sdmx_labels(headings, outline.dates[0])
    if series is not None:
        return (series,)
    spare = [i for i in outline.unused if i != values and not _holds_dates(data, i)]
    dates = [tuple(cells[i] for i in (*outline.dates, *outline.others)) for cells in data]
    figures = any(is_figure(cells[i]) for cells in data for i in spare)
    if not spare or figures or source.series or source.where or len(set(dates)) == len(dates):
        return None
    before = [i for i in spare if i < values and headings[i]]
    return (names.row_labels(headings, data, before) or None) if before else None


def _a_row_per_observation(table: SeriesTable, values: int, labels: tuple[int, ...]) -> SeriesTable:
    headings = table.outline.headings
    codes = [slug(cell.split(":")[0]) for cell in headings]
    statcan, sdmx = bool({"scalar_factor", "facteur_scalaire"} & {*codes}), names.is_sdmx(headings)
    # A publisher's other columns are attributes of the observation.
    others = range(len(headings)) if statcan or sdmx else labels
    outline = replace(table.outline, numbers=[values], others=table.outline.others | {*others})
    published = "a Statistics Canada table" if statcan else "SDMX"
    return replace(
        table,
        form=f"{published}, each series in its published scale" if statcan or sdmx else table.form,
        outline=outline,
        labels=labels,
        label=names.sdmx_code if sdmx else str,
        column_names={} if labels else {values: headings[values].split(":")[0]},
        scales=tuple(i for i, code in enumerate(codes) if _SCALES.fullmatch(code)),
    )


def _with_dates_across(
    table: SeriesTable, head: list[Line], across: Across, first: int
) -> SeriesTable:
    """A heading from `first` on that is no date, but has a digit, is kept so as to be refused."""
    outline, below = table.outline, [cells for _, cells in head[across.index + 1 :]]
    mistyped = {
        i: cell
        for i, cell in enumerate(outline.headings)
        if i in outline.unused and re.search(r"\d{4}" if i < first else r"\d{4}|^\w\d+$", cell)
        if any(is_figure(cells[i]) for cells in below) and i and len(cell) < 12
    }
    dates = dict(sorted((mistyped | across.dates).items()))
    left = [i for i in outline.unused if i < min(dates)]
    data = [cells for cells in below if any(is_figure(cells[i]) for i in dates)]
    labels = names.row_labels(outline.headings, data, left)
    outline = replace(outline, numbers=list(dates), others=outline.others | {*labels})
    return replace(table, outline=outline, column_dates=dates, labels=labels)


def _a_row_per_series(head: list[Line], across: Across, source: Source) -> SeriesTable:
    row, headings = head[across.index]
    table = _outlined("a row per series", row, headings, (), source)
    table = _with_dates_across(table, head, across, min(across.dates))
    table = replace(table, outline=replace(table.outline, across=True))
    titles = " ".join(cells[0] for _, cells in head[: across.index])
    if re.search(r"Table(au)?\s?: \d\d-\d\d-\d{4}", titles):
        return replace(
            table,
            form="a Statistics Canada table as displayed",
            # It ends a label with the numbers of its footnotes.
            label=lambda cell: re.sub(r"(?<=[^\W\d]|\))( \d{1,2})+$", "", cell),
            flags=_STATCAN_FLAG,
            repeats_labels=True,
        )
    if any("\\" in cell for cell in headings) or _has_eurostat_marks(head):
        return replace(table, flags=_EUROSTAT_FLAG)
    return table


def _on_two_axes(head: list[Line], down: Down, across: Across, source: Source) -> SeriesTable:
    row, headings = head[across.index]
    table = _outlined("years against parts of the year", row, headings, down.columns, source)
    # Beside the months there may be a column for the year, or for each half of it.
    yearly = {i: cell for i, cell in enumerate(headings) if cell and year_alone(f"2000 {cell}")}
    across = replace(across, dates=across.dates | yearly)
    table = _with_dates_across(table, head, across, min(across.dates))
    name = "" if table.labels else names.stated_code(head[: across.index]) or names.UNNAMED
    return replace(table, column_names=dict.fromkeys(table.column_dates, name))
