"""Settings of bank solvency and second-round effects."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from creditstress.errors import suggestion
from creditstress.settings.base import (
    MOST_QUARTERS,
    Fraction,
    Multiple,
    Naming,
    Quarter,
    QuarterCount,
    ScenarioName,
    Section,
    SeriesName,
)

Book = Literal["business_loans", "mortgages", "consumer_loans"]
IrbClass = Literal["corporate", "mortgage", "revolving", "other_retail"]
# Capital ratios are fractions; the bound catches one typed in per cent.
Ratio = Annotated[float, Field(ge=0, le=0.2)]
Discount = Annotated[float, Field(ge=0, lt=1)]
PortfolioName = Annotated[str, Naming("portfolio")]
RegionName = Annotated[str, Naming("region")]
SecurityName = Annotated[str, Naming("security")]


class CapitalRule(Section):
    start: Quarter
    """The first quarter in force. What an entry leaves out carries over from the one before."""
    cet1_minimum: Ratio | None = None
    """The least CET1 ratio, as a fraction; at first 0.045."""
    conservation_buffer: Ratio | None = None
    """The buffer above it, inside which payouts are limited; at first 0.025."""
    surcharge: Ratio | None = None
    """The systemic banks' extension of that buffer; at first 0.01."""
    stability_buffer: Ratio | None = None
    """The domestic stability buffer, which is reported but limits no payout; at first 0."""
    leverage_minimum: Ratio | None = None
    """The least leverage ratio, below which a bank sells securities; at first 0.03."""
    leverage_buffer: Ratio | None = None
    """The buffer above it, inside which payouts are limited; at first 0.005."""
    irb_scaling: Annotated[float, Field(gt=0, le=2)] | None = None
    """A factor on IRB risk weights, such as Basel II's 1.06; at first 1."""
    pd_floor: Annotated[float, Field(ge=0.0001, le=0.01)] | None = None
    """The least one-year PD in a risk weight; at first 0.0003."""
    output_floor: Fraction | None = None
    """The least RWA as a share of standardized RWA, such as Basel III's 0.725; at first 0."""


class PortfolioSettings(Section):
    source: Literal["projection", "npl", "households", "firms", "feed"] = "projection"
    """Where default rates come from. `feed` is landing/bank_given_default_rates."""
    segment: str | None = None
    """The segment of that source; by default the portfolio's name."""
    model: str | None = None
    """For `projection`, the PD model; by default `banks.model`."""
    npl_percent: SeriesName | None = None
    """For `npl`, the macro and scenario series with the non-performing ratio, in per cent."""
    loss_rate: Fraction | None = None
    """Loss on defaulted exposures; by default the mean LGD of all banks' rating grades."""
    house_prices: SeriesName | None = None
    """A price series whose fall from the opening quarter raises the loss rate."""
    house_price_sensitivity: Multiple = 0.5
    """Points of loss rate for each per cent of that fall."""
    drawdown: Fraction = 0.5
    """The share of undrawn lines that a borrower draws before defaulting."""
    irb_class: IrbClass | None = None
    """The risk-weight formula; by default corporate, mortgage or other retail, as the book is."""
    standardized_weight: Annotated[float, Field(ge=0, le=12.5)] | None = None
    """For the output floor; by default 1 for corporate, 0.35 for mortgage and 0.75 for retail."""
    life_years: Annotated[float, Field(ge=0.25, le=50)] | None = None
    """The mean time to repayment; by default 2.5 for business loans, 5 for mortgages, else 2."""
    opening_pd: Fraction | None = None
    """The quarterly default rate before the scenario, where the source has no record of it."""

    @model_validator(mode="after")
    def _fits_its_source(self) -> Self:
        if (self.source == "npl") != (self.npl_percent is not None):
            raise ValueError('source = "npl" and npl_percent go together')
        if self.model and self.source != "projection":
            raise ValueError('model applies only to source = "projection"')
        if self.segment and self.source in ("npl", "feed"):
            raise ValueError(f'segment does not apply to source = "{self.source}"')
        usual = type(self).model_fields["house_price_sensitivity"].default
        if self.house_price_sensitivity not in (usual, 0) and not self.house_prices:
            raise ValueError("house_price_sensitivity needs house_prices, the series it applies to")
        return self


