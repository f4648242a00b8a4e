"""The landing folder, and the archive that keeps each of its files under its hash."""

import hashlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from creditstress.audit.layout import Layout
from creditstress.audit.seals import Document, file_digest, read_sealed
from creditstress.errors import InputError, StoreError
from creditstress.readers.prefetch import ahead
from resources.files import commit, partial_beside, replacing, write_sealed

# Smaller files are hashed at every run. Larger ones are trusted while their size, inode and both
# times are unchanged, so that a new quarter does not read every old RAPID2 file again.
_REMEMBERED_FROM = 16 * 2**20
_CLOCK_GRAIN_NS = 2 * 10**9
_NOT_DATA = ("thumbs.db", "desktop.ini", "__macosx")


def is_ignored(name: str) -> bool:
    """Hidden files, Excel's lock files and what file managers leave behind."""
    return name.startswith((".", "~$")) or name.lower() in _NOT_DATA


def landing_files(layout: Layout) -> Iterator[tuple[str, Path]]:
    """Each file's name from the project folder, and its path, in order of name."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.")

    if not layout.landing.is_dir():
        return
    found = []
    for folder, folders, files in os.walk(layout.landing, onerror=refuse, followlinks=True):
        folders[:] = [name for name in folders if not is_ignored(name)]
        found += [Path(folder, name) for name in files if not is_ignored(name)]
    for name, path in sorted((path.relative_to(layout.root).as_posix(), path) for path in found):
        if not name.isprintable() and name != name.encode(errors="replace").decode():
            raise InputError(f"The name of {name!a} is not valid Unicode. Rename the file.")
        if not path.is_file():
            raise InputError(f"{name} is a broken link or not a file. Mend or remove it.")
        yield name, path


def signature(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def _copied(source: BinaryIO, copy: BinaryIO) -> Iterator[bytes]:
    while block := source.read(2**22):
        copy.write(block)
        yield block


def keep_bytes(layout: Layout, content: bytes) -> str:
    """Keep them as a file of the archive, or mend its damaged copy, and give their hash."""
    path = layout.archived(sha256 := hashlib.sha256(content).hexdigest())
    if not path.is_file() or path.read_bytes() != content:
        with replacing(path) as partial:
            partial.write_bytes(content)
    return sha256


class Archive:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._memory_file = layout.scratch / "hashes.json"
        try:
            self._remembered: Document = read_sealed(self._memory_file)["files"]
        except StoreError:
            self._remembered = {}

    def _recall(self, path: Path) -> str | None:
        entry = self._remembered.get(os.path.relpath(path, self._layout.root))
        return entry["sha256"] if entry and entry["signature"] == signature(path) else None

    def _remember(self, path: Path, sha256: str, seen: list[int]) -> None:
        if seen[0] >= _REMEMBERED_FROM:
            name = os.path.relpath(path, self._layout.root)
            self._remembered[name] = {"sha256": sha256, "signature": seen}
            write_sealed(self._memory_file, {"files": self._remembered}, durable=False)

    def digest(self, path: Path) -> str:
        return self._recall(path) or file_digest(path)

    def holds(self, sha256: str) -> bool:
        path = self._layout.archived(sha256)
        if not path.is_file():
            return False
        if self._recall(path) == sha256:
            return True
        seen = signature(path)
        if whole := file_digest(path) == sha256:
            self._remember(path, sha256, seen)
        return whole

    def add(self, path: Path) -> str:
        """Keep the file, or mend its damaged copy, and give its hash."""
        seen = signature(path)
        known = self.digest(path) if seen[0] < _REMEMBERED_FROM else self._recall(path)
        if known and self.holds(known):
            return known
        began = time.time_ns()
        partial, hashed = partial_beside(self._layout.store / "files" / "new"), hashlib.sha256()
        try:
            with path.open("rb") as source, partial.open("wb") as copy:
                for block in ahead(_copied(source, copy)):
                    hashed.update(block)
            if signature(path) != seen:
                raise InputError(f"{path} changed while it was being read. Refresh again.")
            sha256 = hashed.hexdigest()
            commit(partial, kept := self._layout.archived(sha256))
        finally:
            partial.unlink(missing_ok=True)
        self._remember(kept, sha256, signature(kept))
        # On a coarse clock a file this fresh could change again and keep its times.
        if began - seen[2] > _CLOCK_GRAIN_NS or seen[2] % 10**7:
            self._remember(path, sha256, seen)
        return sha256
