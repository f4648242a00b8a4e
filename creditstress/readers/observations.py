"""Time series in a sheet: dates down the side, dates across the top, or a row per observation."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.readers import limits
from creditstress.readers.body import body
from creditstress.readers.cells import Distinct
from creditstress.readers.header import nearest, spelled
from creditstress.readers.notes import NoTable, Unreadable, listed
from creditstress.readers.numbers import looks_numeric
from creditstress.readers.periods import is_spelled_period, readings
from creditstress.readers.sheet import Sheet, as_text, text_rows
from creditstress.readers.task import Task
from creditstress.readers.words import closeness, key, slug, tidy

_PERIOD_HEADINGS = {"quarter": "quarterly", "trimestre": "quarterly", "qtr": "quarterly"}
_PERIOD_HEADINGS |= {"month": "monthly", "mois": "monthly"}
_STATCAN_METADATA = re.compile("cube_title|titre_du_cube")
_NOT_SERIES = re.compile(r"(unnamed_\d+|index_level_\d+)?")
# Statistics Canada marks a figure as preliminary, revised or of some quality with a letter.
_STATCAN_FLAG = r"(\d) ?[A-Eprt]{1,2}$"


@dataclass(frozen=True)
class Observed:
    """`cells` has `series`, `date`, `cell`, `row` and perhaps `scenario`, all but `row` as text.

    `names` has every series in the sheet, though `cells` has only those wanted.
    """

    form: str
    cells: pd.DataFrame
    names: list[str]
    frequency: str | None = None


def observe(sheet: Sheet, task: Task) -> Observed:
    if sheet.head and _STATCAN_METADATA.fullmatch(slug(sheet.head[0][1][0])):
        raise NoTable("It describes a Statistics Canada table. Use the table itself.")
    for shape in (_under_named_dates, _across, _under_any_dates):
        if found := shape(sheet, task):
            return found
    if not sheet.head:
        raise NoTable("It is empty. It should have a column of dates and a column per series.")
    raise NoTable(
        "No column or row of quarters or dates was found. Put them, as 2019Q4 or 2019-12-31, in a "
        "first column headed `quarter` or `date`."
    )


def _wanted(task: Task) -> Callable[[str], bool]:
    picked = {key(name) for name in task.source.series.values()}
    return lambda name: not picked or key(name) in picked


def _under_named_dates(sheet: Sheet, task: Task) -> Observed | None:
    declared = task.source.columns.get("quarter") or task.source.columns.get("month")
    names = spelled(declared)[:1] if declared else ("month", "quarter")
    for index, (row, cells) in enumerate(sheet.head[: 1 if sheet.header is not None else None]):
        below = [line for _, line in sheet.head[index + 1 : index + 8]]
        beside = any(map(is_spelled_period, cells[:20]))
        for position in () if beside else (i for name in names for i in nearest(cells, name)):
            years = [
                i for i in nearest(cells, "year") if _PERIOD_HEADINGS.get(slug(cells[position]))
            ]
            unmistakable = index == len(sheet.head) - 1 or (
                slug(cells[position]) in _PERIOD_HEADINGS
                and any(re.search(r"\d", line[position]) for line in below)
            )
            if years or unmistakable or any(readings(line[position]) for line in below):
                return _down(sheet, row, cells, position, years[0] if years else None, task)
    return None


def _under_any_dates(sheet: Sheet, task: Task) -> Observed | None:
    for index, (row, cells) in enumerate(sheet.head[:-1][:100]):
        if any(map(is_spelled_period, cells[:3])):
            continue
        below = [line for _, line in sheet.head[index + 1 : index + 6]]
        for position in range(min(3, len(cells) - 1)):
            dated = [is_spelled_period(line[position]) for line in below]
            values = pd.Series([cell for line in below for cell in line[position + 1 :]])
            headed = any(cells[position + 1 :])
            if headed and dated[0] and np.mean(dated) > 0.5 and looks_numeric(values).any():
                return _down(sheet, row, cells, position, None, task)
    return None


def _down(
    sheet: Sheet, row: int, header: list[str], dates: int, years: int | None, task: Task
) -> Observed:
    def one(name: str) -> int | None:
        found = nearest(header, spelled(task.source.columns.get(name, name))[0])
        return found[0] if found else None

    names, values, scenarios = one("series"), one("value"), one("scenario")
    filters = {one(name): spelled(accepted) for name, accepted in task.source.where.items()}
    if None in filters:
        raise Unreadable(f"It lacks a column that `where` names: {listed(task.source.where)}.", row)
    is_long = names is not None and values is not None
    roles = {dates, years, scenarios, *filters}
    columns = [i for i, cell in enumerate(header) if i not in roles and _is_series(cell)]
    numbers = [values] if is_long and values is not None else columns
    frequency = _PERIOD_HEADINGS.get(slug(header[dates]))
    seen: dict[str, None] = {} if is_long else dict.fromkeys(tidy(header[i]) for i in columns)
    wanted = _wanted(task)
    chosen = [] if is_long else [i for i in columns if wanted(header[i])]
    _refuse_twins([header[i] for i in chosen], row)

    def pieces() -> Iterator[pd.DataFrame]:
        by_date = dates if years is None else None
        for block in body(sheet, row, header, task.notes, dates=by_date, numbers=numbers):
            for position, accepted in filters.items():
                block = block[Distinct(block[position]).among(accepted)]
            about = {"date": _dates(block, dates, years, frequency), "row": block.index}
            if scenarios is not None:
                about["scenario"] = as_text(block[scenarios])
            if is_long:
                labels = Distinct(block[names])
                seen.update(dict.fromkeys(labels.texts))
                about |= {"series": as_text(block[names]), "cell": as_text(block[values])}
                yield pd.DataFrame(about)[labels.where(wanted)]
            elif chosen:
                yield _stacked(pd.DataFrame(about), block[chosen], [header[i] for i in chosen])

    cells = _gathered(pieces())
    if not is_long:
        _check_other_columns(sheet, row, header, dates, task)
    form = "a row per observation" if is_long else "a column per series"
    if is_long and any(slug(cell) in ("scalar_factor", "facteur_scalaire") for cell in header):
        form = "a Statistics Canada table, each series in its published scale"
    return Observed(f"{sheet.form}, {form}", cells, list(seen), frequency)


def _is_series(heading: str) -> bool:
    is_date = closeness(heading, "quarter") is not None or slug(heading) in ("year", "month")
    return not is_date and not _NOT_SERIES.fullmatch(slug(heading))


def _refuse_twins(headings: list[str], row: int) -> None:
    if twins := [name for name, count in Counter(map(slug, headings)).items() if count > 1]:
        raise Unreadable(f"Duplicate columns: {listed(twins)}. Rename or remove one of each.", row)


def _check_other_columns(sheet: Sheet, row: int, header: list[str], dates: int, task: Task) -> None:
    """Columns that are not read: those without a heading, and further columns of dates."""
    data = [cells for number, cells in sheet.head if number > row and readings(cells[dates])]
    for position in range(dates + 1, len(header)):
        if not header[position] and any(cells[position] for cells in data):
            task.notes.warning(f"Column {position + 1} has no heading, and is not read.", row)
        follows_a_series = any(map(_is_series, header[dates + 1 : position]))
        if follows_a_series and not _is_series(header[position]) and any(header[position + 1 :]):
            own_dates = (c[position] != c[dates] and is_spelled_period(c[position]) for c in data)
            if any(own_dates):
                raise Unreadable(
                    f"Column {position + 1} starts a second table, with dates of its own. Give it "
                    "a sheet or file of its own.",
                    row,
                )


def _dates(block: pd.DataFrame, dates: int, years: int | None, frequency: str | None) -> pd.Series:
    text = as_text(block[dates])
    if years is None:
        return text
    number = text.str.replace(r"(?i)^[qtm] ?(\d)", r"\1", regex=True)
    joint = "Q" if frequency == "quarterly" else "M"
    lone = ~Distinct(text).where(readings)
    prefix = as_text(block[years]) + np.where(number.str.isdecimal(), joint, " ")
    return text.mask(lone, prefix + number)


def _stacked(about: pd.DataFrame, cells: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """One column's cells after another's, each with its row of `about`."""
    columns = [c if c.dtype == "str" else as_text(c) for _, c in cells.items()]
    series = pd.array([tidy(name) for name in names], "str").repeat(len(about))
    repeated = about.iloc[np.tile(np.arange(len(about)), len(names))]
    return repeated.assign(series=series, cell=pd.concat(columns).fillna("").array)


def _gathered(pieces: Iterator[pd.DataFrame]) -> pd.DataFrame:
    kept, count = [], 0
    for piece in pieces:
        kept.append(piece)
        if (count := count + len(piece)) > limits.SHEET_CELLS:
            raise Unreadable(
                f"It has over {limits.SHEET_CELLS:,} values, the limit. Name the ones you need in "
                "`series` under [[sources]]."
            )
    return pd.concat(kept, ignore_index=True) if kept else pd.DataFrame()


def _across(sheet: Sheet, task: Task) -> Observed | None:
    for row, header in sheet.head[:100]:
        if is_spelled_period(header[0]):
            return None
        dated = [i for i, cell in enumerate(header) if is_spelled_period(cell)]
        if dated and len(dated) > 0.8 * len(list(filter(None, header[dated[0] :]))):
            below = [cells[dated[0]] for number, cells in sheet.head if number > row]
            ends = [cells[dated[-1]] for number, cells in sheet.head if number > row]
            numeric = any(re.search(r"\d", cell) for cell in below + ends)
            if numeric and 2 * sum(map(is_spelled_period, below)) < len(below):
                return _rows_as_series(sheet, row, header, dated[0], task)
    return None


def _rows_as_series(
    sheet: Sheet, header_row: int, header: list[str], first: int, task: Task
) -> Observed:
    titles = " ".join(cells[0] for number, cells in sheet.head if number < header_row)
    statcan = bool(re.search(r"Table(au)?\s?: \d\d-\d\d-\d{4}", titles))
    scenarios = nearest(header[:first], "scenario")
    wanted, uses, names = _wanted(task), Counter[tuple[str, str]](), []

    def pieces() -> Iterator[pd.DataFrame]:
        for block in sheet.blocks():
            for row, cells in zip(block.index, text_rows(block), strict=True):
                values = cells[first : len(header)]
                if row <= header_row or values == header[first:]:
                    continue
                if values and is_spelled_period(values[0]):
                    raise Unreadable("Other dates start here. Give them a file of their own.", row)
                given = pd.Series(values, dtype="str")
                if statcan:
                    given = given.str.replace(_STATCAN_FLAG, r"\1", regex=True)
                if not looks_numeric(given).any():
                    continue
                scenario = cells[scenarios[0]] if scenarios else ""
                name = _label(
                    [c for i, c in enumerate(cells[:first]) if i not in scenarios], statcan
                )
                uses[scenario, key(name)] += 1
                # A published table repeats labels such as "Goods" under different headings.
                if statcan and (use := uses[scenario, key(name)]) > 1:
                    name = f"{name} {use}"
                names.append(name)
                if any(cells[len(header) :]):
                    task.notes.error("The row has more cells than the header has dates.", row)
                if wanted(name):
                    dates = pd.Series(header[first : first + len(given)], dtype="str")
                    piece = pd.DataFrame({"date": dates, "row": row, "series": name, "cell": given})
                    piece = piece[(dates != "") | (given != "")]
                    yield piece.assign(scenario=scenario) if scenarios else piece

    cells = _gathered(pieces())
    form = "a Statistics Canada table as displayed" if statcan else "a row per series"
    return Observed(f"{sheet.form}, {form}", cells, names, _PERIOD_HEADINGS.get(slug(header[0])))


def _label(cells: list[str], statcan: bool) -> str:
    label = tidy(" ".join(cells))
    # Statistics Canada ends a label with the numbers of its footnotes.
    return re.sub(r"(?<=[^\W\d]|\))( \d{1,2})+$", "", label) if statcan else label
