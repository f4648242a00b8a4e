"""The checks that follow from a table's declaration."""

from collections.abc import Callable, Iterator, Mapping
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from creditstress.errors import place
from creditstress.intake.changes import records
from creditstress.tables.schema import Column, Table, is_ascending
from quality.engine import outside, unexpected
from quality.suites import finding_at
from quality.verdicts import MOST_FINDINGS, Check, Finding, Verdict, judge

NO_BLANKS = Check("no_blanks", "Every required cell has a value.", blocking=True)
WITHIN_BOUNDS = Check(
    "within_bounds", "No amount is negative, and every value is in its range.", blocking=True
)
UNIQUE_KEYS = Check("unique_keys", "No two rows that count have the same key.", blocking=True)
FEED_CHECKS = (NO_BLANKS, WITHIN_BOUNDS, UNIQUE_KEYS)
AS_DECLARED = Check(
    "as_declared", "The table has its declared types, bounds and key.", blocking=True
)


def _suite(feed: Table) -> Iterator[tuple[Check, Column | None, str, dict[str, Any]]]:
    for column in feed.columns:
        named = {"column": column.name}
        if not column.may_be_null:
            yield NO_BLANKS, column, "ExpectColumnValuesToNotBeNull", named
        if column.low is not None or column.high is not None:
            bounds = {"min_value": column.low, "max_value": column.high}
            yield WITHIN_BOUNDS, column, "ExpectColumnValuesToBeBetween", named | bounds
    if feed.key:
        yield UNIQUE_KEYS, None, "ExpectColumnValuesToBeUnique", {"column": "_key"}


def _out_of_range(column: Column, value: float) -> str:
    if column.low == 0 and value < 0:
        return f"{column.name} is negative ({value:,.12g}). Correct that row."
    if column.high == 1 and value > 1:
        return f"{column.name} is {value:g}, outside [0, 1]. Give a fraction, not per cent."
    limit = f"below {column.low:g}" if column.low and value < column.low else f"above {column.high}"
    return f"{column.name} is {value:,.12g}, {limit}. Check the units of that row."


def _duplicates(feed: Table, rows: pd.DataFrame) -> Iterator[Finding]:
    """One finding for each repeat, naming the first row with its key."""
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


def feed_verdicts(asset: str, feed: Table, rows: pd.DataFrame) -> list[Verdict]:
    """Run the feed's suite on the rows that count, which carry their places."""
    if feed.key:
        rows = rows.assign(_key=rows.groupby(list(feed.key), dropna=False, sort=False).ngroup())
    suite = list(_suite(feed))
    judged = rows[list(dict.fromkeys(arguments["column"] for *_, arguments in suite))]
    failing = unexpected(judged, [(name, arguments) for _, _, name, arguments in suite])
    found: dict[Check, list[Finding]] = {check: [] for check in FEED_CHECKS}
    failures = dict.fromkeys(FEED_CHECKS, 0)
    for (check, column, _, _), positions in zip(suite, failing, strict=True):
        faulty = rows.iloc[positions]
        if column is None:
            failures[check] += len(faulty) - faulty["_key"].nunique()
            repeats = faulty.sort_values("_key", kind="stable").head(2 * MOST_FINDINGS)
            found[check] += _duplicates(feed, repeats)
            continue
        failures[check] += len(faulty)
        for row in faulty.head(MOST_FINDINGS).to_dict("records"):
            if check is NO_BLANKS:
                name = row["series"] if column.name == "value" and "series" in row else column.name
                message = f"{name} has no value. Fill it in; a blank is never taken for zero."
            else:
                message = _out_of_range(column, row[column.name])
            found[check].append(finding_at(row, message))
    return [judge(asset, c, len(rows), found[c], failures[c]) for c in FEED_CHECKS]


class _Measure(NamedTuple):
    """One figure of a table's profile, and the range that the declaration allows it."""

    breach: str
    value: float
    low: float
    high: float
    rows: Callable[[], Any]  # marks those that are to blame


def _count(breach: str, marked: np.ndarray) -> _Measure:
    return _Measure(breach, marked.sum(), 0, 0, lambda: marked)


def _column_profile(column: Column, cells: pd.Series) -> Iterator[_Measure]:
    name, mistyped = column.name, str(cells.dtype) != column.dtype
    yield _count(f"{name} is not of type {column.kind}", np.full(len(cells), mistyped))
    if not column.may_be_null:
        yield _count(f"{name} is missing", cells.isna().to_numpy())
    if column.kind not in ("number", "integer") or mistyped:
        return
    values = cells.to_numpy(dtype=float, na_value=np.nan)
    yield _count(f"{name} is infinite", np.isinf(values))
    if (low := column.low) is not None:
        least = np.fmin.reduce(values, initial=np.inf)
        yield _Measure(f"{name} is below {low:g}", least, low, np.inf, lambda: values < low)
    if (high := column.high) is not None:
        most = np.fmax.reduce(values, initial=-np.inf)
        yield _Measure(f"{name} is above {high:g}", most, -np.inf, high, lambda: values > high)


def _profile(table: Table, frame: pd.DataFrame) -> Iterator[_Measure]:
    for column in table.columns if len(frame) else ():
        yield from _column_profile(column, frame[column.name])
    if table.key and not is_ascending(frame, table.key):
        yield _count("the key repeats", frame.duplicated(list(table.key)).to_numpy())


def declared_verdicts(made: Mapping[str, tuple[Table, pd.DataFrame]], suite: bool) -> list[Verdict]:
    """Whether each asset's frame is as its table declares.

    What is judged is a profile of each column (its type, blanks, least and greatest value), so the
    cost of Great Expectations does not grow with the number of rows or columns.
    """
    measures = [(asset, m) for asset, pair in made.items() for m in _profile(*pair)]
    figures = np.array([(m.value, m.low, m.high) for _, m in measures], float).reshape(-1, 3)
    found: dict[str, list[Finding]] = {asset: [] for asset in made}
    values, lows, highs = figures.T
    for asset, measure in compress(measures, outside(values, lows, highs, suite)):
        table, frame = made[asset]
        rows = frame[measure.rows()]
        first = records(rows.head(1), table.key or table.names[:3])[0]
        message = f"{asset}: {measure.breach} in {len(rows)} rows, first for {first}."
        found[asset].append(Finding(message))
    return [judge(asset, AS_DECLARED, len(made[asset][1]), found[asset]) for asset in made]


def output_verdict(asset: str, table: Table, frame: pd.DataFrame) -> Verdict:
    """The same for one frame of our own making, without Great Expectations."""
    return declared_verdicts({asset: (table, frame)}, suite=False)[0]
