"""Settings of the companion papers' time-series models."""

from creditstress.settings.base import Section


class LiteratureBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""
