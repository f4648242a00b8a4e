"""Settings of scenario generation."""

from creditstress.settings.base import Section


class ScenariosBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""
