"""Small banks whose figures can be followed by hand, and random ones."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.settings.short_form import ShortFormSettings
from creditstress.short_form.accounts import project_accounts
from creditstress.short_form.losses import Losses
from creditstress.tables.short_form import BANK_SUMMARIES, SHORT_FORM_CAPITAL

OPENING = "2019Q4"
PAST = quarters.span("2018Q1", OPENING)


def ahead(length):
    return quarters.span("2020Q1", quarters.shift(OPENING, length))


@dataclass(frozen=True)
class Case:
    """`moves` has a column for each driver of income, and a row for each quarter ahead."""

    summaries: pd.DataFrame
    books: pd.DataFrame
    path: pd.DataFrame
    moves: pd.DataFrame

    def but(self, **changes):
        return replace(self, **changes)

    def filing(self, **columns):
        return self.but(summaries=self.summaries.assign(**columns))

    def run(self, **settings):
        changes = self.moves.rename_axis("quarter").reset_index().melt("quarter")
        rows = project_accounts(
            BANK_SUMMARIES.conform(self.summaries).iloc[::-1],
            Losses("stress", self.books, self.path),
            changes,
            ShortFormSettings(**settings),
        )
        return SHORT_FORM_CAPITAL.conform(rows)


def one_bank(losses=(2, 2, 2, 2), spread=0.0, **filed):
    """It earns 10 a quarter and loses 2 of them on loans of 800."""
    figures = {"loans": 800, "pre_provision_income": 10, "rwa": 1000, "cet1": 120, "tier1": 140}
    summaries = pd.DataFrame({"quarter": PAST, "bank": "north", "dividends": 3} | figures | filed)
    book = pd.MultiIndex.from_tuples([("north", "firms")], names=["bank", "segment"])
    span = ahead(len(losses))
    return Case(
        summaries,
        pd.DataFrame({"loans": 800.0, "at_opening": 2.0, "life": 2.5}, book),
        pd.DataFrame([losses], book, span, dtype=float),
        pd.DataFrame({"credit_spread": spread, "short_rate": 0.0}, span),
    )


def random_banks(seed, length=12):
    """Some are near their buffer, some make losses, and one files no dividends."""
    rng, names, span = np.random.default_rng(seed), ["a", "b", "c", "d", "e"], ahead(length)
    size = np.repeat(rng.uniform(500, 5000, 5), 8) * rng.uniform(0.9, 1.1, 40)
    cet1 = size * np.repeat(rng.uniform(0.07, 0.14, 5), 8)
    summaries = pd.DataFrame(
        {
            "quarter": PAST * 5,
            "bank": np.repeat(names, 8),
            "loans": size * rng.uniform(0.7, 1, 40),
            "pre_provision_income": size * rng.normal(0.006, 0.004, 40),
            "rwa": size,
            "cet1": cet1,
            "tier1": cet1 + size * rng.uniform(0, 0.03, 40),
            "dividends": np.where(np.arange(40) < 8, np.nan, size * rng.uniform(0, 0.004, 40)),
        }
    )
    index = pd.MultiIndex.from_product([names, ["firms", "homes"]], names=["bank", "segment"])
    loans = np.repeat(size[7::8], 2) * rng.uniform(0.3, 0.5, 10)
    usual = loans * rng.uniform(0.0005, 0.004, 10)
    path = usual[:, None] * np.exp(rng.normal(0.12, 0.2, (10, length)).cumsum(axis=1))
    moves = rng.normal(0, 0.5, (length, 2)).cumsum(axis=0)
    return Case(
        summaries,
        pd.DataFrame({"loans": loans, "at_opening": usual, "life": [2.5, 5] * 5}, index),
        pd.DataFrame(path, index, span),
        pd.DataFrame(moves, span, ["credit_spread", "short_rate"]),
    )
