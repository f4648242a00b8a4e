"""Settings of scenario generation."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from creditstress.settings.base import (
    LARGEST,
    Fraction,
    Judgement,
    Multiple,
    Naming,
    Number,
    Quarter,
    Section,
    SeriesName,
    Text,
)

Month = Annotated[str, StringConstraints(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]
Name = Annotated[str, StringConstraints(pattern=r"^[^@]+$")]
VarName = Annotated[Name, Naming("series", defines=True)]
Term = Annotated[str, StringConstraints(pattern=r"^[^@]+(@[1-8])?$"), Naming("lagged series")]
Count = Annotated[int, Field(ge=1, le=1200)]
Positive = Annotated[float, Field(gt=0, le=LARGEST)]
Transform = Literal["level", "growth", "difference"]

LONGEST_SCENARIO = 40
Quarters = Annotated[int, Field(ge=1, le=LONGEST_SCENARIO)]


class MonthlyVariable(Section):
    series: str | None = None
    """The monthly series it is made from; by default the one of the same name."""
    minus: str | None = None
    """A series taken off it, to make a spread."""
    transform: Transform = "level"
    """How it enters the model. `growth` is 100 × the log difference."""
    floor: Number | None = None
    """The lowest level that it may take in a simulation, such as a rate's lower bound."""

    @model_validator(mode="after")
    def _floor_is_on_a_level(self) -> Self:
        if self.floor is not None and self.transform != "level":
            raise ValueError('a floor needs transform = "level"')
        return self


class Indicator(Section):
    series: str
    """The monthly series."""
    minus: str | None = None
    """A series taken off it, to make a spread."""
    measure: Literal["level", "drawdown", "rise", "volatility", "rate_volatility"] = "level"
    """What shows stress: the level, the fall from the two-year high, the rise from the two-year
    low, or the recent size of log changes (for prices) or of changes (for rates)."""


class Economy(Section):
    variables: dict[VarName, MonthlyVariable] = Field(min_length=1)
    """The block's variables, apart from its stress index."""
    stress: VarName
    """The stress index: a monthly series of your own, or the name of one built from `markets`."""
    markets: dict[Name, Annotated[tuple[Indicator, ...], Field(min_length=1)]] = {}
    """For each market, the indicators from which the index is built."""
    lags: Annotated[int, Field(ge=1, le=13)] = 2
    """Months of the block's own lags, p."""
    regimes: Literal[1, 2] = 2
    """1 makes the block an ordinary Bayesian VAR."""
    threshold: Number | None = None
    """A threshold fixed by judgement, in the index's unit; by default it is estimated."""

    @model_validator(mode="after")
    def _threshold_has_regimes(self) -> Self:
        if self.threshold is not None and self.regimes == 1:
            raise ValueError("a threshold needs regimes = 2")
        return self


class PriorSettings(Section):
    tightness: Positive = 0.2
    """The Minnesota prior's standard deviation on a first lag. Smaller shrinks more."""
    decay: Annotated[float, Field(ge=0, le=4)] = 1.0
    """That standard deviation falls as lag to the power of minus this."""
    max_delay: Annotated[int, Field(ge=1, le=12)] = 3
    """The longest delay, d, between stress and the regime that it brings, in months."""
    high_share: tuple[Fraction, Fraction] = (0.05, 0.3)
    """The least and the most of the sample that an estimated threshold may call high stress."""
    min_months: Annotated[int, Field(ge=6, le=12_000)] = 24
    """The fewest months that a regime may have."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.high_share[0] >= self.high_share[1]:
            raise ValueError("high_share must give the lower share first")
        return self


class SamplerSettings(Section):
    draws: Annotated[int, Field(ge=40, le=100_000)] = 5000
    """Posterior draws after burn-in, shared among four chains."""
    stored: Annotated[int, Field(ge=20, le=5000)] = 250
    """How many of them are stored and simulated from."""
    max_root: Annotated[float, Field(ge=0.5, le=2)] = 1.0
    """A draw with a larger root in either regime is explosive, and is not simulated from."""


class VarModel(Section):
    """All that the estimation depends on."""

    domestic: Economy
    """The domestic block."""
    foreign: Economy | None = None
    """The foreign block, which drives the domestic one and is not driven by it."""
    exogenous: dict[VarName, MonthlyVariable] = {}
    """Variables that drive both blocks within the month, X. They follow a VAR of their own."""
    foreign_lags: Annotated[int, Field(ge=0, le=13)] = 1
    """Lags of the foreign block in the domestic one, q, beside its current values."""
    start: Month | None = None
    """The first month of the estimation, such as `1981-01`; by default the first possible."""
    end: Month | None = None
    """The last month of the estimation; by default the last that every variable has."""
    exclude: tuple[tuple[Month, Month], ...] = ()
    """Spans of months, first and last, that the estimation leaves out, such as a pandemic."""
    prior: PriorSettings = PriorSettings()
    """The priors."""
    sampler: SamplerSettings = SamplerSettings()
    """The Markov chains."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for first, last in ((self.start, self.end), *self.exclude):
            if first and last and first > last:
                raise ValueError(f"{first} is after {last}")
        names = Counter(self.exogenous.keys())
        for economy in self.economies.values():
            names.update([*economy.variables, economy.stress])
        if repeated := [name for name, count in names.items() if count > 1]:
            raise ValueError(
                f'"{repeated[0]}" is named twice. Give each variable and stress index a name of '
                "its own; a block's stress index need not be listed among its variables"
            )
        return self

    @property
    def economies(self) -> dict[str, Economy]:
        return ({"foreign": self.foreign} if self.foreign else {}) | {"domestic": self.domestic}

    @property
    def variables(self) -> dict[str, MonthlyVariable]:
        """Every variable, stress indexes included, block by block and by name within each."""
        every = dict(sorted(self.exogenous.items()))
        for economy in self.economies.values():
            every |= dict(sorted(economy.variables.items())) | {economy.stress: MonthlyVariable()}
        return every


