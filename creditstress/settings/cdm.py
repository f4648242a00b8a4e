"""Settings of the Corporate Default Model."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from creditstress.settings.base import (
    Fraction,
    Judgement,
    Multiple,
    Naming,
    Quarter,
    QuarterCount,
    ScenarioName,
    Section,
    SegmentName,
    SeriesName,
    Text,
)


def _term(text: str) -> str:
    """The term in its one spelling: `gdp@0` is `gdp`."""
    parts = re.fullmatch(r"\s*([^@]+?)\s*(?:@\s*(\d{1,2}))?\s*", text)
    if not parts:
        raise ValueError(f'"{text}" is not a term; write NAME or NAME@LAG')
    name, lag = parts[1], int(parts[2] or 0)
    if not lag and _names_a_pd(name):
        raise ValueError(f'a PD can enter only with a lag; write "{name}@1"')
    return f"{name}@{lag}" if lag else name


def _names_a_pd(name: str) -> bool:
    return name == "pd" or name.endswith("_pd")


def _variable_name(name: str) -> str:
    if _names_a_pd(name) or name == "intercept" or "@" in name:
        raise ValueError(
            f'"{name}" would be mistaken for another term; choose another name, and give the '
            "column's as its series"
        )
    return name


Term = Annotated[str, AfterValidator(_term), Naming("term")]
VariableName = Annotated[str, AfterValidator(_variable_name), Naming("variable", defines=True)]
Lambda = Annotated[float, Field(ge=0.1, le=20)]
MOST_LAMBDAS = 40
Decile = Annotated[int, Field(ge=10, le=90, multiple_of=10)]


class Window(Section):
    start: Quarter | None = None
    """The first quarter; by default the first that the data allow."""
    end: Quarter | None = None
    """The last quarter; by default the last that the data allow."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        return self


class FilterMethod(Section):
    start_rule: Literal["iterate", "steady_state"] = "iterate"
    """The paper's iteration for the first flow, or the steady state, which never revises."""
    excess: Literal["keep", "shrink"] = "keep"
    """When an inflow is floored: keep the excess, as the paper does, or shrink the cohorts."""


class FilterSettings(FilterMethod):
    lambdas: tuple[Lambda, ...] = Field(
        default=(1.0, 2.0, 3.0, 4.0), min_length=1, max_length=MOST_LAMBDAS
    )
    """The mean stays in impairment, in quarters. Each is a branch of the graph."""
    headline: Lambda = 3.0
    """The λ of summaries and reports."""

    @model_validator(mode="after")
    def _headline_is_run(self) -> Self:
        if len({f"{value:g}" for value in self.lambdas}) < len(self.lambdas):
            raise ValueError("lambdas names a value twice")
        if self.headline not in self.lambdas:
            raise ValueError(f"headline ({self.headline:g}) must be one of lambdas")
        return self

    @property
    def method(self) -> FilterMethod:
        """What one λ's filter depends on."""
        return FilterMethod(start_rule=self.start_rule, excess=self.excess)


class AnchorSettings(Window):
    include_defaulted: bool = False
    """Count RAPID2 borrowers already in default, at a PD of 1."""
    borrow: dict[SegmentName, SegmentName] = {}
    """For a segment with no anchor, the segment whose scale it takes."""
    scale: dict[SegmentName, Annotated[float, Field(gt=0, le=1000)]] = {}
    """For a segment with no anchor, the share of its outflow that defaults."""


class Variable(Section):
    series: SeriesName | None = None
    """The macro series it is made from; by default the one of the same name."""
    transform: Literal["level", "growth", "difference", "drop"] = "level"
    """`growth` is 100 × the log difference; `drop` is 1 − value ÷ its eight-quarter maximum."""
    sign: Literal["+", "-"] | None = None
    """The expected sign of its effect on PDs."""
    label: str | None = None
    """Its name in reports."""


