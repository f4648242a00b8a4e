"""The checks that follow from a table's declaration."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from creditstress.errors import place
from creditstress.intake.changes import records
from creditstress.tables.schema import Column, Table, is_ascending
from quality.engine import unexpected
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
    failing = unexpected(rows, [(name, arguments) for _, _, name, arguments in suite])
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


def _breaches(table: Table, frame: pd.DataFrame) -> Iterator[tuple[str, np.ndarray]]:
    for column in table.columns:
        if not column.may_be_null:
            yield f"{column.name} is missing", frame[column.name].isna().to_numpy()
        if column.kind in ("number", "integer"):
            values = frame[column.name].to_numpy(dtype=float, na_value=np.nan)
            yield f"{column.name} is infinite", np.isinf(values)
            if column.low is not None:
                yield f"{column.name} is below {column.low:g}", values < column.low
            if column.high is not None:
                yield f"{column.name} is above {column.high:g}", values > column.high
    if table.key and not is_ascending(frame, table.key):
        yield "the key repeats", frame.duplicated(list(table.key)).to_numpy()


def output_verdict(asset: str, table: Table, frame: pd.DataFrame) -> Verdict:
    """The invariant on what a step has made.

    It guards against our own faults, not the user's, on every asset. As a suite it would add about
    a fifth of a second to each.
    """
    found = []
    for breach, rows in _breaches(table, frame):
        if rows.any():
            first = records(frame[rows].head(1), table.key or table.names[:3])[0]
            found.append(Finding(f"{asset}: {breach} in {rows.sum()} rows, first for {first}."))
    return judge(asset, AS_DECLARED, len(frame), found)
