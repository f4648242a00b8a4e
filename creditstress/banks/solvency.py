"""The Top-Down Solvency Assessment: every bank's accounts, quarter by quarter (§4.1)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.banks import income as statement
from creditstress.banks.loans import (
    LoanPaths,
    by_bank,
    credit_rwa,
    loan_books,
    performing_allowance,
    project_loans,
)
from creditstress.banks.opening import Opening, open_banks
from creditstress.banks.regulation import in_force, payout_share, permitted_dividend
from creditstress.banks.scenario import Scenario, each_scenario, managed_asset_index
from creditstress.errors import ModelError
from creditstress.settings.banks import BanksSettings
from creditstress.tables.banks import (
    BANK_CAPITAL,
    BANK_CREDIT_LOSSES,
    BANK_SYSTEM_CAPITAL,
    BOOKS,
    CAPITAL_PARTS,
    CORE_DEPOSITS,
    EARNING_ASSETS,
    FUNDING,
    GROSS_ASSETS,
    PAYING_LIABILITIES,
    RATE_ITEMS,
)

# One quarter of all banks: an array over banks for each column of `bank_capital`.
Accounts = dict[str, FloatArray]


@dataclass(frozen=True)
class Drivers:
    """What the scenario settles whatever a bank earns, as (quarters, banks) by name."""

    accounts: dict[str, FloatArray]
    rates: dict[str, FloatArray]


def _total(accounts: Accounts, names: tuple[str, ...]) -> FloatArray:
    return np.sum([accounts[name] for name in names], axis=0)


def balanced(accounts: Accounts, opening_cash: FloatArray) -> Accounts:
    """Wholesale funding closes the balance sheet. Once none is left, a surplus is held as cash."""
    bare = accounts | {"cash": opening_cash, "wholesale_funding": np.zeros_like(opening_cash)}
    gap = _total(bare, GROSS_ASSETS) - bare["allowances"] - _total(bare, FUNDING)
    return bare | {
        "wholesale_funding": np.maximum(gap, 0),
        "cash": opening_cash - np.minimum(gap, 0),
    }


def with_capital(accounts: Accounts) -> Accounts:
    deducted = accounts["cet1_deductions"] + accounts["deferred_tax_assets"]
    assets = _total(accounts, GROSS_ASSETS) - accounts["allowances"]
    cet1 = accounts["common_equity"] - deducted
    tier1 = cet1 + accounts["additional_tier1"]
    rwa = _total(accounts, ("credit_rwa", "market_rwa", "operational_rwa"))
    exposure = assets - deducted + accounts["off_balance_sheet"]
    return accounts | {
        "total_assets": assets,
        "cet1": cet1,
        "tier1": tier1,
        "rwa": rwa,
        "leverage_exposure": exposure,
        "cet1_ratio": cet1 / rwa,
        "leverage_ratio": tier1 / exposure,
    }


def net_interest_income(before: Accounts, after: Accounts, rates: Accounts) -> FloatArray:
    """A quarter's interest on average balances."""
    interest = {item: rates[item] / 4 * (before[item] + after[item]) / 2 for item in RATE_ITEMS}
    return _total(interest, EARNING_ASSETS) - _total(interest, PAYING_LIABILITIES)


def _bank_rates(opening: Opening, interest_rates: pd.DataFrame) -> dict[str, FloatArray]:
    """Each bank's opening rate, moved as all banks' is. None falls below 0 unless it opens there.

    Wholesale funding that no bank has at the opening costs what the bank's dearest item does.
    """
    system = interest_rates.pivot(index="quarter", columns="item", values="rate")
    rates = {}
    for item in RATE_ITEMS:
        path = system[item].to_numpy() if item in system else np.zeros(len(system))
        own = opening.rates[item].fillna(path[0]).to_numpy()
        rates[item] = np.maximum(own + (path[1:, None] - path[0]), np.minimum(own, 0))
    if "wholesale_funding" not in system:
        rates["wholesale_funding"] = np.max([rates[item] for item in PAYING_LIABILITIES], axis=0)
    return rates


