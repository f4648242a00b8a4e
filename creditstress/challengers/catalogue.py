"""Finds the challengers by name."""

import importlib
import pkgutil

from creditstress.challengers import models
from creditstress.challengers.interface import Challenger
from creditstress.errors import SettingsError, suggestion
from creditstress.settings.root import Settings


def offered(settings: Settings) -> dict[str, Challenger]:
    """Every challenger, with its options taken from `settings`."""
    found: dict[str, Challenger] = {}
    for entry in pkgutil.iter_modules(models.__path__):
        found |= importlib.import_module(f"{models.__name__}.{entry.name}").challengers(settings)
    return dict(sorted(found.items()))


def chosen(settings: Settings) -> dict[str, Challenger]:
    """Those that the project lists, and the headline model when it is a challenger."""
    known = offered(settings)
    for name in settings.challengers.models:
        if name not in known:
            raise SettingsError(
                f'creditstress.toml: challengers.models names "{name}", which is not a challenger.'
                f"{suggestion(name, known)} Choose from {', '.join(known)}."
            )
    wanted = {*settings.challengers.models, settings.projection.headline_model}
    return {name: model for name, model in known.items() if name in wanted}
