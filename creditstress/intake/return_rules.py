"""The rules of the bank returns: amounts that fit together, and no holes in time."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.advice import toml_value
from creditstress.cdm.segments import CORPORATE
from creditstress.intake.changes import records
from creditstress.intake.completeness import awaited_filings, complete_quarters, unexplained_exits
from creditstress.rules import Rule
from creditstress.settings.intake import CheckSettings, FilingSettings
from creditstress.tables.schema import Table

# A line below this share of the quarter's total may jump without a warning.
_MATERIAL_SHARE = 0.01


def gaps(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """The first row of each quarter in each group, with the `value` quarters missing before it."""
    dated = rows.dropna(subset=["quarter", *by]).drop_duplicates([*by, "quarter"])
    dated = dated.sort_values([*by, "quarter"])
    number = dated["quarter"].map({q: quarters.ordinal(q) for q in dated["quarter"].unique()})
    number = number.astype(float)
    steps = number.groupby([dated[name] for name in by]).diff() if by else number.diff()
    dated = dated.assign(value=steps.fillna(1).astype(int) - 1, missing="", first_missing="")
    for index in dated.index[dated["value"] > 0]:
        quarter, count = dated.loc[index, ["quarter", "value"]]
        first, last = quarters.shift(quarter, -count), quarters.shift(quarter, -1)
        span = first if count == 1 else f"{first} to {last}"
        dated.loc[index, ["missing", "first_missing"]] = span, first
    return dated


def _missing_quarters(rows: pd.DataFrame) -> pd.DataFrame:
    return gaps(rows, [])


def _unexplained_by(found: pd.DataFrame, wider: pd.DataFrame, by: list[str]) -> pd.Series:
    """`value`, but zero where the same hole is a wider one's and is reported there."""
    holes = pd.MultiIndex.from_frame(wider.loc[wider["value"] > 0, [*by, "missing"]])
    return found["value"].mask(pd.MultiIndex.from_frame(found[[*by, "missing"]]).isin(holes), 0)


def _missing_banks(rows: pd.DataFrame, line: tuple[str, ...]) -> pd.DataFrame:
    banks = gaps(rows, ["bank"])
    found = [banks.assign(value=_unexplained_by(banks, gaps(rows, []), []), who=banks["bank"])]
    if len(line) > 1:
        lines = gaps(rows, line)
        lines = lines.assign(value=_unexplained_by(lines, banks, ["bank"]))
        found.append(lines.assign(who=records(lines, line)))
    return pd.concat(found, ignore_index=True)


def _impaired_excess(rows: pd.DataFrame) -> pd.DataFrame:
    known = rows[(rows["total_loans"] >= 0) & rows["impaired_loans"].notna()]
    return known.assign(value=known["impaired_loans"] - known["total_loans"])


def _reserved_names(rows: pd.DataFrame, line: tuple[str, ...]) -> pd.DataFrame:
    first = rows.drop_duplicates(line[-1])
    return first.assign(value=(first[line[-1]] == CORPORATE).astype(int))


def _jumps(rows: pd.DataFrame, line: tuple[str, ...], checks: CheckSettings) -> pd.DataFrame:
    """Each change as a share of the largest that passes, in logs."""
    ordered = rows.dropna(subset=["quarter", *line]).sort_values([*line, "quarter"])
    ordered = ordered.assign(who=records(ordered, line))
    found = []
    for column, limit in (
        ("total_loans", checks.loan_jump),
        ("impaired_loans", checks.impaired_jump),
    ):
        now, before = ordered[column], ordered.groupby(list(line))[column].shift()
        larger, smaller = np.maximum(now, before), np.minimum(now, before)
        whole = ordered.groupby("quarter")[column].transform("sum")
        size = np.log(larger.clip(lower=1e-300)) - np.log(smaller.clip(lower=1e-300))
        jumps = ordered.assign(column=column, now=now, before=before, value=size / np.log(limit))
        found.append(jumps[(larger > _MATERIAL_SHARE * whole) & (smaller >= 0)])
    return pd.concat(found, ignore_index=True)


