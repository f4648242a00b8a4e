"""The feeds that are tables of records: the returns, anchors, and the other blocks' inputs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from creditstress.errors import suggestion
from creditstress.names import name_key
from creditstress.readers import data_points, units
from creditstress.readers.account.sheets import read_each
from creditstress.readers.account.totals import without_totals
from creditstress.readers.cells import SEGMENT_COLUMNS
from creditstress.readers.find.measures import find_quarters_across
from creditstress.readers.hierarchy import LEFT_OUT, Hierarchy
from creditstress.readers.notes import Unreadable, counted, listed, quoted
from creditstress.readers.read.measures import quarters_down, read_measures, side_by_side
from creditstress.readers.read.records import LongTable, typed_constants
from creditstress.readers.roll_up import AMOUNTS, roll_up, without_bank_totals
from creditstress.readers.scales import note_scale_change
from creditstress.readers.series_feeds import series_rows
from creditstress.readers.sheet import Sheet
from creditstress.readers.task import Task
from creditstress.readers.words import nearest, spelled
from creditstress.segment_titles import segment_name
from creditstress.tables.schema import Column

IMPAIRED_RATIO = Column("impaired_ratio", "number", "Impaired ÷ total loans.", "fraction")


def is_return(task: Task) -> bool:
    return task.feed.name in ("a2", "n3")


def column_choices(task: Task) -> list[list[Column]]:
    """The sets of columns that a file may have, the plain form first."""
    plain = list(task.feed.columns)
    if not is_return(task):
        return [plain]
    with_ratio = [IMPAIRED_RATIO if column.name == "impaired_loans" else column for column in plain]
    if task.source.loan_stock:
        return [[column for column in with_ratio if column.name != "total_loans"]]
    return [plain, with_ratio]


def read_table_feed(sheets: list[Sheet], task: Task, macro: pd.DataFrame | None) -> pd.DataFrame:
    if task.source.address_map and any(map(data_points.is_open_data, sheets)):
        task = data_points.with_open_data_defaults(task)
    rows = _from_series(sheets, task) if task.source.series else _from_tables(sheets, task)
    if rows.empty:
        return rows
    if "bank" in task.feed.key and task.source.totals is None:
        rows = without_bank_totals(rows, task.notes)
    rows = _return_lines(rows, task, macro) if is_return(task) else _with_segment_names(rows, task)
    rows = without_totals(rows, task)
    if not task.source.series:
        _note_scale_changes(rows, task)
    if task.feed.name == "anchors":
        rows = rows.assign(pd=units.quarterly_anchors(rows["pd"], task))
        units.check_rates_plausible({"pd": rows["pd"]}, task)
    return units.in_project_units(rows, task.feed.columns, task)


def _from_tables(sheets: list[Sheet], task: Task) -> pd.DataFrame:
    read = read_each(sheets, task, lambda sheet: _sheet_rows(sheet, task))
    frames = [
        rows.assign(sheet=pd.array([s.name], "str").repeat(len(rows)))
        for s, rows in read
        if len(rows)
    ]
    facts = [rows for rows in frames if "part" in rows and "part" not in task.feed.names]
    if task.source.address_map and frames:
        points = pd.concat(frames, ignore_index=True)
        columns = [column for choice in column_choices(task) for column in choice]
        rows = data_points.through_address_map(points, list(dict.fromkeys(columns)), task)
        frames = [_rates_as_fractions(rows, task)]
    elif facts:
        joined = side_by_side(pd.concat(facts, ignore_index=True), task)
        frames = [
            *(rows for rows in frames if "part" not in rows),
            _rates_as_fractions(joined, task),
        ]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _sheet_rows(sheet: Sheet, task: Task) -> pd.DataFrame:
    """The rows of the first form that the sheet has: long, a row per measure, quarters across."""
    choices = column_choices(task)
    if task.source.address_map:
        return data_points.read_points(sheet, choices[0], task)
    problems = []
    for columns in choices:
        try:
            table = LongTable(sheet, columns, task)
        except Unreadable as problem:
            problems.append(problem)
        else:
            return table.rows()
    columns = list(dict.fromkeys(column for choice in choices for column in choice))
    numeric = [column for column in columns if column.kind == "number"]
    if "quarter" in task.feed.names and numeric:
        if across := find_quarters_across(sheet, columns, task):
            return read_measures(quarters_down(sheet, across, numeric, task), columns, task)
        if _has_headings(sheet, task, "measure", "value"):
            return read_measures(sheet, columns, task)
    if _has_headings(sheet, task, "address", "value"):
        raise Unreadable("It holds data points. Declare an `address_map` under [[sources]].")
    raise problems[0]


def _has_headings(sheet: Sheet, task: Task, *names: str) -> bool:
    headings = [spelled(task.source.columns.get(name, name))[0] for name in names]
    return any(all(nearest(cells, name) for name in headings) for _, cells in sheet.head[:30])


def _from_series(sheets: list[Sheet], task: Task) -> pd.DataFrame:
    """A file of time series, such as FRED's, whose series are the feed's columns."""
    facts = series_rows(sheets, task)
    if facts.empty:
        return facts
    constants = task.constants(sheets[0])
    given = {"quarter", *constants, *task.source.series}
    absent = min(
        (
            [c.name for c in choice if c.name not in given and not c.optional]
            for choice in column_choices(task)
        ),
        key=len,
    )
    if absent:
        raise Unreadable(f"Its source needs {listed(absent)} under `series` or `constants`.")
    facts = facts.drop(columns="scenario").dropna(subset="value")
    rows = side_by_side(
        facts.rename(columns={"series": "measure"}).assign(part=facts["series"]), task
    )
    complete = rows.dropna(subset=[name for name in task.source.series if name in rows])
    if len(complete) < len(rows):
        lost = rows["quarter"].drop(complete.index)
        task.notes.warning(
            f"Left out, as a series lacks them: {counted(lost, 'quarter')} ({listed(lost)}). "
            "Complete the series, or declare `start` and `end` under [[sources]]."
        )
    columns = [column for choice in column_choices(task) for column in choice]
    return _rates_as_fractions(complete, task).assign(**typed_constants(sheets[0], columns, task))


def _note_scale_changes(rows: pd.DataFrame, task: Task) -> None:
    """Each bank's or segment's numbers, quarter after quarter."""
    labels = [name for name in task.feed.key if name != "quarter" and name in rows]
    if "quarter" not in task.feed.key or rows["quarter"].nunique() < 4:
        return
    rows = rows.sort_values("quarter")
    places = rows["row"].to_numpy()
    groups = rows.groupby(labels).indices.values() if labels else [np.arange(len(rows))]
    for name in (c.name for c in task.feed.columns if c.kind == "number" and c.name in rows):
        values = rows[name].to_numpy(float)
        for at in groups:
            known = at[~np.isnan(values[at])]
            note_scale_change(name, values[known], places[known], task)


def _rates_as_fractions(rows: pd.DataFrame, task: Task) -> pd.DataFrame:
    rates = [c.name for c in (*task.feed.columns, IMPAIRED_RATIO) if units.is_rate(c)]
    divisor = units.rate_divisor("", task)
    return rows.assign(**{name: rows[name] / divisor for name in rates if name in rows})


def _return_lines(rows: pd.DataFrame, task: Task, macro: pd.DataFrame | None) -> pd.DataFrame:
    if task.source.loan_stock:
        rows = _with_loan_stock(rows, task.source.loan_stock, macro, task)
    rows = rows.assign(**{name: np.nan for name in AMOUNTS if name not in rows})
    if "impaired_ratio" in rows:
        units.check_rates_plausible({"impaired_ratio": rows["impaired_ratio"]}, task)
        task.notes.understood("impaired_loans = impaired_ratio × total_loans.")
        implied = rows["impaired_ratio"] * rows["total_loans"]
        rows = rows.assign(impaired_loans=rows["impaired_loans"].fillna(implied))
    label = "industry" if "industry" in task.feed.names else "product"
    return roll_up(rows, label, task)


def _with_loan_stock(
    rows: pd.DataFrame, name: str, macro: pd.DataFrame | None, task: Task
) -> pd.DataFrame:
    names = (
        {} if macro is None else {name_key(series): series for series in macro["series"].unique()}
    )
    if macro is None or name_key(name) not in names:
        hint = suggestion(name, names.values())
        raise Unreadable(f"Its loan_stock, {quoted(name)}, is not a macro series.{hint}")
    stock = macro[macro["series"] == names[name_key(name)]].set_index("quarter")["value"]
    beyond = (rows["quarter"] < stock.index.min()) | (rows["quarter"] > stock.index.max())
    task.notes.understood(f"total_loans is the macro series {name}.")
    if beyond.any():
        task.notes.warning(
            f"{name} runs from {stock.index.min()} to {stock.index.max()}, so the ratios of "
            f"{counted(rows.loc[beyond, 'quarter'].unique(), 'quarter')} outside that span are "
            "left out. Extend the series, or declare `start` and `end` under [[sources]]."
        )
    return rows[~beyond].assign(total_loans=rows["quarter"][~beyond].map(stock))


def _with_segment_names(rows: pd.DataFrame, task: Task) -> pd.DataFrame:
    for label in (name for name in SEGMENT_COLUMNS if name in rows):
        named = rows[[label, "row"]].dropna().drop_duplicates(label)
        names = {text: segment_name(text) for text in named[label]}
        if task.source.labels or (task.source.industry_codes and label == "industry"):
            codes = task.source.industry_codes if label == "industry" else None
            own = replace(task, source=task.source.model_copy(update={"industry_codes": codes}))
            hierarchy = Hierarchy(dict(zip(named[label], named["row"], strict=True)), own)
            hierarchy.describe(task)
            names = {text: hierarchy.segment(text) for text in names}
        if any(text != name for text, name in names.items()):
            rows = rows.assign(**{label: rows[label].map(names)})
            rows = rows[rows[label] != LEFT_OUT]
    return rows
