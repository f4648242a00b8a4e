"""Settings of the loss model."""

from typing import Literal, Self

from pydantic import model_validator

from creditstress.settings.base import Section, SegmentName, SeriesName

LoanKind = Literal["business", "construction", "commercial_property", "mortgage", "consumer"]
# Two forms of one thing, of which a project gives at most one.
ALTERNATIVES = (("output_growth", "output"), ("house_prices", "real_house_prices"))


class Roles(Section):
    output_growth: SeriesName | None = None
    """Real output's growth, annualised, in per cent."""
    output: SeriesName | None = None
    """Real output as a level, in place of its growth."""
    unemployment: SeriesName | None = None
    """The unemployment rate, in per cent."""
    inflation: SeriesName | None = None
    """Consumer price inflation, annual or annualised, in per cent."""
    short_rate: SeriesName | None = None
    """A policy or money-market rate, in per cent."""
    credit_spread: SeriesName | None = None
    """Corporate less government yields, in per cent."""
    house_prices: SeriesName | None = None
    """Nominal house prices, as a level."""
    real_house_prices: SeriesName | None = None
    """Real house prices as a level, in place of nominal ones. Inflation is added back."""
    commercial_property_prices: SeriesName | None = None
    """Nominal prices of commercial property, as a level."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        for one, other in ALTERNATIVES:
            if getattr(self, one) and getattr(self, other):
                raise ValueError(f"give {one} or {other}, not both")
        return self


class LossModelBlock(Section):
    """The top-level tables that the loss model adds to creditstress.toml."""

    roles: Roles = Roles()
    """The series that the loss model reads. One left out is looked for under its usual names."""
    segment_kinds: dict[SegmentName, LoanKind] = {}
    """What kind of loan each segment is. One left out is told from its name, if it can be."""
