"""Settings of the household model."""

from creditstress.settings.base import Section


class HouseholdsBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""
