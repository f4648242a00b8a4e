"""The income statement, below net interest income (Technical Report 113, §4.1.3)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.errors import InputError
from creditstress.settings.banks import BanksSettings
from creditstress.tables.banks import BANK_INCOME, BOOKS, EARNING_ASSETS, PAYING_LIABILITIES

LEVEL_QUARTERS = 4
RATIO_QUARTERS = 8
OPERATIONAL_QUARTERS = 12


@dataclass(frozen=True)
class Earnings:
    """What recent income statements say about each bank.

    Amounts are quarterly means over the last year, so that it does not matter when in the year they
    were paid; `trading_income` is over two. `revenues` is (twelve quarters, banks), each at its
    year's mean. The ratios are the paper's ρ, τ and μ, the tax rate and the payout.
    """

    market_fees: FloatArray
    trading_income: FloatArray
    fixed_expenses: FloatArray
    dividends: FloatArray
    revenues: FloatArray
    fee_ratio: FloatArray
    variable_ratio: FloatArray
    fixed_ratio: FloatArray
    tax_rate: FloatArray
    payout_ratio: FloatArray


def expenses(revenue: FloatArray, earnings: Earnings) -> tuple[FloatArray, FloatArray]:
    """Variable expenses, τ × revenue, and fixed ones, which rise with revenue but never fall."""
    return (
        earnings.variable_ratio * np.maximum(revenue, 0),
        np.maximum(earnings.fixed_ratio * revenue, earnings.fixed_expenses),
    )


def taxes(
    pre_tax: FloatArray, tax_rate: FloatArray, deferred: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The tax charge and the deferred tax asset after it. Losses add to it; profits use it up."""
    charge = tax_rate * pre_tax
    return charge, np.maximum(deferred - charge, 0)


def recent(rows: pd.DataFrame, opening: str, length: int) -> pd.DataFrame:
    return rows[rows["quarter"].between(quarters.shift(opening, 1 - length), opening)]


def _statements(income: pd.DataFrame, banks: list[str], opening: str) -> pd.DataFrame:
    rows = recent(income[income["bank"].isin(banks)], opening, OPERATIONAL_QUARTERS)
    rows = rows.sort_values(["bank", "quarter"])
    for bank in sorted(set(banks) - set(rows.loc[rows["quarter"] == opening, "bank"])):
        raise InputError(f"landing/bank_income has no row of {bank} for {opening}. Add it.")
    for position, column in np.argwhere(rows[BANK_INCOME.names].isna().to_numpy()):
        row = rows.iloc[position]
        raise InputError(
            f"landing/bank_income has no {BANK_INCOME.names[column]} of {row['bank']} for "
            f"{row['quarter']}, one of the three years to {opening}. Fill it in, with 0 if there "
            "was none."
        )
    earned, paid = (
        rows[[f"interest_on_{item}" for item in items]].sum(axis=1)
        for items in (EARNING_ASSETS, PAYING_LIABILITIES)
    )
    revenue = earned - paid + rows["market_fees"] + rows["other_fees"] + rows["trading_income"]
    costs = rows["variable_expenses"] + rows["fixed_expenses"] + rows["provisions"]
    return rows.assign(revenue=revenue, pre_tax=revenue - costs)


def _tax_rates(means: pd.DataFrame, opening: str, stated: float | None) -> FloatArray:
    if stated is not None:
        return np.full(len(means), stated)
    rates = means["taxes"] / means["pre_tax"].where(means["pre_tax"] > 0)
    for bank in rates.index[~rates.between(0, 1, inclusive="left")]:
        raise InputError(
            f"The two years to {opening} give {bank} no tax rate: it paid "
            f"{means.at[bank, 'taxes']:,.2f} a quarter on {means.at[bank, 'pre_tax']:,.2f} before "
            "tax. Check landing/bank_income, or set banks.tax_rate."
        )
    return rates.to_numpy()


def calibrate_earnings(
    income: pd.DataFrame,
    balance_sheets: pd.DataFrame,
    banks: list[str],
    opening: str,
    settings: BanksSettings,
) -> Earnings:
    """Ratios are those of the sums over two years, or over as much of them as there is."""
    rows = _statements(income, banks, opening)
    last = recent(rows, opening, LEVEL_QUARTERS).groupby("bank").mean(numeric_only=True).loc[banks]
    loans = balance_sheets[["quarter", "bank"]].assign(
        loans=balance_sheets[list(BOOKS)].sum(axis=1)
    )
    two_years = recent(rows, opening, RATIO_QUARTERS).merge(loans, how="left")
    means = two_years.groupby("bank").mean(numeric_only=True).loc[banks]
    for bank in means.index[~(means["revenue"] > 0)]:
        raise InputError(
            f"The revenue of {bank} in the two years to {opening} is not positive, so expenses "
            "cannot follow it. Check the units and signs in landing/bank_income."
        )
    for bank in means.index[~(means["loans"] > 0)]:
        raise InputError(f"{bank} has no loans in landing/bank_balance_sheets. Leave it out.")
    fees = two_years.dropna(subset="loans").groupby("bank")["other_fees"].mean().loc[banks]
    net_income = means["pre_tax"] - means["taxes"]
    span = quarters.span(quarters.shift(opening, 1 - OPERATIONAL_QUARTERS), opening)
    revenues = rows.pivot(index="quarter", columns="bank", values="revenue").reindex(span)[banks]
    years = revenues.fillna(revenues.mean()).to_numpy().reshape(-1, LEVEL_QUARTERS, len(banks))
    return Earnings(
        market_fees=last["market_fees"].to_numpy(),
        trading_income=settings.trading_multiple * means["trading_income"].to_numpy(),
        fixed_expenses=last["fixed_expenses"].to_numpy(),
        dividends=last["dividends"].to_numpy(),
        revenues=np.repeat(years.mean(axis=1), LEVEL_QUARTERS, axis=0),
        fee_ratio=(fees / means["loans"]).to_numpy(),
        variable_ratio=(means["variable_expenses"] / means["revenue"]).to_numpy(),
        fixed_ratio=(means["fixed_expenses"] / means["revenue"]).to_numpy(),
        tax_rate=_tax_rates(means, opening, settings.tax_rate),
        payout_ratio=np.where(net_income > 0, (means["dividends"] / net_income).clip(0, 1), 0),
    )