class SelectionSettings(Section):
    unpenalized: tuple[Term, ...] = ()
    """Terms that the elastic net always keeps."""
    lags: Literal[0, 1, 2] = 1
    """The lag set that the final list comes from. All three are scored."""
    criterion: Literal["1se", "min_mse"] = "1se"
    """The rule that the final list comes from. Both are scored."""
    mixing: Annotated[float, Field(gt=0, le=1)] = 0.5
    """The weight of the lasso penalty."""
    max_terms: Annotated[int, Field(ge=1, le=1_000_000)] = 15
    """The most coefficients that may differ from zero."""
    folds: Annotated[int, Field(ge=3, le=10_000)] = 10
    """Cross-validation folds."""
    fold_scheme: Literal["random", "blocked"] = "random"
    """Seeded random folds, or runs of consecutive quarters."""
    require_signs: bool = True
    """Leave out a selected term whose sign is not the expected one."""
    industry_terms: dict[SegmentName, tuple[Term, ...]] = {}
    """Candidates that an industry has beyond the aggregate's final terms."""


class ModelSettings(Section):
    terms: tuple[Term, ...] | None = None
    """The predictors, fixed by judgement. The lags of the PD are added. Default: the net's."""
    add: tuple[Term, ...] = ()
    """Terms added to the elastic net's list."""
    drop: tuple[Term, ...] = ()
    """Terms taken off the elastic net's list."""
    pd_lags: Literal[1, 2] = 2
    """Lags of the segment's own PD."""
    corporate_lags: Literal[0, 1, 2] = 2
    """For an industry, lags of the aggregate PD."""
    reason: Text
    """Why."""
    author: Text | None = None
    """Who decided."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.terms is not None and (self.add or self.drop):
            raise ValueError("give either terms, or add and drop")
        return self


class QuantileSettings(Section):
    resamples: Annotated[int, Field(ge=50, le=100_000)] = 1000
    """Bootstrap resamples for standard errors and the slope test."""
    bootstrap: Literal["headline", "all", "none"] = "headline"
    """The values of λ that are bootstrapped."""


class PathSettings(Section):
    start: Decile = 70
    """The percentile at which `quantile_path` starts."""
    end: Decile = 20
    """The percentile at which it ends."""
    hold: QuarterCount = 4
    """Quarters spent at the first percentile."""
    glide: QuarterCount = 8
    """Quarters that the move to the second then takes."""


class ProjectionSettings(Section):
    headline_model: str = "arx"
    """The model of summaries and reports."""
    headline_scenario: ScenarioName | None = None
    """The scenario of summaries and reports; by default the most severe."""
    path: PathSettings = PathSettings()
    """The timing of `quantile_path`."""
    unreconciled: tuple[SegmentName, ...] = ("financial_institutions",)
    """Industries that reconciliation leaves alone."""
    starting_pds: dict[SegmentName, dict[Quarter, Fraction]] = {}
    """By segment and quarter, quarterly PDs that replace filtered ones as a scenario's start."""


class LossSettings(Section):
    lgd: Fraction = 0.45
    """Loss given default."""
    lgd_by_segment: dict[SegmentName, Fraction] = {}
    """Exceptions. `corporate` covers every industry that has none of its own."""


class Overlay(Window, Judgement):
    scenario: ScenarioName
    """The scenario it applies to."""
    segment: SegmentName
    """The segment. One on `corporate` is passed down to the industries."""
    model: str | None = None
    """The model; by default all."""
    multiply: Multiple = 1.0
    """A factor on the PD."""
    add: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """A quarterly fraction added after that."""


class CdmBlock(Section):
    sample: Window = Window()
    """The quarters of the dependent variable. Lags may reach further back."""
    filter: FilterSettings = FilterSettings()
    """From impaired loans to PDs."""
    anchor: AnchorSettings = AnchorSettings()
    """The observed PDs that set the level."""
    variables: dict[VariableName, Variable] = {}
    """The candidate predictors."""
    selection: SelectionSettings = SelectionSettings()
    """The elastic net."""
    models: dict[SegmentName, ModelSettings] = {}
    """Judgement on a segment's terms."""
    quantiles: QuantileSettings = QuantileSettings()
    """The quantile regressions' bootstrap."""
    projection: ProjectionSettings = ProjectionSettings()
    """From models and scenarios to PD paths."""
    losses: LossSettings = LossSettings()
    """From PDs to losses."""
    overlays: tuple[Overlay, ...] = ()
    """Judgement on a projection. They apply in the order written."""
