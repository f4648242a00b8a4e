"""Writing a file so that it is either whole or absent, whenever the process dies."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from creditstress.audit.seals import (
    Document,
    checksum_line,
    checksum_path,
    file_digest,
    sealed_bytes,
)

PARTIAL = ".partial"
# Windows cannot replace a file while a reader or a virus scanner has it open, if only for a moment.
_PAUSES = (0.02, 0.1, 0.4)


def partial_beside(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{uuid.uuid4().hex}{PARTIAL}")


def commit(partial: Path, path: Path, durable: bool = True) -> None:
    """Move a finished file into place. A `durable` one reaches the disk before it is named."""
    if durable:
        with partial.open("r+b") as stream:
            os.fsync(stream.fileno())
    path.parent.mkdir(parents=True, exist_ok=True)
    for pause in _PAUSES:
        try:
            partial.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    partial.replace(path)


@contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[Path]:
    """A path to write, which becomes `path` if the block ends well."""
    partial = partial_beside(path)
    try:
        yield partial
        commit(partial, path, durable)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def replacing_with_checksum(path: Path, durable: bool = True) -> Iterator[Path]:
    """As `replacing`. The checksum is written first, so a file is never there without one."""
    with replacing(path, durable) as partial:
        yield partial
        with replacing(checksum_path(path), durable) as line:
            line.write_bytes(checksum_line(file_digest(partial), path.name))


def write_sealed(path: Path, document: Document, durable: bool = True) -> None:
    with replacing(path, durable) as partial:
        partial.write_bytes(sealed_bytes(document, indent=1 if durable else None))
