"""A quarter counts once every bank has filed it, since a sum over fewer banks would be wrong."""

import pandas as pd

from creditstress import quarters
from creditstress.advice import toml_key
from creditstress.names import name_key
from creditstress.settings.intake import FilingSettings


def line_ends(rows: pd.DataFrame, line: tuple[str, ...], filings: FilingSettings) -> pd.DataFrame:
    """The last row of each line that stops before the feed does, and whether it is `awaited`.

    A line that ends at zero, or whose bank has left, has simply ended, and is not listed.
    """
    dated = rows.dropna(subset=["quarter", *line]).sort_values("quarter", kind="stable")
    if dated.empty:
        return dated.assign(awaited=False)
    newest = dated["quarter"].iloc[-1]
    ends = dated.drop_duplicates(list(line), keep="last")
    exits = {name_key(bank): quarter for bank, quarter in filings.exits.items()}
    left = [
        quarter >= exits.get(name_key(bank), "9999Q4")
        for bank, quarter in zip(ends["bank"], ends["quarter"], strict=True)
    ]
    closed = ends["total_loans"] == 0 if "total_loans" in ends else False
    ends = ends[(ends["quarter"] < newest) & ~(pd.Series(left, index=ends.index) | closed)]
    return ends.assign(awaited=ends["quarter"] >= quarters.shift(newest, -filings.wait_quarters))


def complete_quarters(
    rows: pd.DataFrame, line: tuple[str, ...], filings: FilingSettings
) -> pd.DataFrame:
    ends = line_ends(rows, line, filings)
    awaited = ends.loc[ends["awaited"], "quarter"]
    return rows[rows["quarter"] <= awaited.min()] if len(awaited) else rows


def _named(ends: pd.DataFrame, rows: pd.DataFrame, line: tuple[str, ...]) -> pd.DataFrame:
    """Name the bank alone where all of it is silent, and otherwise the bank and the line."""
    bank_last = ends["bank"].map(rows.groupby("bank")["quarter"].max())
    who, remedies = [], []
    for bank, last, quarter, latest in zip(
        ends["bank"], ends[line[-1]], ends["quarter"], bank_last, strict=True
    ):
        whole = quarter == latest
        who.append(bank if whole else f"{bank}, {last}")
        remedies.append(
            f'If the bank has left, add {toml_key(bank)} = "{quarter}" under [filings.exits].'
            if whole
            else f"If that line has closed, file it as 0 in {quarters.shift(quarter, 1)}."
        )
    following = [quarters.shift(quarter, 1) for quarter in ends["quarter"]]
    named = ends[["bank", "quarter"]].assign(
        who=who, next_quarter=following, remedy=remedies, value=1
    )
    return named.drop_duplicates("who")


def awaited_filings(
    rows: pd.DataFrame, line: tuple[str, ...], filings: FilingSettings
) -> pd.DataFrame:
    ends = line_ends(rows, line, filings)
    return _named(ends[ends["awaited"]], rows, line)


def unexplained_exits(
    rows: pd.DataFrame, line: tuple[str, ...], filings: FilingSettings
) -> pd.DataFrame:
    ends = line_ends(rows, line, filings)
    return _named(ends[~ends["awaited"]], rows, line)
