"""Settings of the companion papers' time-series models."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from creditstress.settings.base import (
    Judgement,
    Naming,
    Number,
    ScenarioName,
    Section,
    SegmentName,
    Text,
)
from creditstress.settings.cdm import Window


def _distinct(values: tuple[object, ...]) -> tuple[object, ...]:
    if len(set(values)) < len(values):
        raise ValueError("lists a value twice")
    return values


VariableName = Annotated[Text, Naming("variable")]
Names = Annotated[tuple[VariableName, ...], AfterValidator(_distinct)]
Segments = Annotated[tuple[SegmentName, ...], AfterValidator(_distinct)]
Numbers = Annotated[tuple[Number, ...], Field(max_length=1000), AfterValidator(_distinct)]
Horizon = Annotated[int, Field(ge=1, le=20)]
Draws = Annotated[int, Field(ge=100, le=100_000)]
AVERAGE_START = "average"


class PolynomialLogitSettings(Section):
    variables: Names = Field(min_length=1)
    """Names under [variables], output growth first. The paper's second is an interest rate."""
    lags: Annotated[int, Field(ge=1, le=8)] = 4
    """Lags of each variable."""
    segments: Segments = Field(("corporate",), min_length=1)
    """The segments of the experiments."""
    default_rates: Literal["filtered", "bankruptcies"] = "filtered"
    """What the experiments explain. Without loan returns it is always [bankruptcy_proxy]."""
    recession: Window | None = None
    """The recession that the experiments alter; by default the sample's worst four quarters."""
    severities: Numbers = (0.1,)
    """Factors on growth during the recession."""
    initial_growth: Numbers | None = None
    """Growth before the recession, in the variable's unit; by default its upper quartile."""
    horizon: Horizon = 8
    """Quarters followed after the recession."""

    @model_validator(mode="after")
    def _recession_has_both_ends(self) -> Self:
        if self.recession and not (self.recession.start and self.recession.end):
            raise ValueError("recession needs both start and end")
        return self


class BankruptcyProxySettings(Section):
    defaults_per_bankruptcy: Annotated[float, Field(ge=1, le=1000)] = 3.0
    """For a segment whose rows give no such ratio. Misina and Tessier report about 3."""


class StartingConditions(Window):
    values: dict[VariableName, Number] = {}
    """Variables set to a value, in place of their mean from `start` to `end`."""


class LocalProjectionSettings(Section):
    variables: Names = Field(min_length=1)
    """Names under [variables], in Cholesky order. The paper has growth, inflation and a rate."""
    lags: Annotated[int, Field(ge=1, le=8)] = 2
    """Lags in the macro variables' own equations."""
    horizon: Horizon = 8
    """The longest horizon that has its own regression."""
    segments: Segments = ("corporate",)
    """The segments whose responses are computed."""
    default_rates: Literal["filtered", "bankruptcies"] = "filtered"
    """What responds. Without loan returns it is always [bankruptcy_proxy]."""
    shocks: Numbers = Field((-3.0, -1.0, 1.0, 3.0), min_length=1)
    """Sizes of shock, in standard deviations."""
    shock_covariance: Literal["residual", "unconditional"] = "residual"
    """What is factorised: the one-quarter errors' covariance (§3.3), or the variables' (§4.1)."""
    starts: dict[Text, StartingConditions] = {}
    """Starting conditions by name, besides the sample's `average`."""
    draws: Draws = 10_000
    """Draws behind the 95% bands of the PD's responses."""

    @model_validator(mode="after")
    def _starts_fit(self) -> Self:
        if AVERAGE_START in self.starts:
            raise ValueError(f'the start "{AVERAGE_START}" is built in; choose another name')
        for name, start in self.starts.items():
            if unknown := sorted(set(start.values) - set(self.variables)):
                raise ValueError(f'starts.{name} sets "{unknown[0]}", which is not in variables')
        return self


class DrawSelection(Judgement):
    scenario: ScenarioName
    """The scenario it applies to."""
    segment: SegmentName
    """The segment whose peak impaired ratio picks the draws."""
    percentile: Annotated[float, Field(ge=1, lt=100)] | None = None
    """Keep the draws whose peak is at or above this percentile, such as 95."""
    floor: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Keep the draws whose peak is at least this fraction of loans."""

    @model_validator(mode="after")
    def _one_criterion(self) -> Self:
        if (self.percentile is None) == (self.floor is None):
            raise ValueError("give either percentile or floor")
        return self


class PanelEcmSettings(Section):
    loan_drivers: Names = ()
    """Names under [variables] that total loans follow in the long run."""
    impaired_drivers: Names | None = None
    """The same for impaired loans, besides total loans; by default two of the ARX's variables."""
    growth_rates: Names = ()
    """Drivers that are rates of change although their transform is `level`, to be summed."""
    trend: bool | None = None
    """A linear trend in total loans; by default only when there are no `loan_drivers`."""
    leads_and_lags: Annotated[int, Field(ge=0, le=4)] = 1
    """Leads and lags of the drivers' changes in the long-run regressions."""
    own_lags: Annotated[int, Field(ge=0, le=4)] = 1
    """Lags of its own change in a short-run equation, p."""
    driver_lags: Annotated[int, Field(ge=0, le=4)] = 0
    """Lags of the drivers' changes in it, q."""
    block: Annotated[int, Field(ge=1, le=20)] = 4
    """Consecutive quarters of residuals that the bootstrap keeps together."""
    draws: Draws = 2000
    """Bootstrap draws."""
    judgement: tuple[DrawSelection, ...] = ()
    """Criteria that a draw must all meet. The draws kept are the same in every industry."""

    @model_validator(mode="after")
    def _growth_rates_are_drivers(self) -> Self:
        drivers = {*self.loan_drivers, *(self.impaired_drivers or ())}
        if unknown := sorted(set(self.growth_rates) - drivers):
            raise ValueError(f'growth_rates names "{unknown[0]}", which is not among the drivers')
        return self


class LiteratureBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""

    polynomial_logit: PolynomialLogitSettings | None = None
    """Misina and Tessier's linear and cubic logit models, and their two experiments."""
    bankruptcy_proxy: BankruptcyProxySettings | None = None
    """Their default rates built from landing/bankruptcies (Box 1)."""
    local_projections: LocalProjectionSettings | None = None
    """Drehmann, Patton and Sorensen's local projections, and their impulse responses."""
    panel_ecm: PanelEcmSettings | None = None
    """The panel error-correction model of Technical Report 113, §3.2."""
