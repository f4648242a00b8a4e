"""Settings of backtests and challenger models."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from creditstress.settings.base import (
    LARGEST,
    MOST_QUARTERS,
    QuarterCount,
    ScenarioName,
    Section,
    SegmentName,
)
from creditstress.settings.cdm import MOST_LAMBDAS, Lambda


class Design(Section):
    first_origin: Annotated[int, Field(ge=24, le=MOST_QUARTERS)] = 40
    """Quarters of the sample that the first real-time forecast may use."""
    horizon: Annotated[int, Field(ge=1, le=40)] = 12
    """Quarters forecast from each origin."""


class BacktestSettings(Design):
    enabled: bool = True
    """Run the backtests."""
    reselect_every: QuarterCount = 4
    """Origins from one real-time selection of terms to the next."""
    lambdas: tuple[Lambda, ...] | None = Field(default=None, min_length=1, max_length=MOST_LAMBDAS)
    """Those of filter.lambdas that are backtested and vote on terms. Default: the headline."""

    @property
    def design(self) -> Design:
        """What one λ's forecasts depend on."""
        return Design(first_origin=self.first_origin, horizon=self.horizon)


class ChallengerSettings(Section):
    models: tuple[str, ...] = ("ar2", "arx_signed", "inflow", "recommended")
    """The challengers that are fitted, projected and backtested, at the headline λ."""
    baseline: ScenarioName = "baseline"
    """The scenario from which `published_estimates` measures deviations."""


class ReverseStress(Section):
    scenario: ScenarioName
    """The scenario whose deviation from the baseline is scaled."""
    baseline: ScenarioName = "baseline"
    """The scenario that a multiple of 0 gives."""
    peak_pd: Annotated[float, Field(gt=0, lt=1)] | None = None
    """The target, as the highest quarterly PD along the scenario."""
    cumulative_loss: Annotated[float, Field(gt=0, le=LARGEST)] | None = None
    """The target, as an expected loss over the scenario, in the project's amount unit."""
    cet1_ratio: Annotated[float, Field(gt=0, lt=0.5)] | None = None
    """The target, as all banks' lowest CET1 ratio, a fraction. Needs [banks] or [short_form]."""
    segment: SegmentName | None = None
    """The segment measured. Default: `corporate` for a PD, and all loans for a loss."""
    model: str | None = None
    """The model. Default: the headline."""
    limit: Annotated[float, Field(ge=1, le=100)] = 10.0
    """The largest multiple tried."""

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if [self.peak_pd, self.cumulative_loss, self.cet1_ratio].count(None) != 2:
            raise ValueError("give one of peak_pd, cumulative_loss and cet1_ratio")
        if self.cet1_ratio and self.segment:
            raise ValueError("cet1_ratio is for all banks together, and takes no segment")
        if self.scenario == self.baseline:
            raise ValueError("scenario and baseline must differ")
        return self


class ValidationBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""

    backtests: BacktestSettings = BacktestSettings()
    """How the models would have done in the past."""
    challengers: ChallengerSettings = ChallengerSettings()
    """Models that run beside the paper's."""
    reverse_stress: tuple[ReverseStress, ...] = ()
    """Searches for the multiple of a scenario that reaches a PD, a loss or a CET1 ratio."""