class Satellite(Section):
    terms: tuple[Term, ...] | None = None
    """Its regressors, as `NAME` or `NAME@LAG`, own lags included; by default chosen by BIC."""
    transform: Transform | None = None
    """By default `growth` for a positive series that trends or that [variables] takes in logs."""
    floor: Number | None = None
    """The lowest level that it may take."""


class Shock(Section):
    variable: SeriesName
    """A variable of the VAR."""
    size: Number
    """The surprise in each month, in the variable's unit; in per cent for a growth variable."""
    month: Count = 1
    """The month of the scenario in which it first strikes."""
    months: Count = 1
    """For how many months it is repeated."""


class Target(Section):
    series: SeriesName
    """A macro series, or a variable of the VAR."""
    quarters: Quarters
    """The quarter of the scenario in which the target is met."""
    percent: Annotated[float, Field(gt=-100, le=1e6)] | None = None
    """The change since the quarter before the scenario, in per cent."""
    change: Number | None = None
    """Or that change in the series' own unit."""
    level: Number | None = None
    """Or the level itself."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if [self.percent, self.change, self.level].count(None) != 2:
            raise ValueError("give exactly one of percent, change and level")
        return self


class StressJudgement(Judgement):
    block: Literal["foreign", "domestic"] = "domestic"
    """The block whose stress index it concerns."""
    level: Number | None = None
    """The level at which the index is held."""
    quarters: Quarters = 4
    """For how many quarters, from the first, it is held there."""
    persistence: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Inertia added to the index under high stress: 0.5 halves the speed at which it fades."""
    reaction: dict[SeriesName, Multiple] = {}
    """By variable of the block, a factor on its coefficients on the index under high stress."""

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.level is None and self.persistence is None and not self.reaction:
            raise ValueError("give a level, a persistence or a reaction")
        if self.level is None and self.quarters != type(self).model_fields["quarters"].default:
            raise ValueError(
                "quarters applies only to a level; persistence and reaction hold throughout"
            )
        return self


class Narrative(Section):
    targets: tuple[Target, ...] = ()
    """Points that the scenario must pass through."""
    paths: dict[SeriesName, Annotated[tuple[Number, ...], Field(max_length=LONGEST_SCENARIO)]] = {}
    """By series, its levels from the first quarter on. The model continues a short path."""
    shocks: tuple[Shock, ...] = ()
    """Surprises to variables of the VAR."""
    judgement: tuple[StressJudgement, ...] = ()
    """Judgement on financial stress."""


class SimulationSettings(Section):
    quarters: Quarters = 16
    """The scenarios' length. One whose conditions reach further is extended to them."""
    paths: Annotated[int, Field(ge=100, le=50_000)] = 2000
    """Simulated paths, rounded up to an even number for each stored draw."""
    max_distance: Positive = 10.0
    """Conditions further from the model's outlook, in standard deviations, are unreachable."""


class RammSettings(VarModel):
    after: Quarter | None = None
    """The last quarter before the scenarios; by default the last with returns and macro data."""
    satellites: dict[SeriesName, Satellite] = {}
    """Equations for macro series outside the VAR. A series not listed gets a default one."""
    simulation: SimulationSettings = SimulationSettings()
    """The simulated paths behind each scenario."""
    scenarios: dict[Annotated[Text, Naming("scenario", defines=True)], Narrative] = {}
    """The scenarios to generate. An empty table gives the model's own outlook."""
    severity: dict[SeriesName, Literal["fall", "rise"]] = {}
    """The series by which scenarios are ranked, and the adverse direction of each. By default
    real_gdp, unemployment_rate, corporate_spread and house prices, as far as they exist."""

    @property
    def var(self) -> VarModel:
        return VarModel(**{name: getattr(self, name) for name in VarModel.model_fields})


class ScenariosBlock(Section):
    ramm: RammSettings | None = None
    """Scenario generation with a threshold VAR (Technical Report 113, §2)."""
