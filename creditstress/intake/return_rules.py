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
# A bank that came or went within so many quarters has its [[breaks]] entries written out.
_RECENT = 8
# A feed with more jumps than this has a history of mergers or crises, told in one finding.
_MOST_LISTED = 6
# No merger or crisis moves a line by these factors, nor by the last one for a single quarter.
_SLIPS, _SPIKE = {"total_loans": 30, "impaired_loans": 100}, 8
_SEE_BREAKS = (
    "If the definition changed, add a [[breaks]] entry; if it is real, a [[waivers]] entry."
)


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
        # Rows that pass are only counted, and there may be millions.
        holes, lines = lines[lines["value"] > 0], lines.loc[lines["value"] == 0, ["value"]]
        found += [holes.assign(who=records(holes, line)), lines]
    return pd.concat(found, ignore_index=True)


def _impaired_excess(rows: pd.DataFrame) -> pd.DataFrame:
    known = rows[(rows["total_loans"] >= 0) & rows["impaired_loans"].notna()]
    return known.assign(value=known["impaired_loans"] - known["total_loans"])


def _reserved_names(rows: pd.DataFrame, line: tuple[str, ...]) -> pd.DataFrame:
    first = rows.drop_duplicates(line[-1])
    return first.assign(value=(first[line[-1]] == CORPORATE).astype(int))


def _steps(ordered: pd.DataFrame, line: tuple[str, ...], column: str, limit: float) -> pd.DataFrame:
    """Each change as a share of the largest that passes, in logs, and whether it is a `slip`."""
    now, before = ordered[column], ordered.groupby(list(line))[column].shift()
    larger, smaller = np.maximum(now, before), np.minimum(now, before)
    change = np.log(now.clip(lower=1e-300)) - np.log(before.clip(lower=1e-300))
    following = change.groupby([ordered[name] for name in line]).shift(-1)
    spike = (change * following < 0) & (np.minimum(change.abs(), following.abs()) > np.log(_SPIKE))
    slip = (spike | (change.abs() > np.log(_SLIPS[column]))) & (
        (smaller > 0) | (column == "total_loans")
    )
    steps = ordered.assign(
        column=column, now=now, before=before, slip=slip, value=change.abs() / np.log(limit)
    )
    whole = ordered.groupby("quarter")[column].transform("sum")
    return steps[(larger > _MATERIAL_SHARE * whole) & (smaller >= 0)]


def _jumps(
    rows: pd.DataFrame, feed: Table, line: tuple[str, ...], checks: CheckSettings
) -> pd.DataFrame:
    """Of many jumps, only likely slips and those of the latest quarter are told one by one."""
    ordered = rows.dropna(subset=["quarter", *line]).sort_values([*line, "quarter"])
    ordered = ordered.assign(who=records(ordered, line))
    limits = {"total_loans": checks.loan_jump, "impaired_loans": checks.impaired_jump}
    steps = pd.concat([_steps(ordered, line, *pair) for pair in limits.items()], ignore_index=True)
    jumps = steps[steps["value"] > 1]
    told = [
        f"{one.column} of {one.who} goes from {one.before:,.10g} to {one.now:,.10g} in "
        f"{one.quarter}. Check the units. {_SEE_BREAKS}"
        for one in jumps.itertuples()
    ]
    steps["finding"] = pd.Series(told, jumps.index, dtype="str")
    usual = jumps[~jumps["slip"] & (jumps["quarter"] < ordered["quarter"].max())]
    if len(usual) <= _MOST_LISTED:
        return steps
    dates = usual.groupby("bank")["quarter"].agg(lambda own: ", ".join(sorted(set(own))))
    summary = (
        f"{len(usual)} jumps in the history of {feed.name} are of a size that mergers and crises "
        f"give: {'; '.join(f'{bank} in {when}' for bank, when in dates.items())}. The paper's "
        f"filter takes a step in impaired loans for a credit event. {_SEE_BREAKS}"
    )
    together = pd.DataFrame({"finding": [summary], "value": usual["value"].max()})
    return pd.concat([steps.drop(usual.index), together], ignore_index=True)


def _bridging_factors(
    amounts: Mapping[str, pd.DataFrame], bank: str, present: str, joins: bool
) -> dict[str, float]:
    """What takes the bank's share of each amount, in the quarter `present`, out of the step.

    The share differs between the amounts, and the step in the total includes a quarter's growth.
    """
    factors = {}
    for column, table in amounts.items():
        held = table.reindex(index=[present]).iloc[0]
        if (others := held.drop(bank, errors="ignore").sum()) > 0:
            factors[column] = float(f"{(held.sum() / others) ** (1 if joins else -1):.6g}")
    return factors


def _breaks(factors: Mapping[str, float], feed: str, quarter: str, event: str) -> str:
    lines = []
    for column, factor in factors.items():
        entry = {"feed": feed, "quarter": quarter, "columns": [column], "factor": factor}
        signed = entry | {"author": "Your name", "reason": f"{event}."}
        lines += ["[[breaks]]", *(f"{key} = {toml_value(value)}" for key, value in signed.items())]
    return "".join(f"\n    {line}" for line in lines)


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
                event = f"{bank} {verb} in {quarter}"
                factors = _bridging_factors(amounts, bank, loans.index[inside], at == inside)
                told = " and ".join(f"{one:g} on {column}" for column, one in factors.items())
                entries = (
                    _breaks(factors, feed.name, quarter, event)
                    if len(loans) - at <= _RECENT
                    else ""
                )
                found.append((event, factor, told, entries, size))
    return pd.DataFrame(found, columns=["event", "factor", "factors", "entries", "value"])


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
        "{event} of {feed.name}, and total loans change by a factor of {factor:.3f}. The paper's "
        "filter takes the step in impaired loans for a credit event. Drop the bank under "
        "[[corrections]], or add [[breaks]] at that quarter, with factors of {factors}.{entries}",
        high=0.03,
    ),
    Rule(
        "no_level_jumps",
        "No material line jumps from one quarter to the next.",
        _jumps,
        "{finding}",
        high=1,
    ),
)
