"""Loan balances, losses and allowances along a scenario (§4.1.2 and 4.1.3)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.banks.opening import Opening, sum_by
from creditstress.banks.scenario import Scenario
from creditstress.errors import SettingsError, suggestion
from creditstress.settings.banks import BanksSettings
from creditstress.tables.banks import BOOKS

HOLDING = ["bank", "portfolio"]


@dataclass(frozen=True)
class LoanPaths:
    """Arrays are (quarters, rows of the portfolios feed). Stocks include the opening quarter.

    `exposure` is the stock at risk in the quarter that follows.
    """

    drawn: FloatArray
    undrawn: FloatArray
    exposure: FloatArray
    growth: FloatArray
    default_rate: FloatArray
    loss: FloatArray
    allowance: FloatArray
    stress: FloatArray

    @property
    def credit_growth(self) -> FloatArray:
        """Of all banks' loans together, before write-offs and at the opening weights."""
        return np.average(self.growth, axis=1, weights=self.drawn[0])


def _growth(scenario: Scenario, region: str, book: str, settings: BanksSettings) -> FloatArray:
    if not settings.regions:
        return np.zeros(len(scenario.quarters))
    if region not in settings.regions:
        raise SettingsError(
            f'landing/bank_portfolios has the region "{region}", which is not under '
            f"[banks.regions].{suggestion(region, settings.regions)} Add it, or correct the name."
        )
    own = settings.regions[region]
    series = {str(name): value for name, value in own.credit.items()}.get(book)
    if series is None:
        return np.full(len(scenario.quarters), own.growth)
    credit = scenario.index(series, f"banks.regions.{region}.credit")
    return credit[1:] / credit[:-1] - 1


def for_holdings(default_rates: pd.DataFrame, rows: pd.DataFrame) -> dict[str, FloatArray]:
    """The numbers of one scenario's `bank_default_rates`, each as (quarters, rows)."""
    ordered = default_rates.sort_values([*HOLDING, "quarter"])
    length = ordered["quarter"].nunique()
    held = pd.MultiIndex.from_frame(ordered[HOLDING].iloc[::length])
    places = pd.Series(range(len(held)), held).loc[pd.MultiIndex.from_frame(rows[HOLDING])]
    return {
        str(name): column.to_numpy().reshape(-1, length)[places.to_numpy()].T
        for name, column in ordered.select_dtypes(float).items()
    }


def project_loans(
    scenario: Scenario, opening: Opening, default_rates: pd.DataFrame, settings: BanksSettings
) -> LoanPaths:
    """Drawn(t) = (1 + g − DR) × Drawn(t−1), and undrawn lines keep their proportion to it.

    What performing firms draw under stress comes on top, and is not repaid within the horizon.
    """
    rows = opening.portfolios
    rates = for_holdings(default_rates, rows)
    markets = list(zip(rows["region"], rows["book"], strict=True))
    by_market = {market: _growth(scenario, *market, settings) for market in dict.fromkeys(markets)}
    growth = np.column_stack([by_market[market] for market in markets])
    multiples = {name: region.default_multiple for name, region in settings.regions.items()}
    multiple = np.array([multiples.get(region, 1.0) for region in rows["region"]])
    default_rate = np.minimum(rates["pd"] * multiple, 1)
    size = np.cumprod(np.vstack([np.ones(len(rows)), np.maximum(1 + growth - default_rate, 0)]), 0)
    worst = np.maximum.accumulate(np.vstack([np.zeros(len(rows)), rates["stress"]]))
    lines = rows["undrawn"].to_numpy()
    taken = settings.line_drawings * worst * lines * (rows["book"] == "business_loans").to_numpy()
    drawn, undrawn = size * (rows["drawn"].to_numpy() + taken), size * (lines - taken)
    drawdown = {name: settings.portfolio(name).drawdown for name in rows["portfolio"].unique()}
    exposure = drawn + rows["portfolio"].map(drawdown).to_numpy() * undrawn
    loss = exposure[:-1] * default_rate * rates["loss_rate"]
    coverage = np.vstack([rates["opening_coverage"][:1], rates["coverage"]])
    allowance = exposure * np.minimum(coverage * multiple, 1)
    return LoanPaths(
        drawn, undrawn, exposure, growth, default_rate, loss, allowance, rates["stress"]
    )


def by_bank(opening: Opening, values: FloatArray) -> FloatArray:
    """From (quarters, rows of the portfolios feed) to (quarters, banks)."""
    holders = opening.sheets.index.get_indexer(opening.portfolios["bank"])
    return sum_by(holders, values, len(opening.sheets))


def loan_books(opening: Opening, loans: LoanPaths) -> dict[str, FloatArray]:
    books = opening.portfolios["book"].to_numpy()
    return {book: by_bank(opening, loans.drawn * (books == book)) for book in BOOKS}


def bank_stress(opening: Opening, loans: LoanPaths) -> FloatArray:
    """(quarters, banks): the portfolios' stress, weighted by their opening loans."""
    return by_bank(opening, loans.stress * loans.drawn[0]) / by_bank(opening, loans.drawn[0])
