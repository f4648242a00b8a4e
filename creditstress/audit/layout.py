"""Where things lie in a project folder. Nothing stored names the folder, so it can be moved."""

from dataclasses import dataclass
from pathlib import Path

SETTINGS_FILE = "creditstress.toml"
DATABASE = "release.duckdb"
REPORT = "report.html"


@dataclass(frozen=True)
class Layout:
    root: Path

    @property
    def settings_file(self) -> Path:
        return self.root / SETTINGS_FILE

    @property
    def landing(self) -> Path:
        return self.root / "landing"

    @property
    def store(self) -> Path:
        """The audit record. All else but the settings and landing/ can be rebuilt from it."""
        return self.root / "store"

    @property
    def runs(self) -> Path:
        return self.store / "runs"

    @property
    def pointer(self) -> Path:
        return self.store / "current.json"

    @property
    def annotations(self) -> Path:
        return self.store / "annotations.json"

    @property
    def register(self) -> Path:
        """The hash of every manifest ever written, so that none can vanish unnoticed."""
        return self.store / "register.json"

    @property
    def copies(self) -> Path:
        """The hashes that current.duckdb and the report have had, each with its release."""
        return self.store / "copies.json"

    @property
    def releases(self) -> Path:
        return self.root / "releases"

    @property
    def current_database(self) -> Path:
        """The stable path for analysts' own tools."""
        return self.root / "current.duckdb"

    @property
    def current_report(self) -> Path:
        return self.root / REPORT

    @property
    def scratch(self) -> Path:
        """Caches, unfinished runs and Dagster's storage. Deleting it loses only time."""
        return self.root / ".creditstress"

    def manifest(self, run_id: str) -> Path:
        return self.runs / f"{run_id}.json"

    def archived(self, sha256: str) -> Path:
        return self.store / "files" / sha256[:2] / sha256

    def table(self, content_hash: str) -> Path:
        return self.store / "tables" / content_hash[:2] / f"{content_hash}.parquet"
