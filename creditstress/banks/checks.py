"""What the bank feeds must satisfy beyond their declarations.

Each measure takes a feed as `rows`. The pipeline runs them on every quarter, as asset checks. The
models run the blocking ones on the opening quarter as well, so a notebook is refused the same.
Rows with a blank are passed over, since the check of the declaration reports those.
"""

from collections.abc import Iterable

import pandas as pd

from creditstress import quarters
from creditstress.errors import InputError
from creditstress.rules import Rule
from creditstress.tables.banks import (
    ALL_BANKS,
    BOOKS,
    EARNING_ASSETS,
    FUNDING,
    GROSS_ASSETS,
    PAYING_LIABILITIES,
)

KEY = ["quarter", "bank"]
PLACE = ["file", "sheet", "row"]


def require(rule: Rule, examined: pd.DataFrame) -> None:
    """Raise the rule's message for the first row of its measure that fails it."""
    failed = examined[~examined["value"].between(*rule.limits)]
    if len(failed):
        raise InputError(rule.message.format(**failed.iloc[0].to_dict()))


def total_assets(sheets: pd.DataFrame) -> pd.Series:
    return sheets[list(GROSS_ASSETS)].sum(axis=1, skipna=False) - sheets["allowances"]


def _beyond(gap: pd.Series, assets: pd.Series, tolerance: float) -> pd.Series:
    """Positive where `gap` is more than rounding."""
    return gap - (tolerance + 1e-12) * assets.abs()


