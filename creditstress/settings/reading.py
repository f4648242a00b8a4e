"""Settings of reading files and deriving series."""

from creditstress.settings.base import Section


class ReadingBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""
