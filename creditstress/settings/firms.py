"""Settings of the firm-level models."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from creditstress.settings.base import Naming, Number, Section, SegmentName, SeriesName, Text
from creditstress.settings.cdm import Variable

Year = Annotated[int, Field(ge=1900, le=2200)]
Growth = Annotated[float, Field(gt=-1, le=1)]
ListedIndustry = Annotated[Text, Naming("segment", loose=True)]
ProbitVariable = Annotated[str, Naming("probit variable")]
Source = Literal["estimated", "published"]
FirmVariable = Literal[
    "interest_cover",
    "current_ratio",
    "leverage",
    "employees",
    "profit_margin",
    "subsidiary",
    "industry",
]
PublishedIndustry = Literal[
    "construction",
    "manufacturing_materials",
    "manufacturing_machinery",
    "manufacturing_other",
    "infrastructure",
    "wholesale",
    "retail",
    "real_estate",
    "services",
]


class FirmSample(Section):
    first_year: Year | None = None
    """The first statements of the estimation; by default the first there are."""
    last_year: Year | None = None
    """The last statements of the estimation; by default the last with a known outcome."""
    year_ends: Literal[1, 2, 3, 4] = 4
    """The calendar quarter in which a statement's year ends. With 1, year 2016 ends in 2016Q1."""
    min_employees: Annotated[int, Field(ge=0, le=10**7)] = 6
    """Smaller firms are left out. A firm whose workforce is not given stays in."""
    small_firm_industries: tuple[ListedIndustry, ...] = ("real_estate",)
    """Industries whose small firms stay in."""
    excluded_industries: tuple[ListedIndustry, ...] = (
        "agriculture",
        "forestry",
        "fisheries",
        "government",
    )
    """Industries that are left out."""
    min_interest_burden: Annotated[float, Field(gt=0, le=0.01)] = 0.001
    """The floor on interest ÷ assets, which gives a firm that pays no interest a finite cover."""
    winsorize: Annotated[float, Field(ge=0, le=0.1)] = 0.01
    """The share of each tail that is pulled in before a ratio enters a moment or a regression."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise ValueError(f"first_year ({self.first_year}) is after last_year")
        return self


class KicrSettings(Section):
    root: Literal["monotone", "printed"] = "monotone"
    """The root of Box 1's hyperbola: the one on which more interest is worse, or the upper one."""
    estimator: Literal["likelihood", "least_squares"] = "likelihood"
    """Fit the bins' default counts, or their quasi-logits at their mean KICR as the paper does."""
    bin_defaults: Annotated[int, Field(ge=1, le=10**7)] = 5
    """The fewest defaults in a bin."""
    ceiling: Annotated[float, Field(gt=0, le=1)] | None = None
    """p̄, the highest annual PD; by default each group's highest default rate in a bin."""
    significance: Annotated[float, Field(gt=0, lt=1)] = 0.1
    """The level of the tests that keep the kink and the liquidity term."""


class SatelliteSettings(Section):
    roa: Source = "estimated"
    """Estimate the ROA model on the panel, or take the Bank of Japan's coefficients."""
    pass_through: Source = "estimated"
    """The same for the pass-through of market rates."""
    published_industries: dict[SegmentName, PublishedIndustry] = {}
    """The Bank of Japan industry whose coefficients each of yours takes, unless named alike."""
    output_gap: SeriesName = "output_gap"
    """The macro series of the output gap, in per cent."""
    short_yield: SeriesName = "yield_1y"
    """The macro series of the short yield, in per cent."""
    long_yield: SeriesName = "yield_3y"
    """The macro series of the longer yield, in per cent. The term spread is the difference."""
    credit_spread: SeriesName | None = None
    """The macro series of corporate less government yields, in per cent, which firms pay too."""
    cuts_in_downturn: Literal["withheld", "passed_on"] = "withheld"
    """Without a credit spread: whether lower yields reach firms while the output gap is down."""
    price_factors: dict[SegmentName, SeriesName] = {}
    """By industry, the macro series of a price that moves its ROA, such as the terms of trade."""
    borrowing_rates: dict[SegmentName, SeriesName] = {}
    """By industry, a macro series of its borrowing rate in per cent, in place of the panel's."""


class ProbitSettings(Section):
    macro: dict[Annotated[str, Naming("probit variable", defines=True)], Variable] = Field(
        min_length=1
    )
    """The macro variables, each given as under [variables]. A `sign` is checked."""
    shock_order: tuple[ProbitVariable, ...] | None = None
    """The order of the Cholesky factorisation; by default that of the names in the alphabet."""
    firm_variables: tuple[FirmVariable, ...] | None = None
    """The firm variables; by default all that the feed gives for at least one statement."""
    aggregate_rate: SeriesName | None = None
    """The macro series that shares a year's defaults among its quarters; else the top-down PD."""
    horizons: Annotated[int, Field(ge=1, le=8)] = 8
    """The longest horizon, in quarters."""
    max_statements: Annotated[int, Field(ge=1000, le=10**12)] = 150_000
    """Past this many statements of survivors, or of failures, a weighted sample stands in."""

    @model_validator(mode="after")
    def _orders_every_variable(self) -> Self:
        if self.shock_order is not None and sorted(self.shock_order) != sorted(self.macro):
            raise ValueError("shock_order must name each variable of macro once")
        return self


class FirmStress(Section):
    portfolio_year: Year | None = None
    """The statements that are stressed; by default the latest."""
    compare_year: Year | None = None
    """An earlier portfolio, from which the exit, internal and entry effects are measured."""
    debt_growth: Growth = 0.0
    """Annual growth of each firm's debt and exposure, as a fraction. Assets stay as they are."""
    debt_growth_by_industry: dict[SegmentName, Growth] = {}
    """Exceptions."""
    start_values: dict[ProbitVariable, Number] = {}
    """Probit macro variables from which `portfolio` responses start, in place of that year's."""


class FirmsSettings(Section):
    sample: FirmSample = FirmSample()
    """Which statements count."""
    kicr: KicrSettings | None = None
    """The Bank of Japan's PD function. The table switches that model on, even when empty."""
    satellites: SatelliteSettings = SatelliteSettings()
    """Its links from the economy to ROA and borrowing rates."""
    probit: ProbitSettings | None = None
    """The probit models of Drehmann, Patton and Sorensen. The table switches them on."""
    stress: FirmStress = FirmStress()
    """The portfolio and its leverage path."""
    folds: Annotated[int, Field(ge=2, le=20)] = 5
    """Folds of firms in the cross-validation."""
    supplies: Literal["kicr", "probit_linear", "probit_cubic"] | None = None
    """The model whose PDs the bank block can take; by default `kicr`, else `probit_cubic`."""

    @model_validator(mode="after")
    def _has_its_models(self) -> Self:
        if self.kicr is None and self.probit is None:
            raise ValueError("add [firms.kicr], [firms.probit] or both")
        table = self.supplier.partition("_")[0]
        if getattr(self, table) is None:
            raise ValueError(f'supplies = "{self.supplier}" needs [firms.{table}]')
        return self

    @property
    def supplier(self) -> str:
        return self.supplies or ("probit_cubic" if self.kicr is None else "kicr")


class FirmsBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""

    firms: FirmsSettings | None = None
    """Default models of single firms."""