def _breaks(
    amounts: Mapping[str, pd.DataFrame], feed: str, bank: str, present: str, quarter: str
) -> str:
    """Entries that take the bank's share of each amount, in the quarter `present`, out of the step.

    The share differs between the amounts, and the step in the total includes a quarter's growth.
    """
    entries = []
    for column, table in amounts.items():
        held = table.reindex(index=[present]).iloc[0]
        others, everyone = held.drop(bank, errors="ignore").sum(), held.sum()
        if others > 0:
            factor = everyone / others if present == quarter else others / everyone
            entry: dict[str, object] = {"feed": feed, "quarter": quarter, "columns": [column]}
            entry |= {"factor": float(f"{factor:.6g}"), "author": "Your name"}
            entry["reason"] = f"{bank} {'joins' if present == quarter else 'leaves'}."
            entries += ["[[breaks]]", *(f"{k} = {toml_value(v)}" for k, v in entry.items())]
    return "".join(f"\n    {line}" for line in entries)


def _entries_and_exits(
    rows: pd.DataFrame, feed: Table, line: tuple[str, ...], filings: FilingSettings
) -> pd.DataFrame:
    """How far each bank's arrival or departure moves the total. A merger moves it little."""
    complete = complete_quarters(rows, line, filings)
    amounts = {
        name: complete.pivot_table(name, "quarter", "bank", "sum")
        for name in ("total_loans", "impaired_loans")
    }
    loans = amounts["total_loans"]
    totals, found = loans.sum(axis=1), []
    for bank, own in loans.items():
        first, last = (
            loans.index.get_loc(q) for q in (own.first_valid_index(), own.last_valid_index())
        )
        for at, inside, verb in ((first, first, "joins"), (last + 1, last, "is gone")):
            if 0 < at < len(loans) and totals.iloc[at - 1] > 0:
                factor = totals.iloc[at] / totals.iloc[at - 1]
                size = min(abs(factor - 1), own.iloc[inside] / totals.iloc[at - 1])
                quarter = loans.index[at]
                entries = _breaks(amounts, feed.name, bank, loans.index[inside], quarter)
                found.append((bank, verb, quarter, factor, entries, size))
    return pd.DataFrame(found, columns=["bank", "verb", "quarter", "factor", "entries", "value"])


BANK_RULES = (
    Rule(
        "no_missing_quarters",
        "No quarter is missing between the feed's first and last.",
        _missing_quarters,
        "the feed has no rows for {missing}, and resumes here. Add what is missing.",
        high=0,
        blocking=True,
    ),
    Rule(
        "no_missing_banks",
        "A bank, and each of its lines, is in every quarter between its first and last.",
        _missing_banks,
        "{who} is missing from {missing}, and resumes here. Add its filing; a line without loans "
        "needs a row with 0.",
        high=0,
        blocking=True,
    ),
    Rule(
        "quarter_complete",
        "Every bank has filed the latest quarter.",
        awaited_filings,
        "{next_quarter} of {feed.name} waits for {who}, and is held back. {remedy}",
        high=0,
    ),
    Rule(
        "exits_explained",
        "A bank that stops filing is listed under [filings.exits].",
        unexplained_exits,
        "{who} stops in {feed.name} after {quarter}, and later totals are without it. {remedy}",
        high=0,
    ),
)
NO_RESERVED_NAME = Rule(
    "no_reserved_name",
    "No line is called `corporate`.",
    _reserved_names,
    '"corporate" is the name of the sum of all industries. Remove these rows if they are that '
    "sum, or else rename them.",
    high=0,
    blocking=True,
)
LOAN_BOOK_RULES = (
    Rule(
        "impaired_within_total",
        "Impaired loans do not exceed total loans.",
        _impaired_excess,
        "impaired_loans ({impaired_loans:,.12g}) exceeds total_loans ({total_loans:,.12g}). "
        "Check the units of that row.",
        high=0,
        blocking=True,
    ),
    NO_RESERVED_NAME,
    Rule(
        "same_banks_throughout",
        "No bank's arrival or departure moves total loans by more than 3%.",
        _entries_and_exits,
        "{bank} {verb} in {quarter} of {feed.name}, and total loans change by a factor of "
        "{factor:.3f}. The filter takes the step in impaired loans for a credit event. Drop "
        "the bank under [[corrections]], or bridge both amounts under [[breaks]].{entries}",
        high=0.03,
    ),
    Rule(
        "no_level_jumps",
        "No material line jumps from one quarter to the next.",
        _jumps,
        "{column} of {who} goes from {before:,.10g} to {now:,.10g} in {quarter}. Check the units. "
        "If the definition changed, add a [[breaks]] entry; if it is real, a [[waivers]] entry.",
        high=1,
    ),
)
