"""The bank block along one scenario: its settings, and what its own functions make of the feeds."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from creditstress.banks.loans import project_loans
from creditstress.banks.opening import Opening, open_banks
from creditstress.banks.regulation import Requirements, in_force
from creditstress.banks.scenario import Scenario, each_scenario
from creditstress.banks.weighting import CreditRisk, credit_risk
from creditstress.explanation.accounts import Accounts
from creditstress.explanation.filings import history
from creditstress.explanation.nodes import Node, Working, named
from creditstress.explanation.series import level, origin_of
from creditstress.explanation.stored import Row, Run
from creditstress.settings.banks import BanksSettings

_FEEDS = ("bank_balance_sheets", "bank_income", "bank_portfolios", "bank_grades")


class Block:
    def __init__(self, run: Run, scenario: str) -> None:
        self.run, self.name, self.opening = run, scenario, origin_of(run, scenario)
        self.settings = BanksSettings(**run.settings["banks"])
        # Runs of format 1 had a simpler allowance, and none of the supervisory additions.
        self.is_format_1 = run.release.manifest["format_version"] == 1

    def setting(self, *path: str) -> Node:
        """Under [banks]. A portfolio or a region that is not listed has the defaults."""
        value: Any = self.settings
        for name in path:
            if value is self.settings.portfolios:
                value = self.settings.portfolio(name)
            else:
                value = value[name] if isinstance(value, dict) else getattr(value, name)
        plain = value.model_dump(mode="json") if hasattr(value, "model_dump") else value
        return self.run.given("A setting.", plain, setting=".".join(("banks", *path)))

    def rules(self, quarter: str) -> Requirements:
        return in_force(self.settings.capital_rules, quarter)

    def rule(self, name: str, quarter: str) -> Node:
        value = getattr(self.rules(quarter), name)
        return self.run.given("A rule in force.", value, setting=f"banks.capital_rules.{name}")

    def levels(self, names: list[str], dates: list[str]) -> dict[str, Node]:
        pairs = ((name, quarter) for name in names for quarter in dates)
        return named((f"{n} {q}", level(self.run, self.name, n, q)) for n, q in pairs)

    def filed(self, feed: str, **where: str) -> list[Row]:
        """Rows of the opening quarter."""
        return self.run.rows(feed, quarter=self.opening, **where)

    def grades(self, **where: str) -> Node:
        rows = {"bank_grades": self.filed("bank_grades", **where)}
        return history(self.run, "The rating grades.", where | {"quarter": self.opening}, rows)

    @cached_property
    def scenario(self) -> Scenario:
        series = self.run.frame("scenario_series", scenario=self.name)
        alone = self.settings.model_copy(update={"scenarios": None})
        return next(each_scenario(self.run.frame("macro_series"), series, alone))

    @cached_property
    def opened(self) -> Opening:
        sheets, income, portfolios, grades = map(self.run.frame, _FEEDS)
        return open_banks(self.scenario, sheets, income, portfolios, grades, self.settings)

    @cached_property
    def risk(self) -> CreditRisk:
        rates = self.run.frame("bank_default_rates", scenario=self.name)
        loans = project_loans(self.scenario, self.opened, rates, self.settings)
        return credit_risk(self.scenario, self.opened, loans, rates, self.settings)


def block_of(run: Run, row: Row) -> Block:
    return run.once(("block", row["scenario"]), lambda: Block(run, row["scenario"]))


class Bank(Accounts):
    """One bank's rows of `bank_capital`."""

    def __init__(self, run: Run, row: Row) -> None:
        super().__init__(run, "bank_capital", row)
        self.block = block_of(run, row)

    @property
    def place(self) -> int:
        """In the arrays of the block's own functions."""
        return self.block.opened.banks.index(self.bank)

    def loans(self, quarter: str) -> list[Row]:
        return self.run.rows("bank_credit_losses", **self.key, quarter=quarter)


Line = Callable[[Bank, str], Working]
"""How a column of `bank_capital` came about in a quarter after the opening."""
