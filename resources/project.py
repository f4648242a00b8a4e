"""A project folder: its settings, and the lock that lets one writer in at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from creditstress.audit.layout import SETTINGS_FILE, Layout
from creditstress.errors import SettingsError, StoreError
from creditstress.settings.text import require_within_limit

if TYPE_CHECKING:
    from creditstress.settings.root import Settings


class Project(Layout):
    def __init__(self, root: str | Path) -> None:
        super().__init__(Path(root).absolute())

    def settings_bytes(self) -> bytes:
        if not self.settings_file.is_file():
            raise SettingsError(
                f"{self.root} has no {SETTINGS_FILE}. Name a project folder, or start one with "
                "`creditstress init`."
            )
        require_within_limit(self.settings_file.stat().st_size, SETTINGS_FILE)
        return self.settings_file.read_bytes()

    def settings(self) -> "Settings":
        from creditstress.settings.load import parse_settings

        return parse_settings(self.settings_bytes())

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The operating system releases the lock if the process dies."""
        from filelock import FileLock, Timeout

        self.scratch.mkdir(exist_ok=True)
        lock = FileLock(self.scratch / "lock", timeout=0, thread_local=False)
        try:
            lock.acquire()
        except Timeout:
            raise StoreError(
                f"Another refresh is already running in {self.root}. Try again when it has ended."
            ) from None
        try:
            yield
        finally:
            lock.release()