class RegionSettings(Section):
    credit: dict[Book, SeriesName] = {}
    """By book, the series of credit outstanding whose growth the loans follow."""
    growth: Annotated[float, Field(ge=-0.2, le=0.2)] = 0.0
    """Growth of the other books, as a fraction per quarter."""
    default_multiple: Multiple = 1.0
    """The region's default rates as a multiple of the portfolio's."""


class ProvisionSettings(Section):
    standard: Literal["ifrs9", "cecl"] = "ifrs9"
    """`ifrs9` provides for a year's loss in stage 1 and a lifetime's in stage 2; `cecl`, always a
    lifetime's."""
    reversion: QuarterCount = 8
    """The quarters over which rates are expected to return to normal, after those foreseen."""
    stage_2_threshold: Annotated[float, Field(gt=1, le=1000)] = 3.0
    """The multiple of its normal PD at which a loan moves to stage 2."""
    dispersion: Annotated[float, Field(gt=0, le=5)] = 1.0
    """The standard deviation over borrowers of the logarithm of that multiple."""


class InterestSettings(Section):
    long_run: tuple[SeriesName, ...] = ()
    """The short and long risk-free rates. Without any, portfolio rates stay as they open."""
    short_run: tuple[SeriesName, ...] = ()
    """Series that enter as last quarter's level, such as a credit spread."""
    short_run_growth: tuple[SeriesName, ...] = ()
    """Series that enter as last quarter's growth, such as GDP and equity prices."""

    @model_validator(mode="after")
    def _has_a_long_run(self) -> Self:
        if (self.short_run or self.short_run_growth) and not self.long_run:
            raise ValueError("short-run terms need long_run as well")
        return self


class SecuritySettings(Section):
    price: SeriesName | None = None
    """The series that its price follows."""
    yield_percent: tuple[SeriesName, ...] = ()
    """Or the series, in per cent, that add up to its yield."""
    duration: Annotated[float, Field(gt=0, le=50)] | None = None
    """Its modified duration in years, for `yield_percent`."""
    price_impact: Discount
    """The fall in its price, as a fraction, if all banks sold all they hold."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.price and self.yield_percent:
            raise ValueError("give either price or yield_percent")
        if bool(self.yield_percent) != (self.duration is not None):
            raise ValueError("yield_percent and duration go together")
        return self


class SecondRoundSettings(Section):
    enabled: bool = True
    """Run it. Otherwise securities keep their value, and interbank exposures are not read."""
    quarters: QuarterCount | None = None
    """The window's quarters; by default up to the system's lowest CET1 ratio, and at least four."""
    draws: Annotated[int, Field(ge=100, le=200_000)] = 10_000
    """Draws of credit losses."""
    volatility: Annotated[float, Field(ge=0, le=2)] = 0.4
    """The standard deviation of log default rates, unless the PD model's 80% band implies more."""
    correlation: Fraction = 0.7
    """Of those surprises between portfolios."""
    persistence: Fraction = 0.7
    """Their correlation between one year and the next."""
    illiquidity: dict[ScenarioName, Multiple] = {}
    """By scenario, a multiple on the price impact of sales."""
    failure_ratio: Ratio | None = None
    """The CET1 ratio below which a bank fails; by default the minimum in force."""
    conservatism: Annotated[float, Field(gt=0, lt=1)] = 0.6
    """The chance of survival that a creditor needs in order to roll over without a premium."""
    signal_noise: Annotated[float, Field(gt=0, le=0.2)] = 0.01
    """The most by which a creditor misjudges a bank's final CET1 ratio."""
    funding_premium: Multiple = 0.5
    """Points of yearly interest on rolled-over funding per point of CET1 below the buffer's top."""
    asset_discount: Discount = 0.1
    """The loss on other assets that are sold once cash and securities have run out."""
    liquidation_cost: Fraction = 0.02
    """The share of a failed bank's assets that is lost before other banks are paid."""
    max_iterations: Annotated[int, Field(ge=1, le=10**9)] = 10_000
    """Rounds of sales after which prices that still move are an error."""