def _drivers(
    scenario: Scenario,
    opening: Opening,
    loans: LoanPaths,
    default_rates: pd.DataFrame,
    interest_rates: pd.DataFrame,
    settings: BanksSettings,
) -> Drivers:
    sheets, earnings = opening.sheets, opening.earnings
    books = {book: path[1:] for book, path in loan_books(opening, loans).items()}
    deposits = np.cumprod(1 + loans.credit_growth)[:, None]
    losses = by_bank(opening, loans.loss)
    allowance = performing_allowance(losses, settings.front_loading)
    accounts = {
        **books,
        **{name: deposits * sheets[name].to_numpy() for name in CORE_DEPOSITS},
        "allowances": sheets["allowances"].to_numpy() + allowance,
        "impaired_provisions": losses,
        "performing_provisions": np.diff(allowance, axis=0, prepend=0),
        "market_fees": managed_asset_index(scenario, settings)[1:, None] * earnings.market_fees,
        "other_fees": earnings.fee_ratio * _total(books, BOOKS),
        "trading_income": np.broadcast_to(earnings.trading_income, losses.shape),
        "credit_rwa": credit_rwa(scenario, opening, loans, default_rates, settings),
    }
    return Drivers(accounts, _bank_rates(opening, interest_rates))


def revenue(accounts: Accounts) -> FloatArray:
    return _total(accounts, ("net_interest_income", "market_fees", "other_fees", "trading_income"))


def _earned(before: Accounts, now: Accounts, rates: Accounts, opening: Opening) -> Accounts:
    """`now` with the quarter's income statement, down to net income."""
    now = now | {"net_interest_income": net_interest_income(before, now, rates)}
    variable, fixed = statement.expenses(revenue(now), opening.earnings)
    provisions = now["impaired_provisions"] + now["performing_provisions"]
    pre_tax = revenue(now) - variable - fixed - provisions
    tax, deferred = statement.taxes(
        pre_tax, opening.earnings.tax_rate, before["deferred_tax_assets"]
    )
    return now | {
        "variable_expenses": variable,
        "fixed_expenses": fixed,
        "taxes": tax,
        "deferred_tax_assets": deferred,
        "net_income": pre_tax - tax,
    }


def project_accounts(
    scenario: Scenario, opening: Opening, drivers: Drivers, settings: BanksSettings
) -> list[Accounts]:
    """The opening accounts, then each quarter's."""
    start = with_capital({name: column.to_numpy() for name, column in opening.sheets.items()})
    earnings, path = opening.earnings, [start]
    planned, revenues = earnings.dividends, earnings.revenues
    for t, quarter in enumerate(scenario.quarters):
        before = path[-1]
        given = {name: values[t] for name, values in drivers.accounts.items()}
        rates = {item: values[t] for item, values in drivers.rates.items()}
        # Interest is charged on the wholesale funding needed before this quarter's revenue.
        provisions = given["impaired_provisions"] + given["performing_provisions"]
        given["common_equity"] = before["common_equity"] - provisions
        now = _earned(before, balanced(before | given, start["cash"]), rates, opening)

        rules = in_force(settings.capital_rules, quarter)
        share = payout_share(before["cet1_ratio"], before["leverage_ratio"], rules)
        limited = np.isfinite(share)
        raised = np.maximum(planned, earnings.payout_ratio * now["net_income"])
        planned = np.where(limited, planned, raised)
        dividends = permitted_dividend(planned, now["net_income"], share)

        revenues = np.vstack([revenues[1:], revenue(now)])
        business = np.maximum(revenues, 0).sum(axis=0) / np.maximum(earnings.revenues, 0).sum(
            axis=0
        )
        now |= {
            "dividends": dividends,
            "payout_limited": limited.astype(float),
            "common_equity": before["common_equity"] + now["net_income"] - dividends,
            "operational_rwa": start["operational_rwa"] * business,
        }
        path.append(with_capital(balanced(now, start["cash"])))
    return path


