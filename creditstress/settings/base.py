"""What every table of creditstress.toml has in common."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from creditstress import quarters

Quarter = Annotated[str, StringConstraints(pattern=quarters.PATTERN)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]

# Bounds are there to stop a slip from costing hours or overflowing, so they are generous.
LARGEST = 1e18
MOST_QUARTERS = 10_000
Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
"""A value in the data's own unit."""
Multiple = Annotated[float, Field(ge=0, le=1000)]
QuarterCount = Annotated[int, Field(ge=1, le=MOST_QUARTERS)]


@dataclass(frozen=True)
class Naming:
    """Marks a text as the name of a `kind` of thing, which the one rule for names then matches.

    The settings spell each name in one way, and the data take that spelling, so that a step can
    compare the two with `==`. A name that matches nothing is reported, unless the setting itself
    `defines` it. A `loose` name leaves the data as they are spelled: compare its `name_key`.
    """

    kind: str
    defines: bool = False
    loose: bool = False


BankName = Annotated[str, Naming("bank", loose=True)]
SegmentName = Annotated[Text, Naming("segment")]
SeriesName = Annotated[Text, Naming("series")]
ScenarioName = Annotated[Text, Naming("scenario")]


class Section(BaseModel):
    """A table of settings. The docstring under each field is its entry in the reference.

    A section must survive a round trip through JSON, because manifests store it that way.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class Judgement(Section):
    """An entry that overrides data or a model, and so says who decided and why."""

    author: Text
    """Who decided."""
    reason: Text
    """Why."""
