"""Files that show when they have been altered."""

import hashlib
import json
from pathlib import Path
from typing import Any

from creditstress.errors import StoreError

Document = dict[str, Any]


def digest(value: Any) -> str:
    """The SHA-256 of a JSON value."""
    return hashlib.sha256(json.dumps(value, separators=(",", ":")).encode()).hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _closing(body: bytes) -> bytes:
    return f',\n "sha256": "{hashlib.sha256(body).hexdigest()}"\n}}\n'.encode()


def sealed_bytes(document: Document, indent: int | None = 1) -> bytes:
    """JSON whose last entry, `sha256`, is the hash of all the bytes before that entry's comma."""
    entries = {name: value for name, value in document.items() if name != "sha256"}
    body = json.dumps(entries, indent=indent).encode().removesuffix(b"}").rstrip()
    return body + _closing(body)


def read_sealed(path: Path) -> Document:
    """The document, provided that every byte is as `sealed_bytes` wrote it."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise StoreError(f"{path} is missing. Restore it from a backup.") from None
    body = data[: -len(_closing(b""))]
    if data != body + _closing(body):
        raise StoreError(f"{path} does not match its checksum. Restore it from a backup.")
    return dict(json.loads(data))


def checksum_path(path: Path) -> Path:
    return path.with_name(path.name + ".sha256")


def checksum_line(sha256: str, name: str) -> bytes:
    """The line that `sha256sum --check` reads."""
    return f"{sha256}  {name}\n".encode()


def is_whole(path: Path) -> bool:
    """Whether the file exists and matches the checksum beside it."""
    try:
        return checksum_path(path).read_bytes() == checksum_line(file_digest(path), path.name)
    except FileNotFoundError:
        return False