def run_scenario(
    scenario: Scenario,
    opening: Opening,
    default_rates: pd.DataFrame,
    interest_rates: pd.DataFrame,
    settings: BanksSettings,
) -> tuple[LoanPaths, list[Accounts]]:
    """The two tables hold this scenario's rows only."""
    loans = project_loans(scenario, opening, default_rates, settings)
    drivers = _drivers(scenario, opening, loans, default_rates, interest_rates, settings)
    return loans, project_accounts(scenario, opening, drivers, settings)


def _capital_table(scenario: Scenario, banks: list[str], path: list[Accounts]) -> pd.DataFrame:
    opening = {"payout_limited": np.zeros(len(banks))} | path[0]
    no_flow = np.full(len(banks), np.nan)
    columns = {
        name: np.concatenate([opening.get(name, no_flow), *(now[name] for now in path[1:])])
        for name in path[-1]
    }
    labels = {"bank": banks * len(path), "quarter": np.repeat(scenario.dates, len(banks))}
    table = pd.DataFrame({"scenario": scenario.name, **labels, **columns})
    for row in table[~((table["rwa"] > 0) & (table["leverage_exposure"] > 0))].itertuples():
        raise ModelError(
            f"{row.bank} has no capital ratio in {row.quarter} of the scenario "
            f'"{scenario.name}": its risk-weighted assets or leverage exposure are not positive. '
            "Check its off_balance_sheet, and that default rates are quarterly fractions."
        )
    return table


def _loss_table(scenario: Scenario, opening: Opening, loans: LoanPaths) -> pd.DataFrame:
    length, rows = len(scenario.quarters), opening.portfolios
    return pd.DataFrame(
        {
            "scenario": scenario.name,
            **{name: np.tile(rows[name], length) for name in ("bank", "portfolio", "region")},
            "quarter": np.repeat(scenario.quarters, len(rows)),
            "drawn": loans.drawn[1:].ravel(),
            "undrawn": loans.undrawn[1:].ravel(),
            "exposure": loans.exposure[:-1].ravel(),
            "pd": loans.default_rate.ravel(),
            "loss": loans.loss.ravel(),
        }
    )


def system_capital(capital: pd.DataFrame, settings: BanksSettings) -> pd.DataFrame:
    parts = [column.name for column in CAPITAL_PARTS]
    total = capital.groupby(["scenario", "quarter"])[parts].sum(min_count=1).reset_index()
    rules = [in_force(settings.capital_rules, quarter) for quarter in total["quarter"]]
    return BANK_SYSTEM_CAPITAL.conform(
        total.assign(
            cet1_ratio=total["cet1"] / total["rwa"],
            leverage_ratio=total["tier1"] / total["leverage_exposure"],
            cet1_minimum=[rule.cet1_minimum for rule in rules],
            cet1_buffer=[rule.cet1_buffer_top for rule in rules],
            cet1_expected=[rule.cet1_buffer_top + rule.stability_buffer for rule in rules],
            leverage_minimum=[rule.leverage_minimum for rule in rules],
            leverage_buffer=[rule.leverage_buffer_top for rule in rules],
        )
    )


def project_solvency(
    balance_sheets: pd.DataFrame,
    income: pd.DataFrame,
    portfolios: pd.DataFrame,
    grades: pd.DataFrame,
    default_rates: pd.DataFrame,
    interest_rates: pd.DataFrame,
    macro: pd.DataFrame,
    scenarios: pd.DataFrame,
    settings: BanksSettings,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """`bank_capital`, `bank_system_capital` and `bank_credit_losses`."""
    openings: dict[str, Opening] = {}
    capital, losses = [], []
    for scenario in each_scenario(macro, scenarios, settings):
        if scenario.opening not in openings:
            openings[scenario.opening] = open_banks(
                scenario, balance_sheets, income, portfolios, grades, settings
            )
        opening = openings[scenario.opening]
        loans, path = run_scenario(
            scenario, opening, scenario.rows(default_rates), scenario.rows(interest_rates), settings
        )
        capital.append(_capital_table(scenario, opening.banks, path))
        losses.append(_loss_table(scenario, opening, loans))
    banks = BANK_CAPITAL.stack(capital)
    return banks, system_capital(banks, settings), BANK_CREDIT_LOSSES.stack(losses)
