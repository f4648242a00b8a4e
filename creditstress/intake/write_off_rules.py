"""The rules of write-offs: a quarter's own flow, in the unit of the loans."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from creditstress.intake.return_rules import BANK_RULES
from creditstress.rules import Rule

_LINE = ["bank", "segment"]
_RECENT = 5  # quarters; a book that is running off still recovers on what it once was


def _share_of_loans(rows: pd.DataFrame, a2: pd.DataFrame, n3: pd.DataFrame) -> pd.DataFrame:
    key = ["quarter", *_LINE]
    returns = pd.concat(
        [a2.rename(columns={"industry": "segment"}), n3.rename(columns={"product": "segment"})]
    )
    filed = returns.drop_duplicates(key)[[*key, "total_loans"]].rename(
        columns={"total_loans": "filed"}
    )
    rows = rows.dropna(subset=key).reset_index(drop=True)
    loans = rows["total_loans"].fillna(rows[key].merge(filed, how="left")["filed"])
    order = rows["quarter"].argsort().to_numpy()
    books = loans.iloc[order].groupby(rows.groupby(_LINE).ngroup().to_numpy()[order])
    both = rows.assign(loans=reduce(np.fmax, (books.shift(back) for back in range(_RECENT))))
    known = both[(both["loans"] > 0) & both["net_write_offs"].notna()]
    return known.assign(value=known["net_write_offs"].abs() / known["loans"])


def _accumulating_years(rows: pd.DataFrame) -> pd.DataFrame:
    """By bank, the share of years that rise each quarter, more than double, and fall back."""
    flows = rows.groupby(["bank", "quarter"], as_index=False)["net_write_offs"].sum()
    dated = flows.assign(year=flows["quarter"].str[:4], part=flows["quarter"].str[5:])
    years = dated.pivot(index=["bank", "year"], columns="part", values="net_write_offs")
    years = years.reindex(columns=list("1234"))
    following = years["1"].groupby("bank").shift(-1)
    rises = (years.diff(axis=1).iloc[:, 1:] > 0).all(axis=1)
    resets = (years["4"] > 2 * years["1"]) & ~(following >= years["4"])
    whole = (rises & resets)[years.notna().all(axis=1)].astype(float).groupby("bank")
    shares = whole.mean()[whole.size() > 1].rename("value").reset_index()
    return rows[["bank", "file"]].drop_duplicates("bank", keep="last").merge(shares)


WRITE_OFF_RULES = (
    Rule(
        "write_offs_within_loans",
        "A quarter's net write-offs are no larger than the loans.",
        _share_of_loans,
        "net_write_offs ({net_write_offs:,.12g}) is larger than the loans of {bank} in {segment} "
        "({loans:,.12g}). Check the unit: it is an amount, in that of the loans.",
        high=1,
        blocking=True,
    ),
    Rule(
        "write_offs_are_of_one_quarter",
        "Write-offs do not rise through each year and start again, as year-to-date figures do.",
        _accumulating_years,
        "the write-offs of {bank} rise through {value:.0%} of its years and then start again. If "
        "they are year to date, give each quarter's own: they are being counted up to four times.",
        high=0.6,
    ),
)
# A merger's quarter often has no flow of its own, so a bank's hole does not stop the run.
_HOLE = (
    "{who} has no write-offs for {missing}. The loss model takes them as unknown, and not as zero. "
    "Add them if they exist."
)
FILING_RULES = tuple(
    replace(rule, message=_HOLE, blocking=False) if rule.name == "no_missing_banks" else rule
    for rule in BANK_RULES
)
