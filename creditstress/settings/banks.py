"""Settings of bank solvency and second-round effects."""

from creditstress.settings.base import Section


class BanksBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""
