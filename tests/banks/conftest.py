"""A bank small enough to work by hand, and the demo's six with default rates of our choosing."""

import tomllib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from creditstress import quarters
from creditstress.banks.assessment import Feeds, assess
from creditstress.banks.default_rates import project_default_rates
from creditstress.banks.interest import project_interest_rates
from creditstress.banks.solvency import project_solvency
from creditstress.sample.blocks import banks as demo
from creditstress.sample.world import simulate
from creditstress.settings.banks import BanksSettings
from creditstress.tables import banks as tables
from creditstress.tables.feeds import MACRO, SCENARIOS
from creditstress.tables.results import PROJECTIONS


@dataclass(frozen=True)
class Case:
    feeds: Feeds
    macro: pd.DataFrame
    scenarios: pd.DataFrame
    sources: dict
    options: dict

    def settings(self, **changes):
        return BanksSettings.model_validate(self.options | changes)

    def default_rates(self, **changes):
        feeds, settings = self.feeds, self.settings(**changes)
        return project_default_rates(
            feeds.portfolios, feeds.grades, self.macro, self.scenarios, settings, **self.sources
        )

    def run(self, **changes):
        rates, settings = self.default_rates(**changes), self.settings(**changes)
        return assess(self.feeds, rates, self.macro, self.scenarios, settings)

    def capital(self, **changes):
        return self.run(second_round={"enabled": False}, **changes)["bank_capital"]

    def solvency(self, **changes):
        """The first three results, with market losses and without the draws."""
        feeds, settings = self.feeds, self.settings(**changes)
        common = self.macro, self.scenarios, settings
        rates, _ = project_interest_rates(feeds.balance_sheets, feeds.income, *common)
        accounts = feeds.balance_sheets, feeds.income, feeds.portfolios, feeds.grades
        defaults = self.default_rates(**changes)
        return project_solvency(*accounts, defaults, rates, *common, feeds.securities)

    def with_feeds(self, **frames):
        return replace(self, feeds=replace(self.feeds, **frames))

    def with_values(self, feed, **values):
        return self.with_feeds(**{feed: getattr(self.feeds, feed).assign(**values)})


def projections(scenario, span, pds):
    rows = [
        {"segment": segment, "quarter": quarter, "pd": rate}
        for segment, path in pds.items()
        for quarter, rate in zip(span, path, strict=True)
    ]
    frame = pd.DataFrame(rows).assign(scenario=scenario, poisson_lambda=3.0, model="arx")
    return PROJECTIONS.conform(
        frame.assign(pd_unadjusted=frame.pd, pd_before_overlay=frame.pd, bounded=False)
    )


def one_row(table, **values):
    zeros = {c.name: 0.0 for c in table.columns if c.kind == "number" and not c.optional}
    row = zeros | {"quarter": "2024Q4", "bank": "Example Bank"} | values
    return table.conform(pd.DataFrame([row]))


@pytest.fixture(scope="session")
def one_bank():
    """The worked case of docs/banks.md, along any path of default rates."""
    feeds = Feeds(
        one_row(
            tables.BANK_BALANCE_SHEETS,
            cash=50,
            business_loans=1000,
            securities=200,
            personal_demand_deposits=700,
            wholesale_funding=400,
            other_liabilities=32,
            common_equity=118,
            cet1_deductions=10,
            credit_rwa=1100,
            market_rwa=20,
            operational_rwa=80,
            maturing_funding=200,
        ),
        one_row(
            tables.BANK_INCOME,
            interest_on_business_loans=15,
            interest_on_securities=1.5,
            interest_on_personal_demand_deposits=1.75,
            interest_on_wholesale_funding=4,
            market_fees=2,
            other_fees=2,
            trading_income=0.25,
            variable_expenses=4.5,
            fixed_expenses=3,
            provisions=1.5,
            taxes=1.5,
            dividends=1.8,
        ),
        one_row(
            tables.BANK_PORTFOLIOS,
            portfolio="firms",
            region="home",
            book="business_loans",
            drawn=1000,
            undrawn=200,
        ),
        one_row(
            tables.BANK_GRADES, portfolio="firms", grade="B", exposure=1100, pd_1y=0.01, lgd=0.45
        ),
        one_row(tables.BANK_SECURITIES, security="bonds", amount=200),
    )
    options = {
        "front_loading": 0,
        "managed_assets": {"shares": 1},
        "securities": {
            "bonds": {"price_impact": 0.1},
            "shares": {"price": "shares", "price_impact": 0.2},
        },
        "second_round": {"draws": 200},
    }

    def case(pds=(0.02, 0.04), **series):
        """Each series runs from the opening quarter."""
        span = quarters.span("2025Q1", quarters.shift("2024Q4", len(pds)))
        wide = pd.DataFrame(
            {"quarter": ["2024Q4", *span], "shares": [100] + [80] * len(pds)} | series
        )
        long = wide.melt("quarter", var_name="series")
        return Case(
            feeds,
            MACRO.conform(long[long.quarter == "2024Q4"]),
            SCENARIOS.conform(long[long.quarter > "2024Q4"].assign(scenario="stress")),
            {"projections": projections("stress", span, {"firms": pds})},
            options,
        )

    return case


@pytest.fixture(scope="session")
def world():
    return simulate()


@pytest.fixture(scope="session")
def six_banks(world):
    """The demo's banks in its recession, where default rates peak at `severity` times today's."""
    files = {path.split("/")[0]: rows for path, rows in demo.files(world).items()}
    feeds = Feeds(
        **{
            name.removeprefix("bank_"): getattr(tables, name.upper()).conform(rows)
            for name, rows in files.items()
        }
    )
    path = demo.nominal(world.scenarios["severe_recession"])
    macro = MACRO.conform(demo.nominal(world.macro).melt("quarter", var_name="series"))
    scenarios = SCENARIOS.conform(path.melt("quarter", var_name="series").assign(scenario="stress"))
    history = world.true_pds.assign(poisson_lambda=3.0)
    today = history[history.quarter == world.last_quarter].set_index("segment").pd
    options = tomllib.loads(demo.SETTINGS)["banks"] | {"second_round": {"draws": 300}}

    def case(severity=6.0):
        hump = 1 + (severity - 1) * np.sin(np.linspace(0, np.pi, len(path)))
        pds = {segment: rate * hump for segment, rate in today.items()}
        sources = {"projections": projections("stress", path.quarter, pds), "pd_history": history}
        return Case(feeds, macro, scenarios, sources, options)

    return case
