"""What each step gave the last time that it had the same inputs, settings, code and libraries."""

from pathlib import Path

from creditstress.audit.layout import Layout
from creditstress.audit.seals import Document, read_sealed
from creditstress.errors import StoreError
from resources.files import write_sealed
from resources.store import Store


class Memo:
    def __init__(self, layout: Layout, store: Store) -> None:
        self.folder = layout.scratch / "memo"
        self._store = store

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.json"

    def recall(self, key: str) -> Document | None:
        """The entry's `outputs` and `verdicts`, if it and all its tables are whole."""
        try:
            entry = read_sealed(self._path(key))
        except StoreError:
            return None
        whole = all(self._store.holds(made["hash"]) for made in entry["outputs"].values())
        return entry if whole and entry["key"] == key else None

    def keep(self, key: str, outputs: Document, verdicts: list[Document]) -> None:
        entry = {"key": key, "outputs": outputs, "verdicts": verdicts}
        write_sealed(self._path(key), entry, durable=False)
