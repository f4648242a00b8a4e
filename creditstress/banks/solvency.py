"""The Top-Down Solvency Assessment: every bank's accounts, quarter by quarter (§4.1)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.banks import income as statement
from creditstress.banks.loans import LoanPaths, bank_stress, by_bank, loan_books, project_loans
from creditstress.banks.opening import Opening, open_banks
from creditstress.banks.regulation import in_force, payout_share, permitted_dividend
from creditstress.banks.scenario import Scenario, each_scenario, managed_asset_index
from creditstress.banks.securities import opening_holdings
from creditstress.banks.weighting import credit_risk
from creditstress.errors import ModelError
from creditstress.scenario_arrays import by_quarter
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
RWA = ("credit_rwa", "market_rwa", "operational_rwa")
DEDUCTIONS = ("cet1_deductions", "deferred_tax_assets", "shortfall_deduction")
CHARGES = ("impaired_provisions", "performing_provisions", "operational_losses")


@dataclass(frozen=True)
class Drivers:
    """What the scenario settles whatever a bank earns, as (quarters, banks) by name.

    `standardized_rwa` are those for credit risk, and include the opening quarter.
    """

    accounts: dict[str, FloatArray]
    rates: dict[str, FloatArray]
    standardized_rwa: FloatArray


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
    deducted = _total(accounts, DEDUCTIONS)
    assets = _total(accounts, GROSS_ASSETS) - accounts["allowances"]
    cet1 = accounts["common_equity"] - deducted
    tier1 = cet1 + accounts["additional_tier1"]
    rwa = _total(accounts, (*RWA, "floor_rwa"))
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
    system = by_quarter(interest_rates, "item", "rate")
    rates = {}
    for item in RATE_ITEMS:
        path = system[item].to_numpy() if item in system else np.zeros(len(system))
        own = opening.rates[item].fillna(path[0]).to_numpy()
        rates[item] = np.maximum(own + (path[1:, None] - path[0]), np.minimum(own, 0))
    if "wholesale_funding" not in system:
        rates["wholesale_funding"] = np.max([rates[item] for item in PAYING_LIABILITIES], axis=0)
    return rates


def _market_losses(
    scenario: Scenario, opening: Opening, securities: pd.DataFrame | None, settings: BanksSettings
) -> FloatArray:
    """Since the opening. No bank loses more than the securities on its balance sheet."""
    if securities is None:
        return np.zeros((len(scenario.dates), len(opening.sheets)))
    sheets = opening.sheets.reset_index().assign(quarter=scenario.opening)
    losses = opening_holdings(scenario, securities, sheets, settings).market_losses
    return np.minimum(losses, sheets["securities"].to_numpy())


def _drivers(
    scenario: Scenario,
    opening: Opening,
    loans: LoanPaths,
    default_rates: pd.DataFrame,
    interest_rates: pd.DataFrame,
    securities: pd.DataFrame | None,
    settings: BanksSettings,
) -> Drivers:
    sheets = {str(name): column.to_numpy() for name, column in opening.sheets.items()}
    earnings = opening.earnings
    books = {book: path[1:] for book, path in loan_books(opening, loans).items()}
    deposits = np.cumprod(1 + loans.credit_growth)[:, None]
    losses = by_bank(opening, loans.loss)
    added = by_bank(opening, loans.allowance - loans.allowance[0])
    allowances = np.maximum(sheets["allowances"] + added, 0)
    risk = credit_risk(scenario, opening, loans, default_rates, settings)
    # The opening shortfall is among the reported deductions, so no more than those is given back.
    shortfall = settings.expected_loss_shortfall * risk.shortfall(allowances)
    fallen = _market_losses(scenario, opening, securities, settings)
    operational = settings.operational_losses / 4 * _total(sheets, RWA)
    accounts = {
        **books,
        **{name: deposits * sheets[name] for name in CORE_DEPOSITS},
        "securities": sheets["securities"] - fallen[1:],
        "market_losses": np.diff(fallen, axis=0),
        "allowances": allowances[1:],
        "impaired_provisions": losses,
        "performing_provisions": np.diff(allowances, axis=0),
        "operational_losses": operational * bank_stress(opening, loans),
        "market_fees": managed_asset_index(scenario, settings)[1:, None] * earnings.market_fees,
        "other_fees": earnings.fee_ratio * _total(books, BOOKS),
        "trading_income": np.broadcast_to(earnings.trading_income, losses.shape),
        "credit_rwa": risk.rwa[1:],
        "shortfall_deduction": np.maximum(shortfall[1:] - shortfall[0], -sheets["cet1_deductions"]),
    }
    return Drivers(accounts, _bank_rates(opening, interest_rates), risk.standardized_rwa)


def revenue(accounts: Accounts) -> FloatArray:
    return _total(accounts, ("net_interest_income", "market_fees", "other_fees", "trading_income"))


def _earned(before: Accounts, now: Accounts, rates: Accounts, opening: Opening) -> Accounts:
    """`now` with the quarter's income statement, down to net income."""
    # A change in the price of securities leaves their coupons as they are.
    at_cost = {"securities": opening.sheets["securities"].to_numpy()}
    now = now | {"net_interest_income": net_interest_income(before | at_cost, now | at_cost, rates)}
    variable, fixed = statement.expenses(revenue(now), opening.earnings)
    pre_tax = revenue(now) - variable - fixed - _total(now, CHARGES)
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


