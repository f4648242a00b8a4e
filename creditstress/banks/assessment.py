"""The whole block in one call, for notebooks and for searches over scenarios."""

from dataclasses import dataclass, field

import pandas as pd

from creditstress.banks.distribution import simulate_capital, solvency_waterfall
from creditstress.banks.interest import project_interest_rates
from creditstress.banks.solvency import project_solvency
from creditstress.settings.banks import BanksSettings
from creditstress.tables import banks as tables


@dataclass(frozen=True)
class Feeds:
    """The banks' tables, each with the columns of its `bank_…` feed."""

    balance_sheets: pd.DataFrame
    income: pd.DataFrame
    portfolios: pd.DataFrame
    grades: pd.DataFrame
    securities: pd.DataFrame = field(default_factory=tables.BANK_SECURITIES.empty)
    interbank: pd.DataFrame = field(default_factory=tables.BANK_INTERBANK.empty)


def assess(
    feeds: Feeds,
    default_rates: pd.DataFrame,
    macro: pd.DataFrame,
    scenarios: pd.DataFrame,
    settings: BanksSettings,
    seed: int = 122,
) -> dict[str, pd.DataFrame]:
    """The results by table name. `default_rates` is what `project_default_rates` returns."""
    common = (macro, scenarios, settings)
    rates, coefficients = project_interest_rates(feeds.balance_sheets, feeds.income, *common)
    capital, system, losses = project_solvency(
        feeds.balance_sheets,
        feeds.income,
        feeds.portfolios,
        feeds.grades,
        default_rates,
        rates,
        *common,
        feeds.securities if settings.second_round.enabled else None,
    )
    results = {
        tables.BANK_INTEREST_RATES.name: rates,
        tables.BANK_RATE_COEFFICIENTS.name: coefficients,
        tables.BANK_CAPITAL.name: capital,
        tables.BANK_SYSTEM_CAPITAL.name: system,
        tables.BANK_CREDIT_LOSSES.name: losses,
    }
    if not settings.second_round.enabled:
        return results | {tables.CAPITAL_WATERFALL.name: solvency_waterfall(capital, *common)}
    simulated = simulate_capital(
        capital,
        losses,
        default_rates,
        feeds.balance_sheets,
        feeds.securities,
        feeds.interbank,
        *common,
        seed,
    )
    names = (table.name for table in tables.SECOND_ROUND_TABLES)
    return results | dict(zip(names, simulated, strict=True))
