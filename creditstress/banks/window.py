"""From the solvency tool's tables to the two periods of the second-round model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray, IntArray
from creditstress.banks import checks
from creditstress.banks.regulation import Requirements, in_force
from creditstress.banks.scenario import Scenario
from creditstress.banks.second_round import Position, System
from creditstress.banks.securities import Holdings, opening_holdings
from creditstress.settings.banks import BanksSettings
from creditstress.tables.banks import BANK_BALANCE_SHEETS, BANK_INTERBANK

SHORTEST_WINDOW = 4
_STOCKS = ("cet1", "tier1", "rwa", "leverage_exposure", "total_assets", "cash")


def trough(ratios: FloatArray) -> IntArray:
    """Where the first axis, which starts at the opening, is lowest from the fourth quarter on."""
    shortest = min(SHORTEST_WINDOW, len(ratios) - 1)
    return shortest + np.argmin(ratios[shortest:], axis=0)


def window_length(capital: pd.DataFrame, stated: int | None) -> int:
    """The quarters stated, or else those up to the system's lowest CET1 ratio."""
    system = capital.groupby("quarter")[["cet1", "rwa"]].sum()
    if stated is None:
        return int(trough((system["cet1"] / system["rwa"]).to_numpy()))
    return min(stated, len(system) - 1)


def first_period(length: int) -> int:
    """Period 1 has the larger half of a window."""
    return (length + 1) // 2


@dataclass(frozen=True)
class Path:
    """The solvency tool's banks. `accounts` are (opening and each quarter, banks).

    `short_term` is the share of wholesale funding that falls due within a year.
    """

    accounts: dict[str, FloatArray]
    rules: list[Requirements]
    holdings: Holdings
    short_term: FloatArray
    liabilities: FloatArray

    def position(self, quarter: int) -> Position:
        stocks = {name: self.accounts[name][quarter] for name in _STOCKS}
        return Position(**stocks, rules=self.rules[quarter])

    def system(self, length: int) -> System:
        """The two periods of a window of `length` quarters."""
        middle, prices = first_period(length), self.holdings.prices
        years = (length - middle) / 4
        return System(
            interim=self.position(middle),
            final=self.position(length),
            holdings=self.holdings.amounts.to_numpy() * prices[middle],
            repricing=prices[length] / prices[middle],
            impact=self.holdings.impact / prices[middle],
            maturing=self.short_term * self.accounts["wholesale_funding"][middle] * min(years, 1),
            years=years,
            liabilities=self.liabilities,
        )


def _liabilities(
    scenario: Scenario, interbank: pd.DataFrame, sheets: pd.DataFrame, tolerance: float
) -> FloatArray:
    banks = pd.Index(sheets["bank"])
    owed = np.zeros((len(banks), len(banks)))
    if len(interbank):
        rows = scenario.opening_rows(interbank, BANK_INTERBANK)
        checks.require(checks.BANK_IS_KNOWN, checks.unknown_banks(rows, sheets))
        checks.require(checks.NO_SELF_LOANS, checks.self_loans(rows))
        checks.require(checks.INTERBANK_FITS, checks.interbank_excess(rows, sheets, tolerance))
        owed[banks.get_indexer(rows["borrower"]), banks.get_indexer(rows["lender"])] = rows[
            "amount"
        ]
    return owed


def assemble(
    scenario: Scenario,
    capital: pd.DataFrame,
    balance_sheets: pd.DataFrame,
    securities: pd.DataFrame,
    interbank: pd.DataFrame,
    settings: BanksSettings,
) -> Path:
    """`capital` is the scenario's part of `bank_capital`."""
    sheets = scenario.opening_rows(balance_sheets, BANK_BALANCE_SHEETS)
    checks.require(checks.MATURING_FITS, checks.maturing_excess(sheets, settings.tolerance))
    short_term = (sheets["maturing_funding"] / sheets["wholesale_funding"]).fillna(0).clip(upper=1)
    return Path(
        {
            str(name): column.to_numpy().reshape(len(sheets), -1).T
            for name, column in capital.sort_values(["bank", "quarter"])
            .select_dtypes(float)
            .items()
        },
        [in_force(settings.capital_rules, quarter) for quarter in scenario.dates],
        opening_holdings(scenario, securities, sheets, settings),
        short_term.to_numpy(),
        _liabilities(scenario, interbank, sheets, settings.tolerance),
    )
