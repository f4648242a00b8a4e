"""The banks as a scenario finds them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray, IntArray
from creditstress.banks import checks
from creditstress.banks.income import Earnings, calibrate_earnings
from creditstress.banks.interest import interest_and_balances
from creditstress.banks.irb import grade_weights
from creditstress.banks.regulation import in_force
from creditstress.banks.scenario import Scenario
from creditstress.errors import InputError
from creditstress.reuse import reusable
from creditstress.settings.banks import BanksSettings
from creditstress.tables.banks import (
    BANK_BALANCE_SHEETS,
    BANK_GRADES,
    BANK_PORTFOLIOS,
    BOOKS,
    FUNDING,
    REGULATORY,
)

IRB_CLASSES = {
    "business_loans": "corporate",
    "mortgages": "mortgage",
    "consumer_loans": "other_retail",
}
# Grades are coarser than the loans behind the reported figure, so they can overstate it a little.
RWA_OVERSTATEMENT = 1.25


@dataclass(frozen=True)
class Opening:
    """`sheets` and `rates` are indexed by bank, in the order of every array.

    A rate is NaN where the bank has none of the item. `ungraded_rwa` is the part of the reported
    credit RWA that the grades do not explain.
    """

    sheets: pd.DataFrame
    portfolios: pd.DataFrame
    grades: pd.DataFrame
    rates: pd.DataFrame
    earnings: Earnings
    ungraded_rwa: FloatArray

    @property
    def banks(self) -> list[str]:
        return list(self.sheets.index)


def sum_by(positions: IntArray, values: FloatArray, count: int) -> FloatArray:
    """Add up the last of one or two axes into `count` groups, in a fixed order."""
    totals = np.zeros((count, *values.shape[:-1]))
    np.add.at(totals, positions, values.T)
    return totals.T


def _checked_sheets(
    scenario: Scenario, balance_sheets: pd.DataFrame, tolerance: float
) -> pd.DataFrame:
    sheets = scenario.opening_rows(balance_sheets, BANK_BALANCE_SHEETS)
    checks.require(checks.NAME_IS_FREE, checks.reserved_name(sheets))
    checks.require(checks.BALANCED, checks.imbalance(sheets, tolerance))
    for column in REGULATORY:
        for bank in sheets.loc[sheets[column.name].isna(), "bank"]:
            raise InputError(
                f"landing/bank_balance_sheets has no {column.name} of {bank} for "
                f'{scenario.opening}, where the scenario "{scenario.name}" opens. Fill it in.'
            )
    for bank in sheets.loc[sheets["credit_rwa"] <= 0, "bank"]:
        raise InputError(f"The credit_rwa of {bank} for {scenario.opening} is 0. Fill it in.")
    return sheets


def _without_rounding(sheets: pd.DataFrame, portfolios: pd.DataFrame) -> pd.DataFrame:
    """Each book as the sum of its portfolios, and what rounding leaves in other_liabilities."""
    books = portfolios.groupby(["bank", "book"])["drawn"].sum().unstack(fill_value=0)
    exact = sheets.set_index("bank").drop(columns="quarter")
    exact[list(BOOKS)] = books.reindex(index=exact.index, columns=BOOKS, fill_value=0.0)
    exact["other_liabilities"] += checks.total_assets(exact) - exact[list(FUNDING)].sum(axis=1)
    return exact


def _classified_grades(
    grades: pd.DataFrame, portfolios: pd.DataFrame, settings: BanksSettings
) -> pd.DataFrame:
    checks.require(checks.GRADE_IS_CLEAR, checks.ambiguous_grades(grades))
    checks.require(checks.GRADE_HAS_PORTFOLIO, checks.unknown_portfolios(grades, portfolios))
    classes = {
        name: settings.portfolio(name).irb_class or IRB_CLASSES[book]
        for name, book in zip(portfolios["portfolio"], portfolios["book"], strict=True)
    }
    return grades.assign(irb_class=grades["portfolio"].map(classes))


def _ungraded_rwa(
    sheets: pd.DataFrame, grades: pd.DataFrame, opening: str, settings: BanksSettings
) -> FloatArray:
    weights = grade_weights(grades, 1.0, in_force(settings.capital_rules, opening))
    holders = sheets.index.get_indexer(grades["bank"])
    graded = sum_by(holders, weights * grades["exposure"].to_numpy(), len(sheets))
    for bank, reported, implied in zip(sheets.index, sheets["credit_rwa"], graded, strict=True):
        if implied > RWA_OVERSTATEMENT * reported:
            raise InputError(
                f"The grades of {bank} for {opening} give {implied:,.2f} of risk-weighted assets, "
                f"far above its credit_rwa of {reported:,.2f}. In landing/bank_grades, check the "
                "unit of exposure, and that pd_1y and lgd are fractions."
            )
    return sheets["credit_rwa"].to_numpy() - graded


@reusable
def open_banks(
    scenario: Scenario,
    balance_sheets: pd.DataFrame,
    income: pd.DataFrame,
    portfolios: pd.DataFrame,
    grades: pd.DataFrame,
    settings: BanksSettings,
) -> Opening:
    """Every bank that has a balance sheet for the quarter before the scenario, sorted by name."""
    reported = _checked_sheets(scenario, balance_sheets, settings.tolerance)
    loans = scenario.opening_rows(portfolios, BANK_PORTFOLIOS)
    checks.require(checks.BANK_IS_KNOWN, checks.unknown_banks(loans, reported))
    checks.require(checks.BOOK_IS_KNOWN, checks.unknown_books(loans))
    checks.require(checks.LOANS_ADD_UP, checks.loan_gaps(loans, reported, settings.tolerance))
    sheets = _without_rounding(reported, loans)
    rated = _classified_grades(scenario.opening_rows(grades, BANK_GRADES), loans, settings)
    banks = list(sheets.index)
    earnings = calibrate_earnings(income, balance_sheets, banks, scenario.opening, settings)
    interest, balances = (
        frame.loc[scenario.opening].loc[banks]
        for frame in interest_and_balances(balance_sheets, income)
    )
    for bank, item in interest.where((balances == 0) & (interest != 0)).stack().dropna().index:
        raise InputError(
            f"{bank} has interest_on_{item} in {scenario.opening} but no {item} on its balance "
            "sheet. Move the interest to the item that earns or pays it."
        )
    return Opening(
        sheets,
        loans,
        rated,
        interest / balances.where(balances > 0),
        earnings,
        _ungraded_rwa(sheets, rated, scenario.opening, settings),
    )