def imbalance(rows: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    assets, funding = total_assets(rows), rows[list(FUNDING)].sum(axis=1, skipna=False)
    gap = (assets - funding).abs()
    return rows.assign(
        assets=assets, funding=funding, gap=gap, value=_beyond(gap, assets, tolerance)
    ).dropna(subset="value")


def reserved_name(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(value=(rows["bank"].str.casefold() == ALL_BANKS.casefold()).astype(float))


def maturing_excess(rows: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    gap = rows["maturing_funding"] - rows["wholesale_funding"]
    return rows.assign(value=_beyond(gap, total_assets(rows), tolerance)).dropna(subset="value")


def _against_sheets(
    rows: pd.DataFrame, amount: str, sheets: pd.DataFrame, booked: pd.Series
) -> pd.DataFrame:
    """By quarter and bank: the `detail` in `rows`, beside what the balance sheet has `booked`."""
    places = {name: (name, "first") for name in PLACE if name in rows}
    detail = rows.groupby(KEY).agg(detail=(amount, "sum"), **places).reset_index()
    totals = sheets[KEY].assign(booked=booked, assets=total_assets(sheets))
    return totals.merge(detail, on=KEY, how="left").fillna({"detail": 0})


def _in_quarters_of(rows: pd.DataFrame, sheets: pd.DataFrame) -> pd.DataFrame:
    return sheets[sheets["quarter"].isin(rows["quarter"])]


def _gaps(compared: Iterable[pd.DataFrame], tolerance: float, signed: bool = False) -> pd.DataFrame:
    both = pd.concat(compared, ignore_index=True)
    gap = both["detail"] - both["booked"]
    return both.assign(value=_beyond(gap if signed else gap.abs(), both["assets"], tolerance))


def unknown_banks(rows: pd.DataFrame, balance_sheets: pd.DataFrame) -> pd.DataFrame:
    sides = [name for name in ("bank", "lender", "borrower") if name in rows]
    named = pd.concat([rows.assign(bank=rows[side]) for side in sides]).drop_duplicates(KEY)
    found = named.dropna(subset=KEY).merge(
        balance_sheets[KEY].assign(value=0.0), on=KEY, how="left"
    )
    return found.fillna({"value": 1.0})


def unknown_books(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.dropna(subset=["quarter", "portfolio", "book"])
    first = rows.groupby(["quarter", "portfolio"])["book"].transform("first")
    return rows.assign(value=(~rows["book"].isin(BOOKS) | (rows["book"] != first)).astype(float))


def loan_gaps(rows: pd.DataFrame, balance_sheets: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    sheets = _in_quarters_of(rows, balance_sheets)
    compared = (
        _against_sheets(rows[rows["book"] == book], "drawn", sheets, sheets[book]).assign(book=book)
        for book in BOOKS
    )
    return _gaps(compared, tolerance)


def security_gaps(
    rows: pd.DataFrame, balance_sheets: pd.DataFrame, tolerance: float
) -> pd.DataFrame:
    sheets = _in_quarters_of(rows, balance_sheets)
    return _gaps([_against_sheets(rows, "amount", sheets, sheets["securities"])], tolerance)


def interbank_excess(
    rows: pd.DataFrame, balance_sheets: pd.DataFrame, tolerance: float
) -> pd.DataFrame:
    sheets = _in_quarters_of(rows, balance_sheets)
    room = {
        "lender": total_assets(sheets)
        - sheets[["cash", "mortgages", "consumer_loans"]].sum(axis=1),
        "borrower": sheets[list(PAYING_LIABILITIES[2:])].sum(axis=1),
    }
    compared = (
        _against_sheets(rows.assign(bank=rows[side]), "amount", sheets, booked).assign(side=side)
        for side, booked in room.items()
    )
    return _gaps(compared, tolerance, signed=True)


def self_loans(rows: pd.DataFrame) -> pd.DataFrame:
    own = (rows["lender"] == rows["borrower"]) & (rows["amount"] > 0)
    return rows.assign(value=own.astype(float))


def ambiguous_grades(rows: pd.DataFrame) -> pd.DataFrame:
    given = rows[["pd_1y", "lgd", "risk_weight"]].notna()
    sound = (given["pd_1y"] == given["lgd"]) & (given["pd_1y"] != given["risk_weight"])
    return rows.assign(value=(~sound).astype(float))


def unknown_portfolios(rows: pd.DataFrame, portfolios: pd.DataFrame) -> pd.DataFrame:
    key = [*KEY, "portfolio"]
    held = portfolios[key].drop_duplicates().assign(value=0.0)
    named = rows.dropna(subset=key).drop_duplicates(key)
    return named.merge(held, on=key, how="left").fillna({"value": 1.0})


def _interest_earned(rows: pd.DataFrame) -> pd.Series:
    return rows[[f"interest_on_{item}" for item in EARNING_ASSETS]].sum(axis=1, skipna=False)


def asset_yields(rows: pd.DataFrame, balance_sheets: pd.DataFrame) -> pd.DataFrame:
    earning = balance_sheets[KEY].assign(earning=balance_sheets[list(EARNING_ASSETS)].sum(axis=1))
    both = rows.merge(earning, on=KEY)
    return both.assign(value=4 * _interest_earned(both) / both["earning"]).dropna(subset="value")


def interest_paid(rows: pd.DataFrame) -> pd.DataFrame:
    paid = rows[[f"interest_on_{item}" for item in PAYING_LIABILITIES]].sum(axis=1, skipna=False)
    return rows.assign(value=paid).dropna(subset="value")


def income_jumps(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.dropna(subset=KEY)
    following = [quarters.shift(quarter, 1) for quarter in rows["quarter"]]
    before = rows[["bank"]].assign(
        quarter=pd.array(following, dtype="str"), before=_interest_earned(rows)
    )
    both = rows.merge(before[before["before"] > 0], on=KEY)
    return both.assign(value=_interest_earned(both) / both["before"]).dropna(subset="value")


BALANCED = Rule(
    "balance_sheet_balances",
    "Assets, net of allowances, equal liabilities and equity.",
    imbalance,
    "The balance sheet of {bank} for {quarter} does not balance: assets are {assets:,.2f}, and "
    "liabilities and equity {funding:,.2f}, {gap:,.2f} apart. Look for a missing item; allowances "
    "are entered as a positive amount.",
    high=0,
    blocking=True,
)
NAME_IS_FREE = Rule(
    "no_total_among_banks",
    "No bank has the name that results give to the sum of all.",
    reserved_name,
    '"{bank}" is the name of the sum of all banks. Remove the total row of {quarter}.',
    high=0,
    blocking=True,
)
MATURING_FITS = Rule(
    "maturing_funding_is_wholesale",
    "Maturing funding is a part of wholesale funding.",
    maturing_excess,
    "{bank}, {quarter}: maturing_funding ({maturing_funding:,.2f}) exceeds wholesale_funding "
    "({wholesale_funding:,.2f}), which it is a part of. Check both.",
    high=0,
    blocking=True,
)
BANK_IS_KNOWN = Rule(
    "bank_has_a_balance_sheet",
    "Every bank named has a balance sheet for that quarter.",
    unknown_banks,
    '"{bank}" has no balance sheet for {quarter}. Check the spelling, or add it to '
    "landing/bank_balance_sheets.",
    high=0,
    blocking=True,
)
BOOK_IS_KNOWN = Rule(
    "portfolio_has_one_book",
    "Each portfolio belongs to one of the three loan books, the same at every bank.",
    unknown_books,
    '{bank}, {quarter}: the book of "{portfolio}" is "{book}". Give the portfolio one of '
    f"{', '.join(BOOKS)}, the same on every row.",
    high=0,
    blocking=True,
)
LOANS_ADD_UP = Rule(
    "portfolios_add_up",
    "Each book's portfolios add up to the balance sheet.",
    loan_gaps,
    "{bank}, {quarter}: the portfolios of {book} add up to {detail:,.2f}, but the balance sheet "
    "has {booked:,.2f}. Look for a missing portfolio or another unit.",
    high=0,
    blocking=True,
)
SECURITIES_ADD_UP = Rule(
    "securities_add_up",
    "The classes of securities add up to the balance sheet.",
    security_gaps,
    "{bank}, {quarter}: the securities add up to {detail:,.2f}, but the balance sheet has "
    "{booked:,.2f}. Look for a missing class or another unit.",
    high=0,
    blocking=True,
)
INTERBANK_FITS = Rule(
    "interbank_exposures_fit",
    "Interbank claims and debts are no larger than the items that could hold them.",
    interbank_excess,
    "{bank}, {quarter}: its interbank exposures as {side} add up to {detail:,.2f}, but its balance "
    "sheet has room for {booked:,.2f}. Check their unit.",
    high=0,
    blocking=True,
)
NO_SELF_LOANS = Rule(
    "no_loan_to_itself",
    "A bank does not owe itself.",
    self_loans,
    "{lender} is both lender and borrower in {quarter}. Remove the row.",
    high=0,
    blocking=True,
)
GRADE_IS_CLEAR = Rule(
    "grade_has_one_approach",
    "A grade has a PD and an LGD, or else a fixed risk weight.",
    ambiguous_grades,
    '{bank}, {quarter}: give grade "{grade}" of "{portfolio}" either pd_1y and lgd, '
    "or risk_weight.",
    high=0,
    blocking=True,
)
GRADE_HAS_PORTFOLIO = Rule(
    "grade_has_a_portfolio",
    "Every grade belongs to a portfolio of that bank.",
    unknown_portfolios,
    '{bank} has grades for "{portfolio}" in {quarter}, but no such portfolio. Check the spelling '
    "against landing/bank_portfolios.",
    high=0,
    blocking=True,
)
YIELD_IS_PLAUSIBLE = Rule(
    "interest_fits_the_balances",
    "Interest earned is between 0.05% and 50% a year of earning assets.",
    asset_yields,
    "{bank}, {quarter}: interest earned is {value:.3%} a year of earning assets. Check that income "
    "and balance sheets are in the same unit.",
    low=0.0005,
    high=0.5,
    blocking=True,
)
# Only a warning: where rates are below zero, a bank can be paid for its funding.
INTEREST_IS_PAID = Rule(
    "interest_paid_is_positive",
    "Interest paid on all liabilities together is not negative.",
    interest_paid,
    "{bank}, {quarter}: interest paid adds up to {value:,.2f}, which counts as income. Unless its "
    "rates were negative, enter interest paid as a positive amount.",
    low=0,
)
INCOME_IS_QUARTERLY = Rule(
    "income_is_of_one_quarter",
    "Interest earned does not halve or nearly double in a quarter, as year-to-date figures do.",
    income_jumps,
    "{bank}, {quarter}: interest earned is {value:.2f} times the quarter before. If the figures "
    "are year to date, give each quarter's own.",
    low=0.5,
    high=1.75,
)
