"""A project's steps, joined up and put in order."""

import graphlib
import importlib
import pkgutil
from collections.abc import Iterable
from types import ModuleType
from typing import Self

from assets import stages
from assets.step import EachFile, Every, Files, Input, InputStep, Step
from creditstress.errors import SettingsError, suggestion
from creditstress.settings.root import Settings
from creditstress.tables.audit import LANDING_FILES
from creditstress.tables.schema import Table

SETTINGS_ASSET = "landing/settings"


def _named(source: Input) -> tuple[str, ...]:
    """The assets that an input names outright."""
    if isinstance(source, Files | EachFile):
        return (f"landing/{source.folder}",)
    if isinstance(source, Every):
        return ()
    return (source,) if isinstance(source, str) else source


class Graph:
    """`steps` is in an order that can be run. `sources` gives each input's assets, by step."""

    def __init__(self, steps: Iterable[Step]) -> None:
        given = list(steps)
        self.folders = sorted(
            {
                s.folder
                for step in given
                for s in step.inputs.values()
                if isinstance(s, Files | EachFile)
            }
        )
        self.landing = [SETTINGS_ASSET, *(f"landing/{folder}" for folder in self.folders)]
        self.tables: dict[str, Table] = dict.fromkeys(self.landing, LANDING_FILES)
        self.producer: dict[str, Step] = {}
        self.by_name = {step.name: step for step in given}
        for step in given:
            self.tables |= step.assets
            self.producer |= dict.fromkeys(step.assets, step)
        self._require_distinct(given)
        self.sources = {
            step.name: {name: self._resolve(step, source) for name, source in step.inputs.items()}
            for step in given
        }
        order = graphlib.TopologicalSorter({step.name: self._parents(step) for step in given})
        self.steps = [self.by_name[name] for name in order.static_order()]

    def _require_distinct(self, given: list[Step]) -> None:
        assets = sum(len(step.outputs) for step in given)
        names = {table.name for table in self.tables.values()}
        distinct = (len(self.by_name), len(self.producer), len(names))
        if distinct != (len(given), assets, len(set(self.tables.values()))):
            raise ValueError("two steps, assets or tables of the graph share a name")

    def _resolve(self, step: Step, source: Input) -> tuple[str, ...]:
        if isinstance(source, Every):
            holders = (key for key, table in self.tables.items() if table == source.table)
            return tuple(sorted(key for key in holders if key not in step.assets))
        for key in _named(source):
            if key not in self.tables:
                raise SettingsError(
                    f"creditstress.toml turns on {step.name}, which needs {key}, but not the "
                    "block that makes it. Turn that on, or this off."
                )
        return _named(source)

    def upstream(self, step: Step) -> list[str]:
        """The assets that the step reads."""
        return sorted({key for keys in self.sources[step.name].values() for key in keys})

    def _parents(self, step: Step) -> list[str]:
        return [self.producer[key].name for key in self.upstream(step) if key in self.producer]

    def before_the_models(self) -> Self:
        """The steps that read, check and prepare inputs without any model's result."""
        kept: list[Step] = []
        available = set(self.landing)
        for step in self.steps:
            needs = {key for source in step.inputs.values() for key in _named(source)}
            if isinstance(step, InputStep) and needs <= available:
                kept.append(step)
                available |= set(step.assets)
        return type(self)(kept)


def stage_modules() -> list[ModuleType]:
    names = sorted(module.name for module in pkgutil.iter_modules(stages.__path__))
    return [importlib.import_module(f"{stages.__name__}.{name}") for name in names]


def build_graph(settings: Settings) -> Graph:
    declared = (step for module in stage_modules() for step in module.steps(settings))
    graph = Graph(step.bound(settings) for step in declared)
    _require_named_things(graph, settings)
    return graph


def _require_named_things(graph: Graph, settings: Settings) -> None:
    """An entry that names nothing would otherwise do nothing, silently."""
    feeds = [step.feed.name for step in graph.steps if step.feed]
    entries = (settings.corrections, settings.breaks, settings.sources, settings.downloads)
    for feed in (entry.feed for listed in entries for entry in listed):
        if feed not in feeds:
            raise SettingsError(
                f'creditstress.toml names the feed "{feed}", which the project does not have.'
                f"{suggestion(feed, feeds)}"
            )
    rules = [rule for step in graph.steps for rule in step.rules]
    warnings = {"all_files_read", "returns_on_time", *(r.name for r in rules if not r.blocking)}
    for waiver in settings.waivers:
        if waiver.check not in warnings:
            raise SettingsError(
                f'creditstress.toml waives "{waiver.check}", which is not a warning of this '
                f"project. Blocking checks cannot be waived.{suggestion(waiver.check, warnings)}"
            )
