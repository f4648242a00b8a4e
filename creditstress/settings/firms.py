"""Settings of the firm-level models."""

from creditstress.settings.base import Section


class FirmsBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""
