"""Loan balances, provisions and credit risk-weighted assets along a scenario (§4.1.2 to 4.1.4)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.banks.irb import grade_weights
from creditstress.banks.opening import Opening, sum_by
from creditstress.banks.regulation import in_force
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

    @property
    def credit_growth(self) -> FloatArray:
        """Of all banks' loans together, before write-offs and at the opening weights."""
        return np.average(self.growth, axis=1, weights=self.drawn[0])


def performing_allowance(losses: FloatArray, lookahead: int) -> FloatArray:
    """The IFRS 9 allowance added by each quarter's end; `losses` is (quarters, banks).

    It covers what the next `lookahead` quarters lose beyond the first quarter's pace. Nothing is
    foreseen past the scenario, so it ends at zero and total provisions are unchanged.
    """
    rise = np.maximum(losses - losses[0], 0)
    return np.array([rise[t + 1 : t + 1 + lookahead].sum(axis=0) for t in range(len(losses))])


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


def _for_holdings(default_rates: pd.DataFrame, column: str, rows: pd.DataFrame) -> FloatArray:
    """A column of `bank_default_rates` as (quarters, rows)."""
    wide = default_rates.pivot(index=HOLDING, columns="quarter", values=column)
    return wide.loc[pd.MultiIndex.from_frame(rows[HOLDING])].to_numpy().T


def project_loans(
    scenario: Scenario, opening: Opening, default_rates: pd.DataFrame, settings: BanksSettings
) -> LoanPaths:
    """Drawn(t) = (1 + g − DR) × Drawn(t−1), and undrawn lines keep their proportion to it."""
    rows = opening.portfolios
    markets = list(zip(rows["region"], rows["book"], strict=True))
    by_market = {market: _growth(scenario, *market, settings) for market in dict.fromkeys(markets)}
    growth = np.column_stack([by_market[market] for market in markets])
    multiples = {name: region.default_multiple for name, region in settings.regions.items()}
    multiple = np.array([multiples.get(region, 1.0) for region in rows["region"]])
    default_rate = np.minimum(_for_holdings(default_rates, "pd", rows) * multiple, 1)
    size = np.cumprod(np.vstack([np.ones(len(rows)), np.maximum(1 + growth - default_rate, 0)]), 0)
    drawn, undrawn = size * rows["drawn"].to_numpy(), size * rows["undrawn"].to_numpy()
    drawdown = {name: settings.portfolio(name).drawdown for name in rows["portfolio"].unique()}
    exposure = drawn + rows["portfolio"].map(drawdown).to_numpy() * undrawn
    loss = exposure[:-1] * default_rate * _for_holdings(default_rates, "loss_rate", rows)
    return LoanPaths(drawn, undrawn, exposure, growth, default_rate, loss)


def by_bank(opening: Opening, values: FloatArray) -> FloatArray:
    """From (quarters, rows of the portfolios feed) to (quarters, banks)."""
    holders = opening.sheets.index.get_indexer(opening.portfolios["bank"])
    return sum_by(holders, values, len(opening.sheets))


def loan_books(opening: Opening, loans: LoanPaths) -> dict[str, FloatArray]:
    books = opening.portfolios["book"].to_numpy()
    return {book: by_bank(opening, loans.drawn * (books == book)) for book in BOOKS}


def credit_rwa(
    scenario: Scenario,
    opening: Opening,
    loans: LoanPaths,
    default_rates: pd.DataFrame,
    settings: BanksSettings,
) -> FloatArray:
    """(quarters, banks). A grade's exposure follows its portfolio's, and its PD the ten-year mean.

    RWA that the grades do not explain are held. Where the grades overstate the reported figure,
    they are scaled down to it instead.
    """
    grades, count = opening.grades, len(opening.sheets)
    positions, holdings = pd.MultiIndex.from_frame(opening.portfolios[HOLDING]).factorize()
    exposure = sum_by(positions, loans.exposure, len(holdings))
    size = np.divide(
        exposure[1:], exposure[0], out=np.ones_like(exposure[1:]), where=exposure[0] > 0
    )
    of_grade = holdings.get_indexer(pd.MultiIndex.from_frame(grades[HOLDING]))
    multiples = _for_holdings(default_rates, "ttc_multiple", grades)
    weights = np.array(
        [
            grade_weights(grades, multiple, in_force(settings.capital_rules, quarter))
            for quarter, multiple in zip(scenario.quarters, multiples, strict=True)
        ]
    )
    weighted = weights * size[:, of_grade] * grades["exposure"].to_numpy()
    graded = sum_by(opening.sheets.index.get_indexer(grades["bank"]), weighted, count)
    reported, ungraded = opening.sheets["credit_rwa"].to_numpy(), opening.ungraded_rwa
    return graded * reported / (reported - np.minimum(ungraded, 0)) + np.maximum(ungraded, 0)
