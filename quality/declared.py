"""The checks that follow from a table's declaration.

What is judged is a profile of each column (its type, blanks, least and greatest value), so the cost
of Great Expectations does not grow with the number of rows or columns.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import compress
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from creditstress.errors import place
from creditstress.intake.changes import records
from creditstress.tables.order import is_ascending
from creditstress.tables.schema import Column, Table
from quality.engine import outside
from quality.suites import finding_at
from quality.verdicts import MOST_FINDINGS, Check, Finding, Verdict, judge

Owner = TypeVar("Owner")

NO_BLANKS = Check("no_blanks", "Every required cell has a value.", blocking=True)
WITHIN_BOUNDS = Check(
    "within_bounds", "No amount is negative, and every value is in its range.", blocking=True
)
UNIQUE_KEYS = Check("unique_keys", "No two rows that count have the same key.", blocking=True)
FEED_CHECKS = (NO_BLANKS, WITHIN_BOUNDS, UNIQUE_KEYS)
AS_DECLARED = Check(
    "as_declared", "The table has its declared types, bounds and key.", blocking=True
)


class _Measure(NamedTuple):
    """One figure of a table's profile, and the range that the declaration allows it."""

    breach: str
    value: float
    low: float
    high: float
    rows: Callable[[], Any]  # marks those that are to blame


def _count(breach: str, marked: np.ndarray) -> _Measure:
    return _Measure(breach, int(np.count_nonzero(marked)), 0, 0, lambda: marked)


def _blanks(column: Column, cells: pd.Series) -> Iterator[_Measure]:
    if not column.may_be_null:
        yield _count(f"{column.name} is missing", np.asarray(cells.array.isna()))


def _bounds(column: Column, cells: pd.Series) -> Iterator[_Measure]:
    name, low, high = column.name, column.low, column.high
    if low is None and high is None:
        return
    values = cells.to_numpy(dtype=float, na_value=np.nan)
    if low is not None:
        least = np.fmin.reduce(values, initial=np.inf)
        yield _Measure(f"{name} is below {low:g}", least, low, np.inf, lambda: values < low)
    if high is not None:
        most = np.fmax.reduce(values, initial=-np.inf)
        yield _Measure(f"{name} is above {high:g}", most, -np.inf, high, lambda: values > high)


def _repeats(table: Table, frame: pd.DataFrame) -> Iterator[_Measure]:
    if table.key and not is_ascending([frame[name] for name in table.key]):
        yield _count("the key repeats", frame.duplicated(list(table.key)).to_numpy())


def _breached(measures: list[tuple[Owner, _Measure]], suite: bool) -> list[tuple[Owner, _Measure]]:
    figures = np.array([(m.value, m.low, m.high) for _, m in measures], float).reshape(-1, 3)
    values, lows, highs = figures.T
    return list(compress(measures, outside(values, lows, highs, suite)))


def _out_of_range(column: Column, value: float) -> str:
    if column.low == 0 and value < 0:
        return f"{column.name} is negative ({value:,.12g}). Correct that row."
    if column.high == 1 and value > 1:
        return f"{column.name} is {value:g}, outside [0, 1]. Give a fraction, not per cent."
    limit = f"below {column.low:g}" if column.low and value < column.low else f"above {column.high}"
    return f"{column.name} is {value:,.12g}, {limit}. Check the units of that row."


def _duplicates(feed: Table, rows: pd.DataFrame) -> Iterator[Finding]:
    """One finding for each repeat, naming the first row with its key."""
    rows = rows.assign(_key=rows.groupby(list(feed.key), dropna=False, sort=False).ngroup())
    repeated = rows[rows["_key"].duplicated(keep=False)]
    rows = repeated.sort_values("_key", kind="stable").head(2 * MOST_FINDINGS)
    first: dict[int, Finding] = {}
    for row, record in zip(rows.to_dict("records"), records(rows, feed.key), strict=True):
        here = finding_at(row, "")
        if (other := first.setdefault(row["_key"], here)) is not here:
            remedy = (
                "Remove one of the two rows."
                if other.file == here.file
                else "The two files conflict. Remove one, or mark the later one as a revision, "
                "as in 2024Q3.r1.csv."
            )
            where = place(other.file, other.sheet, other.row)
            yield finding_at(row, f"duplicate of {where}: both are for {record}. {remedy}")


def _faulty_cells(check: Check, column: Column, rows: pd.DataFrame) -> Iterator[Finding]:
    for row in rows.head(MOST_FINDINGS).to_dict("records"):
        if check is NO_BLANKS:
            name = row["series"] if column.name == "value" and "series" in row else column.name
            yield finding_at(
                row, f"{name} has no value. Fill it in; a blank is never taken for zero."
            )
        else:
            yield finding_at(row, _out_of_range(column, row[column.name]))


def feed_verdicts(asset: str, feed: Table, rows: pd.DataFrame, suite: bool = True) -> list[Verdict]:
    """Judge the feed's rows that count, which carry their places."""
    measures: list[tuple[tuple[Check, Column | None], _Measure]] = [
        ((check, column), measure)
        for column in feed.columns
        for check, profile in ((NO_BLANKS, _blanks), (WITHIN_BOUNDS, _bounds))
        for measure in (profile(column, rows[column.name]) if len(rows) else ())
    ]
    measures += [((UNIQUE_KEYS, None), measure) for measure in _repeats(feed, rows)]
    found: dict[Check, list[Finding]] = {check: [] for check in FEED_CHECKS}
    failures = dict.fromkeys(FEED_CHECKS, 0)
    for (check, column), measure in _breached(measures, suite):
        faulty = rows[measure.rows()]
        failures[check] += len(faulty)
        found[check] += _faulty_cells(check, column, faulty) if column else _duplicates(feed, rows)
    return [judge(asset, c, len(rows), found[c], failures[c]) for c in FEED_CHECKS]


def _profile(table: Table, frame: pd.DataFrame) -> Iterator[_Measure]:
    for column in table.columns if len(frame) else ():
        name, cells = column.name, frame[column.name]
        mistyped = not column.has_type(cells)
        yield _count(f"{name} is not of type {column.kind}", np.full(len(cells), mistyped))
        yield from _blanks(column, cells)
        if column.kind in ("number", "integer") and not mistyped:
            values = cells.to_numpy(dtype=float, na_value=np.nan)
            yield _count(f"{name} is infinite", np.isinf(values))
            yield from _bounds(column, cells)
    yield from _repeats(table, frame)


def declared_verdicts(made: Mapping[str, tuple[Table, pd.DataFrame]], suite: bool) -> list[Verdict]:
    """Whether each asset's frame is as its table declares."""
    measures = [(asset, m) for asset, pair in made.items() for m in _profile(*pair)]
    found: dict[str, list[Finding]] = {asset: [] for asset in made}
    for asset, measure in _breached(measures, suite):
        table, frame = made[asset]
        rows = frame[measure.rows()]
        first = records(rows.head(1), table.key or table.names[:3])[0]
        message = f"{asset}: {measure.breach} in {len(rows)} rows, first for {first}."
        found[asset].append(Finding(message))
    return [judge(asset, AS_DECLARED, len(made[asset][1]), found[asset]) for asset in made]


def output_verdict(asset: str, table: Table, frame: pd.DataFrame) -> Verdict:
    """The same for one frame of our own making, without Great Expectations."""
    return declared_verdicts({asset: (table, frame)}, suite=False)[0]