class BanksSettings(Section):
    scenarios: tuple[ScenarioName, ...] | None = Field(None, min_length=1)
    """The scenarios to run; by default all."""
    horizon: QuarterCount | None = None
    """The most quarters to project; by default each scenario's length."""
    model: str | None = None
    """The PD model, at the headline λ; by default `projection.headline_model`."""
    tolerance: Annotated[float, Field(ge=0, le=0.01)] = 0.0001
    """The rounding allowed where amounts must add up, as a share of the bank's assets."""
    front_loading: Annotated[int, Field(ge=0, le=MOST_QUARTERS)] = 4
    """The quarters of the scenario that banks foresee when they provide for performing loans.
    With 0 that allowance stays as it opens."""
    provisions: ProvisionSettings = ProvisionSettings()
    """The allowance on performing loans."""
    rating_migration: Fraction = 0.0
    """The share of a rise in default rates that moves borrowers to worse grades within a year."""
    line_drawings: Fraction = 0.0
    """The share of their undrawn lines that performing firms draw under full stress."""
    operational_losses: Annotated[float, Field(ge=0, le=0.05)] = 0.0
    """Losses in a year of full stress, as a share of opening risk-weighted assets."""
    full_stress: Annotated[float, Field(gt=1, le=1000)] = 3.0
    """The multiple of their usual level at which default rates bring those two in full."""
    at1_coupon: Ratio = 0.0
    """The yearly rate paid on additional Tier 1 capital, as a fraction."""
    expected_loss_shortfall: bool = False
    """Deduct from CET1 the change in what Basel's expected loss exceeds allowances by."""
    trading_multiple: Annotated[float, Field(ge=-1000, le=1000)] = 1.0
    """Trading income as a multiple of its mean over the last two years."""
    tax_rate: Discount | None = None
    """The tax rate of every bank; by default each one's own over the last two years."""
    managed_assets: dict[SecurityName, Fraction] = {}
    """Weights of the securities whose prices market-sensitive fees follow; by default none."""
    capital_rules: tuple[CapitalRule, ...] = ()
    """Changes to the capital rules, by date."""
    portfolios: dict[PortfolioName, PortfolioSettings] = {}
    """By portfolio, whatever differs from the defaults."""
    regions: dict[RegionName, RegionSettings] = {}
    """Loan growth by region. Without any entry there is no growth."""
    interest: InterestSettings = InterestSettings()
    """The error-correction model of the twelve portfolio rates."""
    securities: dict[SecurityName, SecuritySettings] = {}
    """Each class of securities. One with neither price nor yield keeps its value."""
    second_round: SecondRoundSettings = SecondRoundSettings()
    """Market prices, fire sales, funding runs and interbank contagion."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        starts = [rule.start for rule in self.capital_rules]
        if len(set(starts)) < len(starts):
            raise ValueError("two capital_rules have the same start")
        if self.provisions != ProvisionSettings() and not self.front_loading:
            raise ValueError("[banks.provisions] has no effect with front_loading = 0")
        for name in self.managed_assets:
            if name not in self.securities:
                raise ValueError(
                    f'managed_assets names "{name}", which is not under [banks.securities].'
                    + suggestion(name, self.securities)
                )
        if self.managed_assets and abs(sum(self.managed_assets.values()) - 1) > 1e-6:
            raise ValueError("the weights of managed_assets must add up to 1")
        return self

    def portfolio(self, name: str) -> PortfolioSettings:
        return self.portfolios.get(name, PortfolioSettings())


class BanksBlock(Section):
    banks: BanksSettings | None = None
    """Bank solvency and second-round effects (Technical Report 113, §4). Off without this table."""
