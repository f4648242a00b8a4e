"""Settings of backtests and challenger models."""

from creditstress.settings.base import Section


class ValidationBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""
