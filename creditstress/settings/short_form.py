"""Settings of the bank block's short form."""

from typing import Annotated, Literal

from pydantic import Field

from creditstress.settings.banks import CapitalRule, Discount
from creditstress.settings.base import BankName, Fraction, ScenarioName, Section

Allowance = Literal["ifrs9", "cecl", "twelve_month"]
Effect = Annotated[float, Field(ge=-100, le=100)]


class IncomeEffects(Section):
    credit_spread: Effect = -0.19
    """For a point more of the spread. The default is that of all US banks, 1990 to 2019."""
    short_rate: Effect = 0.06
    """For a point more of the short rate. The default has the same source."""
    unemployment: Effect = 0.0
    """For a rise of 1 in the logarithm of the unemployment rate."""
    output: Effect = 0.0
    """For a rise of 1 in the logarithm of real output."""


class Shock(Section):
    scenario: ScenarioName
    """The scenario that it belongs to."""
    bank: BankName | None = None
    """The bank that it strikes; by default every one."""
    other_losses: Annotated[float, Field(ge=0, le=0.2)] = 0.0
    """Market or operational losses in the first quarter, as a fraction of risk-weighted assets."""
    rwa_growth: Annotated[float, Field(ge=-0.5, le=0.5)] = 0.0
    """Growth of risk-weighted assets, as a fraction per year. It earns and loses nothing."""


class ShortFormSettings(Section):
    scenarios: tuple[ScenarioName, ...] | None = Field(None, min_length=1)
    """The scenarios to run; by default all."""
    allowance: Allowance = "ifrs9"
    """Staged, lifetime, or the next four quarters' write-offs as in US tests before CECL."""
    tax_rate: Discount = 0.3
    """The tax rate. The default is that of all US banks, 1990 to 2019."""
    payout_ratio: Fraction = 0.39
    """The share of normal profit paid by a bank that files no `dividends`; the same source."""
    income: IncomeEffects = IncomeEffects()
    """How yearly pre-provision income moves with [roles], in per cent of risk-weighted assets."""
    shocks: tuple[Shock, ...] = ()
    """What a scenario does beyond loan losses and income. Entries for one bank add up."""
    capital_rules: tuple[CapitalRule, ...] = ()
    """Changes to the capital rules, by date. Only the CET1 minimum and its buffers are read."""

    @property
    def named_scenarios(self) -> frozenset[str]:
        return frozenset({*(self.scenarios or ()), *(shock.scenario for shock in self.shocks)})


class ShortFormBlock(Section):
    short_form: ShortFormSettings | None = None
    """Bank capital from landing/bank_summaries alone, in place of [banks]. Off without it."""
