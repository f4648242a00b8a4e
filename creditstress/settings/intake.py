"""Settings of checks, corrections and waivers."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from creditstress.settings.base import (
    LARGEST,
    MOST_QUARTERS,
    BankName,
    Judgement,
    Number,
    Quarter,
    ScenarioName,
    Section,
    SeriesName,
    Text,
)

Cell = bool | Annotated[int, Field(ge=-(2**63), lt=2**63)] | Number | str


class FilingSettings(Section):
    exits: dict[BankName, Quarter] = {}
    """By bank, the last quarter that it files. Later quarters do not wait for it."""
    wait_quarters: Annotated[int, Field(ge=0, le=MOST_QUARTERS)] = 4
    """How long a silent bank or line holds back later quarters before it counts as gone."""


class CheckSettings(Section):
    loan_jump: Annotated[float, Field(gt=1, le=LARGEST)] = 1.25
    """Warn when a bank's loans in a line change by more than this factor in a quarter."""
    impaired_jump: Annotated[float, Field(gt=1, le=LARGEST)] = 4.0
    """The same for its impaired loans."""
    fewest_anchors: Annotated[int, Field(ge=1, le=MOST_QUARTERS)] = 8
    """Warn when a segment's level rests on fewer quarters."""
    excess_share: Annotated[float, Field(gt=0, le=LARGEST)] = 0.1
    """Warn when the filter carries more excess, as a share of the mean impaired stock."""
    due_days: Annotated[int, Field(ge=0, le=1_000_000)] = 45
    """Days after a quarter's end at which its returns are overdue."""


class Correction(Judgement):
    feed: str
    """The feed, such as `a2`."""
    where: dict[str, Cell] = Field(min_length=1)
    """Column values that pick the row."""
    column: str | None = None
    """The column to correct."""
    value: Cell | None = None
    """Its right value."""
    was: Cell | None = None
    """The filed value. If a restatement changes it, the run stops so that you can look again."""
    drop: bool = False
    """Leave out the rows instead."""

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        if (self.column is None, self.value is None) != (self.drop, self.drop):
            raise ValueError("give either column and value, or drop = true")
        return self


class Break(Judgement):
    feed: str
    """The feed, such as `a2`."""
    quarter: Quarter
    """The first quarter on the new basis."""
    columns: tuple[str, ...] = Field(min_length=1)
    """The columns that break."""
    factor: Annotated[float, Field(gt=0, le=LARGEST)]
    """Earlier quarters are multiplied by this."""
    where: dict[str, Cell] = {}
    """Column values that pick the rows; by default all."""


class Waiver(Judgement):
    check: str
    """The warning's name. A blocking check cannot be waived."""
    containing: Text | None = None
    """Waive only the findings whose place or message contains this text."""


class RollForward(Section):
    scenarios: tuple[ScenarioName, ...] | None = Field(default=None, min_length=1)
    """The scenarios to move; by default each file that runs past the latest quarter."""
    after: Quarter | None = None
    """The quarter that they start from; by default the last with returns and macro data."""
    levels: tuple[SeriesName, ...] | None = None
    """The series that are rescaled to keep their growth. By default those that the settings read
    as levels, and any other that is positive and rises steadily through its history."""


class IntakeBlock(Section):
    filings: FilingSettings = FilingSettings()
    """When a quarter counts as complete."""
    checks: CheckSettings = CheckSettings()
    """The thresholds of warnings."""
    roll_forward: RollForward | None = None
    """Move the scenarios on to the latest quarter, leaving their files. Off without this table."""
    corrections: tuple[Correction, ...] = ()
    """Filed values that are known to be wrong."""
    breaks: tuple[Break, ...] = ()
    """Changes of definition in a series."""
    waivers: tuple[Waiver, ...] = ()
    """Warnings that have been looked into and accepted."""
