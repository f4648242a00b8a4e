"""What every table of creditstress.toml has in common."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from creditstress import quarters

Quarter = Annotated[str, StringConstraints(pattern=quarters.PATTERN)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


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
