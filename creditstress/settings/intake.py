"""Settings of checks, corrections and waivers."""

from creditstress.settings.base import Section


class IntakeBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""
