"""Settings of backtests and challenger models."""

from creditstress.settings.base import Section


class ChallengerSettings(Section):
    models: tuple[str, ...] = ("ar2", "arx_signed", "inflow", "recommended")
    """The challengers that are fitted, projected and backtested, at the headline λ."""


class ValidationBlock(Section):
    """The top-level tables that this block adds to creditstress.toml."""

    challengers: ChallengerSettings = ChallengerSettings()
    """Models that run beside the paper's."""
