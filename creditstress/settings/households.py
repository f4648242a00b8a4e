"""Settings of the household model.

Technical Report 113 gives the selling cost and the buyers' age limit. Every other default is our
assumption.
"""

from typing import Annotated, Literal

from pydantic import Field

from creditstress.settings.base import (
    MOST_QUARTERS,
    Fraction,
    Multiple,
    Naming,
    ScenarioName,
    Section,
    SeriesName,
)

Positive = Annotated[float, Field(gt=0, le=1000)]
TraitLabel = Annotated[str, Naming("trait")]


class HouseholdSeries(Section):
    unemployment_rate: SeriesName = "unemployment_rate"
    """The unemployment rate, in per cent."""
    income: SeriesName = "disposable_income"
    """Nominal disposable income, as a level."""
    mortgage_credit: SeriesName = "mortgage_credit"
    """Mortgages and home equity lines outstanding, as a level."""
    consumer_credit: SeriesName = "consumer_credit"
    """Consumer debt outstanding, as a level."""
    house_prices: SeriesName = "house_prices"
    """Nominal house prices, as a level."""
    mortgage_rate: SeriesName = "mortgage_rate"
    """The rate on a new five-year mortgage, in per cent."""
    short_rate: SeriesName = "policy_rate"
    """The rate that variable-rate debt and deposits follow, in per cent."""
    share_prices: SeriesName | None = None
    """Share prices, as a level. Without them, all financial assets earn the short rate."""
    unemployment_weeks: SeriesName | None = None
    """The expected length of a spell, in weeks. Without it, see `labour.spell_weeks`."""


class LabourSettings(Section):
    layoff_risk: dict[Literal["region", "education", "sector"], dict[TraitLabel, Positive]] = {}
    """By trait and label, a factor on the risk of a layoff. Labels left out have 1."""
    layoff_risk_by_age: dict[Annotated[int, Field(ge=0, le=1000)], Positive] = {0: 1.5, 30: 1.0}
    """The same by age: each factor holds from its age up to the next."""
    spell_weeks: Annotated[float, Field(ge=13, le=5200)] = 22.0
    """The expected length of a spell at the unemployment rate before the scenario."""
    spell_elasticity: Multiple = 0.7
    """The per cent by which spells lengthen when unemployment is 1% higher."""
    benefit_rate: Fraction = 0.55
    """Unemployment benefits, as a share of the earnings lost."""
    benefit_ceiling: Multiple = 1.0
    """The most earnings that are insured, as a multiple of the mean."""
    benefit_quarters: Annotated[int, Field(ge=0, le=MOST_QUARTERS)] = 3
    """How long benefits last."""
    income_risk: Annotated[float, Field(ge=0, le=0.3)] = 0.03
    """The standard deviation of a quarter's shock to log permanent earnings."""
    tax_rate: Annotated[float, Field(ge=0, le=0.9)] = 0.22
    """The flat tax on all income."""


class SpendingSettings(Section):
    minimum_consumption: Fraction = 0.55
    """The least a household consumes, as a share of what it could consume when in work."""
    subsistence: Fraction = 0.2
    """A floor under that minimum, as a share of its disposable income when in work."""
    saving_speed: Fraction = 0.15
    """The share saved each quarter of the gap to its surveyed ratio of assets to income."""
    equity_share: Fraction = 0.35
    """The share of financial assets that follows `series.share_prices`."""
    sell_share: Fraction = 0.5
    """The share of owners who would sell their house rather than fall into arrears."""
    selling_cost: Fraction = 0.05
    """The cost of a sale, as a share of the price."""
    rent_yield: Fraction = 0.04
    """The yearly rent that a seller then pays, as a share of the price."""


class LendingSettings(Section):
    amortization_years: Annotated[float, Field(ge=1, le=50)] = 25.0
    """The amortization of new mortgage debt."""
    consumer_repayment: Fraction = 0.04
    """The share of consumer debt repaid each quarter, where the survey gives no payment."""
    consumer_premium: Fraction = 0.06
    """The margin over the short rate on consumer debt, where the survey gives no rate."""
    consumer_pass_through: Fraction = 1.0
    """The share of a change in the short rate that reaches existing consumer debt."""
    max_loan_to_value: Fraction = 0.8
    """The limit on an owner's further borrowing, home equity lines included."""
    max_debt_service: Fraction = 0.44
    """The limit on a mortgage borrower's debt payments, as a share of gross income."""
    qualifying_margin: Fraction = 0.02
    """Added to the mortgage rate when that limit is tested."""
    first_time_share: Fraction = 0.35
    """The share of new mortgage lending that goes to first-time buyers, if enough qualify."""
    first_time_age: Positive = 50.0
    """First-time buyers are younger than this."""
    min_down_payment: Annotated[float, Field(ge=0, lt=1)] = 0.05
    """The share of the price that a first-time buyer must hold in financial assets."""
    entry_price_quantile: Fraction = 0.25
    """An entry-level house's place among the surveyed house values of its region."""


class HouseholdModel(Section):
    simulated_households: Annotated[int, Field(ge=1000, le=5_000_000)] = 100_000
    """Records are copied, and their weights divided, until there are at least this many."""
    settling_quarters: Annotated[int, Field(ge=6, le=20)] = 8
    """Quarters of a flat economy before the scenario, in which arrears reach their usual level."""
    arrears_months: Annotated[float, Field(gt=0, le=12)] = 3.0
    """The months of missed payments at which a loan is in arrears."""
    high_debt_to_income: Positive = 3.5
    """Debt over yearly gross income, from which a household counts as highly indebted."""
    high_debt_service: Positive = 0.4
    """The same for debt payments over gross income."""
    labour: LabourSettings = LabourSettings()
    """Jobs and income."""
    spending: SpendingSettings = SpendingSettings()
    """Consumption, saving and house sales."""
    lending: LendingSettings = LendingSettings()
    """Who may borrow, and on what terms."""


class HouseholdSettings(HouseholdModel):
    scenarios: Annotated[tuple[ScenarioName, ...], Field(min_length=1)] | None = None
    """The scenarios to run; by default all."""
    series: HouseholdSeries = HouseholdSeries()
    """The macro series that drive the model."""
    observed_arrears: dict[
        Literal["residential_mortgages", "consumer_loans"], Annotated[float, Field(gt=0, lt=1)]
    ] = {}
    """The share of balances in arrears before the scenarios. Results are scaled to start there."""
    default_rate: Literal["stock", "entries"] = "stock"
    """PDs from the stock of arrears, as in the report, or from all entries, cured later or not."""

    @property
    def model(self) -> HouseholdModel:
        """What the simulation itself depends on."""
        return HouseholdModel(**{name: getattr(self, name) for name in HouseholdModel.model_fields})


class HouseholdsBlock(Section):
    households: HouseholdSettings | None = None
    """The Household Risk Assessment Model, run on `landing/households`. Off without this table."""
