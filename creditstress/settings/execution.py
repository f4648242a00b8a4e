"""Settings of where and when the graph runs."""

from creditstress.settings.base import Section


class ExecutionBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""
