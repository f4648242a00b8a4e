"""From the solvency tool's tables to the two periods of the second-round model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.banks import checks
from creditstress.banks.loss_draws import aligned_multiples, band_volatility, surprises
from creditstress.banks.regulation import in_force
from creditstress.banks.scenario import Scenario, security_prices
from creditstress.banks.second_round import Position, System
from creditstress.errors import SettingsError, suggestion
from creditstress.settings.banks import BanksSettings, SecondRoundSettings
from creditstress.tables.banks import BANK_BALANCE_SHEETS, BANK_INTERBANK, BANK_SECURITIES

SHORTEST_WINDOW = 4


@dataclass(frozen=True)
class Window:
    """The opening quarter and those covered. Period 1 has the larger half of them."""

    dates: list[str]

    @property
    def periods(self) -> tuple[list[str], list[str]]:
        middle = 1 + len(self.dates) // 2
        return self.dates[1:middle], self.dates[middle:]

    @property
    def last(self) -> str:
        return self.dates[-1]


@dataclass(frozen=True)
class Holdings:
    """Opening `amounts`, banks by classes, and `prices` from the opening quarter on.

    The classes are in the order of sale: the least price impact for each unit sold comes first.
    """

    amounts: pd.DataFrame
    prices: FloatArray
    impact: FloatArray

    @property
    def market_losses(self) -> FloatArray:
        """(quarters, banks)."""
        return (1 - self.prices) @ self.amounts.to_numpy().T


def opening_holdings(
    scenario: Scenario, securities: pd.DataFrame, sheets: pd.DataFrame, settings: BanksSettings
) -> Holdings:
    rows = scenario.opening_rows(securities, BANK_SECURITIES)
    checks.require(checks.BANK_IS_KNOWN, checks.unknown_banks(rows, sheets))
    checks.require(checks.SECURITIES_ADD_UP, checks.security_gaps(rows, sheets, settings.tolerance))
    amounts = rows.pivot(index="bank", columns="security", values="amount")
    amounts = amounts.reindex(sheets["bank"]).fillna(0)
    for name in amounts.columns.difference(list(settings.securities)):
        raise SettingsError(
            f'landing/bank_securities has the class "{name}", which is not under '
            f"[banks.securities].{suggestion(name, settings.securities)} Add it with its "
            "price_impact, or correct the name."
        )
    totals = amounts.sum()
    falls = pd.Series({name: settings.securities[name].price_impact for name in amounts})
    impact = (-np.log1p(-falls) / totals.where(totals > 0)).fillna(0).sort_values(kind="stable")
    prices = [security_prices(scenario, name, settings.securities[name]) for name in impact.index]
    multiple = settings.second_round.illiquidity.get(scenario.name, 1.0)
    return Holdings(amounts[impact.index], np.column_stack(prices), multiple * impact.to_numpy())


def worst_window(
    scenario: Scenario, capital: pd.DataFrame, market_losses: FloatArray | float, length: int | None
) -> Window:
    """`length` quarters, or else those up to the system's lowest CET1 ratio after market losses."""
    if length is None:
        system = capital.groupby("quarter")[["cet1", "rwa"]].sum()
        ratios = ((system["cet1"] - market_losses) / system["rwa"]).to_numpy()
        shortest = min(SHORTEST_WINDOW, len(scenario.quarters))
        length = shortest + int(np.argmin(ratios[shortest:]))
    return Window(scenario.dates[: length + 1])


def _position(
    capital: pd.DataFrame, period: list[str], end: str, settings: BanksSettings
) -> Position:
    stocks = capital[capital["quarter"] == end].set_index("bank")
    flows = capital[capital["quarter"].isin(period)].groupby("bank")[["net_income", "dividends"]]
    columns = stocks[["cet1", "tier1", "rwa", "leverage_exposure", "total_assets", "cash"]].join(
        flows.sum().reindex(stocks.index, fill_value=0.0)
    )
    arrays = {str(name): column.to_numpy() for name, column in columns.items()}
    return Position(**arrays, rules=in_force(settings.capital_rules, end))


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
) -> tuple[Window, System]:
    """`capital` is the scenario's part of `bank_capital`."""
    sheets = scenario.opening_rows(balance_sheets, BANK_BALANCE_SHEETS)
    checks.require(checks.MATURING_FITS, checks.maturing_excess(sheets, settings.tolerance))
    holdings = opening_holdings(scenario, securities, sheets, settings)
    losses = holdings.market_losses
    window = worst_window(scenario, capital, losses.sum(axis=1), settings.second_round.quarters)
    first, second = window.periods
    end, years = len(window.dates) - 1, len(second) / 4
    # The share of wholesale funding that is short-term stays as it opened.
    short_term = (sheets["maturing_funding"] / sheets["wholesale_funding"]).fillna(0).clip(upper=1)
    wholesale = capital.loc[capital["quarter"] == first[-1], "wholesale_funding"].to_numpy()
    return window, System(
        interim=_position(capital, first, first[-1], settings),
        final=_position(capital, second, window.last, settings),
        market_loss=losses[end],
        holdings=holdings.amounts.to_numpy() * holdings.prices[end],
        impact=holdings.impact / holdings.prices[end],
        maturing=short_term.to_numpy() * wholesale * min(years, 1),
        years=years,
        liabilities=_liabilities(scenario, interbank, sheets, settings.tolerance),
    )


def _volatility(rates: pd.DataFrame, settings: SecondRoundSettings) -> float:
    central, upper = rates["pd"].sum(), rates["upper_80"].sum(skipna=False)
    if central > 0 and np.isfinite(upper):
        return max(band_volatility(central, upper), settings.volatility)
    return settings.volatility


def credit_surprises(
    window: Window,
    banks: list[str],
    losses: pd.DataFrame,
    default_rates: pd.DataFrame,
    settings: SecondRoundSettings,
    seed: int,
) -> FloatArray:
    """Credit losses less the solvency tool's, (2 periods, draws, banks), with a mean of zero.

    In no draw do more of a portfolio's loans default than there are.
    """
    names = sorted(losses["portfolio"].unique())
    normals = surprises(names, settings, seed)
    covered = losses[losses["quarter"].isin(window.dates)]
    cumulative = covered.groupby(["portfolio", "bank", "region"])["pd"].sum()
    highest = cumulative.groupby("portfolio").max()
    excess = np.zeros((2, settings.draws, len(banks)))
    for index, period in enumerate(filter(None, window.periods)):
        expected = losses[losses["quarter"].isin(period)].groupby(["portfolio", "bank"])["loss"]
        by_bank = expected.sum().unstack(fill_value=0).reindex(columns=banks, fill_value=0)
        rates = dict(
            list(default_rates[default_rates["quarter"].isin(period)].groupby("portfolio"))
        )
        for name, draws in zip(names, normals[index], strict=True):
            ceiling = max(1 / highest[name], 1) if highest[name] > 0 else np.inf
            multiples = aligned_multiples(draws, _volatility(rates[name], settings), ceiling)
            excess[index] += np.outer(multiples - 1, by_bank.loc[name])
    return excess
