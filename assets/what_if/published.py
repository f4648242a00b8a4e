"""A release, read asset by asset."""

from contextlib import suppress
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version

import pandas as pd

from assets.graph import Graph, stage_modules
from creditstress.audit.layout import Layout
from creditstress.audit.manifests import FORMAT_VERSION, outputs, stored_tables
from creditstress.audit.seals import Document
from creditstress.errors import InputError
from creditstress.landed import LandedFile
from creditstress.losses.model import RECOMMENDED
from creditstress.losses.roles import find_roles, named
from creditstress.series.paths import as_path, without_derived
from creditstress.settings.load import validate_settings
from creditstress.settings.root import Settings
from creditstress.tables.feeds import MACRO_SERIES, SCENARIO_SERIES
from resources.store import Store

# The tables of each bank's capital and of their sum, by the setting that turns them on.
_CAPITAL = {
    "banks": ("bank_capital", "bank_system_capital"),
    "short_form": ("short_form_capital", "short_form_system_capital"),
}


def graph_of(settings: Settings) -> Graph:
    """A block may have been turned off here, so the names in the settings are not checked."""
    return Graph(s.bound(settings) for module in stage_modules() for s in module.steps(settings))


class Published:
    def __init__(self, layout: Layout, manifest: Document) -> None:
        self.layout, self.manifest = layout, manifest
        self.settings = validate_settings(manifest["settings"])
        self._store, self._assets = Store(layout), outputs(manifest)
        self._tables = stored_tables(manifest)
        self._paths: dict[str, pd.DataFrame] = {}

    def asset(self, key: str) -> pd.DataFrame | None:
        return self._store.get(self._assets[key]["hash"]) if key in self._assets else None

    def has_rows(self, table: str) -> bool:
        return any(made["rows"] for made in self._assets.values() if made["table"] == table)

    def table(self, name: str) -> pd.DataFrame:
        frames = [self._store.get(found) for found in self._tables[name]]
        return frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)

    def files(self, folder: str) -> tuple[LandedFile, ...]:
        listed = sorted((entry["file"], entry["sha256"]) for entry in self.manifest["inputs"])
        own = (entry for entry in listed if entry[0].startswith(f"landing/{folder}/"))
        return tuple(LandedFile(name, sha, self.layout.archived(sha)) for name, sha in own)

    @property
    def by_another_version(self) -> bool:
        with suppress(PackageNotFoundError):
            made_by = self.manifest["format_version"], self.manifest.get("version")
            return made_by != (FORMAT_VERSION, version("creditstress"))
        return True

    @cached_property
    def findings(self) -> set[str]:
        """What the release's own checks found."""
        verdicts = (verdict for step in self.manifest["steps"] for verdict in step["verdicts"])
        return {found["message"] for verdict in verdicts for found in verdict["findings"]}

    @cached_property
    def model(self) -> str:
        """The headline model. Only the loss model reads write-offs alone."""
        alone = self.has_rows("loss_books") and not self.has_rows("segment_loans")
        return RECOMMENDED if alone else self.settings.projection.headline_model

    @cached_property
    def capital_tables(self) -> tuple[str, ...]:
        return next((t for key, t in _CAPITAL.items() if getattr(self.settings, key, None)), ())

    @cached_property
    def macro(self) -> pd.DataFrame:
        return self.table(MACRO_SERIES.name)

    @cached_property
    def roles(self) -> dict[str, str]:
        """The series that is output, unemployment and so on, whatever the model."""
        return named(
            find_roles(self.macro, {}, self.settings.roles, {}, self.settings.variables), "roles"
        )

    @cached_property
    def scenarios(self) -> dict[str, pd.DataFrame]:
        rows = self.table(SCENARIO_SERIES.name)
        return {str(name): own for name, own in rows.groupby("scenario")}

    def path(self, scenario: str) -> pd.DataFrame:
        """A scenario in levels, less its derived series."""
        if scenario not in self.scenarios:
            raise InputError(
                f'Run {self.manifest["run_id"]} has no scenario "{scenario}". '
                f"It has: {', '.join(self.scenarios) or 'none'}."
            )
        if scenario not in self._paths:
            whole = as_path(self.scenarios[scenario])
            self._paths[scenario] = without_derived(whole, self.macro, self.settings.derived)
        return self._paths[scenario]
