"""The banks' securities, and their prices along a scenario."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.banks import checks
from creditstress.banks.scenario import Scenario, security_prices
from creditstress.errors import SettingsError, suggestion
from creditstress.reuse import reusable
from creditstress.settings.banks import BanksSettings
from creditstress.tables.banks import BANK_SECURITIES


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
        """Since the opening, as (opening and each quarter, banks)."""
        return (1 - self.prices) @ self.amounts.to_numpy().T


@reusable
def _opening_amounts(
    scenario: Scenario, securities: pd.DataFrame, sheets: pd.DataFrame, settings: BanksSettings
) -> tuple[pd.DataFrame, pd.Series]:
    """The amounts and each class's price impact, in the order of sale."""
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
    return amounts[impact.index], impact


def opening_holdings(
    scenario: Scenario, securities: pd.DataFrame, sheets: pd.DataFrame, settings: BanksSettings
) -> Holdings:
    amounts, impact = _opening_amounts(scenario.start, securities, sheets, settings)
    prices = [security_prices(scenario, name, settings.securities[name]) for name in impact.index]
    multiple = settings.second_round.illiquidity.get(scenario.name, 1.0)
    return Holdings(amounts, np.column_stack(prices), multiple * impact.to_numpy())
