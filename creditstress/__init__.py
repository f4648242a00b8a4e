"""Credit stress testing: the models, readers and tables, with no orchestration.

The names in `__all__` are the public API; docs/python.md shows them at work. Each is imported
when it is first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from creditstress.api import Fit, WhatIf, filter_pd, fit_model, scenario_path, what_if
    from creditstress.errors import CreditStressError
    from creditstress.release import Release, open_release

__all__ = [
    "CreditStressError",
    "Fit",
    "Release",
    "WhatIf",
    "filter_pd",
    "fit_model",
    "open_release",
    "scenario_path",
    "what_if",
]
_MODULES = {"CreditStressError": "errors", "Release": "release", "open_release": "release"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
