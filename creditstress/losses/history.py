"""The returns and the write-offs as one table, with mergers and entries marked."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.losses.roles import find_roles, named
from creditstress.settings.cdm import Variable
from creditstress.settings.losses import Roles
from creditstress.tables.losses import LOSS_BOOKS, LOSS_ROLES

# Lending does not move a bank's loans, or one of its books, by such a factor in one quarter.
_BANK_JUMP, _BOOK_JUMP = 1.15, 1.25
_CELL = ["bank", "segment", "quarter"]


def _is_steady(rows: pd.DataFrame) -> pd.Series:
    """`rows` are in the order of their key."""
    number = rows["quarter"].map({q: quarters.ordinal(q) for q in rows["quarter"].unique()})
    by_book = [rows["bank"], rows["segment"]]
    follows = number.astype(float).groupby(by_book).diff() == 1
    now = rows["total_loans"].where(follows)
    before = rows["total_loans"].groupby(by_book).shift().where(follows)

    def within(factor: float, now: pd.Series, before: pd.Series) -> pd.Series:
        return (now < factor * before) & (before < factor * now)

    totals = (v.groupby([rows["bank"], rows["quarter"]]).transform("sum") for v in (now, before))
    return within(_BOOK_JUMP, now, before) & within(_BANK_JUMP, *totals)


def joined(bank_loans: pd.DataFrame, write_offs: pd.DataFrame) -> pd.DataFrame:
    """A row for each bank, segment and quarter of either feed. A return's loans come first."""
    rows = bank_loans.merge(write_offs, on=_CELL, how="outer", suffixes=("", "_beside"), sort=True)
    return rows.assign(total_loans=rows["total_loans"].fillna(rows.pop("total_loans_beside")))


def _books(
    bank_loans: pd.DataFrame,
    write_offs: pd.DataFrame,
    kinds: Mapping[str, str],
) -> pd.DataFrame:
    rows = joined(bank_loans, write_offs).dropna(subset="total_loans")
    rows = rows[rows.groupby("segment")["total_loans"].transform("max") > 0]
    if rows.empty:
        return LOSS_BOOKS.empty()
    # Write-offs may be filed before the returns of their quarter, or reach back before the first.
    filed = rows["quarter"].where(rows["kind"].notna()).groupby(rows["segment"])
    first, last = (filed.transform(end).fillna(rows["quarter"]) for end in ("min", "max"))
    rows = rows[rows["quarter"].between(first, last)]
    loan_kind = rows["segment"].map(kinds)
    of_firms = np.where(loan_kind.isin(["mortgage", "consumer", "general"]), "product", "industry")
    in_returns = rows.groupby("segment")["kind"].transform("first")
    # `corporate` is the returns' industries, if there are any, under every model.
    alone = "product" if len(bank_loans) else pd.Series(of_firms, rows.index)
    return LOSS_BOOKS.conform(
        rows.assign(kind=in_returns.fillna(alone), loan_kind=loan_kind, steady=_is_steady(rows))
    )


def gather_history(
    bank_loans: pd.DataFrame,
    write_offs: pd.DataFrame,
    macro_series: pd.DataFrame,
    roles: Roles,
    segment_kinds: Mapping[str, str],
    variables: Mapping[str, Variable],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`loss_books` and `loss_roles`."""
    is_industry = dict.fromkeys(write_offs["segment"].unique(), False)
    is_industry |= (bank_loans.groupby("segment")["kind"].first() == "industry").to_dict()
    if not is_industry:
        return LOSS_BOOKS.empty(), LOSS_ROLES.empty()
    found = find_roles(macro_series, is_industry, roles, segment_kinds, variables)
    return _books(bank_loans, write_offs, named(found, "segment_kinds")), found
