"""Finds the sections' modules, and keeps a fault in one from spoiling the others."""

import importlib
import pkgutil
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from types import ModuleType

from creditstress.errors import CreditStressError
from creditstress.release import Release
from creditstress.report import sections
from creditstress.report.blocks import Block, Text
from creditstress.report.headline import has_rows

# The page is made during publication, and a fault in a chart must not hold back sound results.
_FAULTS = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, CreditStressError)


class SectionWarning(UserWarning):
    """A section could not be drawn. The page says so in its place."""


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    blocks: list[Block]


def _present(release: Release) -> Iterator[tuple[str, ModuleType]]:
    names = [found.name for found in pkgutil.iter_modules(sections.__path__)]
    modules = {name: importlib.import_module(f"{sections.__name__}.{name}") for name in names}
    for name, module in sorted(modules.items(), key=lambda item: (item[1].ORDER, item[0])):
        if all(has_rows(release, table.name) for table in module.TABLES):
            yield name, module


def _admit(module: ModuleType, error: Exception) -> str:
    message = (
        f'The section "{module.TITLE}" could not be drawn ({error!r}). This is a fault in '
        "creditstress; the release's tables are not affected."
    )
    warnings.warn(message, SectionWarning, stacklevel=3)
    return message


def sections_of(release: Release) -> Iterator[Section]:
    """The sections that have something to show, in the order of the page."""
    for name, module in _present(release):
        try:
            blocks = list(module.blocks(release))
        except _FAULTS as error:
            blocks = [Text(_admit(module, error), "warning")]
        if blocks:
            yield Section(name, module.TITLE, blocks)


def findings_of(release: Release) -> Iterator[tuple[str, str]]:
    """What the sections offer to the summary."""
    for _, module in _present(release):
        try:
            if hasattr(module, "finding") and (finding := module.finding(release)):
                label, sentence = finding
                yield f"{label.rstrip('.:')}.", sentence
        except _FAULTS as error:
            yield "", _admit(module, error)
