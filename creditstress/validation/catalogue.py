"""Finds the challengers by name."""

import importlib
import pkgutil

from creditstress.cdm.projection import MODELS
from creditstress.challengers import models as our_models
from creditstress.challengers.interface import Challenger
from creditstress.errors import SettingsError, suggestion
from creditstress.literature import models as papers_models
from creditstress.losses.model import RECOMMENDED
from creditstress.settings.root import Settings


def offered(settings: Settings) -> dict[str, Challenger]:
    """Every challenger, with its options taken from `settings`."""
    found: dict[str, Challenger] = {}
    for package in (our_models, papers_models):
        for entry in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            found |= importlib.import_module(entry.name).challengers(settings)
    return dict(sorted(found.items()))


def _require(name: str, known: list[str], setting: str) -> None:
    if name not in known:
        raise SettingsError(
            f'creditstress.toml: {setting} is "{name}", which is not a model to use there.'
            f"{suggestion(name, known)} Choose from {', '.join(known)}."
        )


def chosen(settings: Settings) -> dict[str, Challenger]:
    """Those that the project lists, and the headline model when it is a challenger.

    The loss model may be named too, but has steps of its own.
    """
    known = offered(settings)
    for name in settings.challengers.models:
        _require(name, [*known, RECOMMENDED], "an entry of challengers.models")
    headline = settings.projection.headline_model
    _require(headline, [*MODELS, *known, RECOMMENDED], "projection.headline_model")
    wanted = {*settings.challengers.models, headline}
    for overlay in settings.overlays:
        if overlay.model is not None:
            _require(overlay.model, [*MODELS, *sorted(wanted - {*MODELS})], "an overlay's model")
    return {name: model for name, model in known.items() if name in wanted}