def _floored_rwa(accounts: Accounts, standardized: FloatArray, floor: float) -> FloatArray:
    return floor * _total(accounts | {"credit_rwa": standardized}, RWA)


def project_accounts(
    scenario: Scenario, opening: Opening, drivers: Drivers, settings: BanksSettings
) -> list[Accounts]:
    """The opening accounts, then each quarter's."""
    start = {str(name): column.to_numpy() for name, column in opening.sheets.items()}
    nothing = np.zeros(len(opening.sheets))
    start = with_capital(start | {"shortfall_deduction": nothing, "floor_rwa": nothing})
    earnings, path = opening.earnings, [start]
    planned, revenues = earnings.dividends, earnings.revenues
    coupons = settings.at1_coupon / 4 * start["additional_tier1"]
    opening_business = np.maximum(revenues, 0).sum(axis=0)
    # Reported RWA meet the floor then in force, so an estimate above them is too high.
    floor = in_force(settings.capital_rules, scenario.opening).output_floor
    excess = np.maximum(_floored_rwa(start, drivers.standardized_rwa[0], floor) / start["rwa"], 1)
    for t, quarter in enumerate(scenario.quarters):
        before = path[-1]
        given = {name: values[t] for name, values in drivers.accounts.items()}
        rates = {item: values[t] for item, values in drivers.rates.items()}
        # Interest is charged on the wholesale funding needed before this quarter's revenue.
        equity = before["common_equity"] - given["market_losses"]
        given["common_equity"] = equity - _total(given, CHARGES)
        now = _earned(before, balanced(before | given, start["cash"]), rates, opening)

        rules = in_force(settings.capital_rules, quarter)
        share = payout_share(before["cet1_ratio"], before["leverage_ratio"], rules)
        limited = np.isfinite(share)
        raised = np.maximum(planned, earnings.payout_ratio * now["net_income"])
        planned = np.where(limited, planned, raised)
        paid = permitted_dividend(coupons + planned, now["net_income"], share)

        revenues = np.vstack([revenues[1:], revenue(now)])
        business = np.maximum(revenues, 0).sum(axis=0) / opening_business
        now |= {
            "at1_coupons": np.minimum(paid, coupons),
            "dividends": np.maximum(paid - coupons, 0),
            "payout_limited": limited.astype(float),
            "common_equity": equity + now["net_income"] - paid,
            "operational_rwa": start["operational_rwa"] * business,
        }
        least = _floored_rwa(now, drivers.standardized_rwa[t + 1], rules.output_floor) / excess
        now["floor_rwa"] = np.maximum(least - _total(now, RWA), 0)
        path.append(with_capital(balanced(now, start["cash"])))
    return path


def run_scenario(
    scenario: Scenario,
    opening: Opening,
    default_rates: pd.DataFrame,
    interest_rates: pd.DataFrame,
    settings: BanksSettings,
    securities: pd.DataFrame | None = None,
) -> tuple[LoanPaths, list[Accounts]]:
    """The two tables of rates hold this scenario's rows only."""
    loans = project_loans(scenario, opening, default_rates, settings)
    drivers = _drivers(
        scenario, opening, loans, default_rates, interest_rates, securities, settings
    )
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
            "allowance": loans.allowance[1:].ravel(),
            "allowance_change": np.diff(loans.allowance, axis=0).ravel(),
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
    securities: pd.DataFrame | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """`bank_capital`, `bank_system_capital` and `bank_credit_losses`.

    Without `securities`, the banks' feed of them, there are no market losses.
    """
    openings: dict[str, Opening] = {}
    capital, losses = [], []
    for scenario in each_scenario(macro, scenarios, settings):
        if scenario.opening not in openings:
            openings[scenario.opening] = open_banks(
                scenario.start, balance_sheets, income, portfolios, grades, settings
            )
        opening = openings[scenario.opening]
        rates = scenario.rows(default_rates), scenario.rows(interest_rates)
        loans, path = run_scenario(scenario, opening, *rates, settings, securities)
        capital.append(_capital_table(scenario, opening.banks, path))
        losses.append(_loss_table(scenario, opening, loans))
    banks = BANK_CAPITAL.stack(capital)
    return banks, system_capital(banks, settings), BANK_CREDIT_LOSSES.stack(losses)
