"""current.duckdb and report.html, the copies that people open: which release each one shows."""

import errno
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from creditstress.audit.layout import DATABASE, REPORT, Layout
from creditstress.audit.seals import Document, checksum_path, file_digest, read_sealed
from creditstress.audit.warehouse import write_ahead_log
from creditstress.errors import StoreError
from resources.files import write_sealed


def stale_marker(copy: Path) -> Path:
    """A note beside the copy, for those who open it and did not see the refresh."""
    return copy.with_name(f"{copy.name}.STALE.txt")


def _recorded(layout: Layout) -> Document:
    try:
        return dict(read_sealed(layout.copies)["copies"])
    except StoreError:
        return {}


def _stated(checksum: Path) -> str:
    return checksum.read_text(errors="replace")[:64]


def published_hashes(layout: Layout, copy: Path) -> dict[str, str]:
    """Each SHA-256 that the copy was given, with its release. Format 1 has only the checksums."""
    hashes = dict(_recorded(layout).get(copy.name, {}))
    name = REPORT if copy == layout.current_report else DATABASE
    for checksum in layout.releases.glob(f"*/{checksum_path(Path(name))}"):
        if checksum.parent.name not in hashes.values():
            hashes[_stated(checksum)] = checksum.parent.name
    return hashes


def release_shown(layout: Layout, copy: Path) -> str | None:
    """The release of which this is an unchanged copy, if any."""
    if write_ahead_log(copy).exists() or write_ahead_log(copy.resolve()).exists():
        return None
    return published_hashes(layout, copy).get(file_digest(copy))


def renew(
    layout: Layout, manifest: Document, copy: Path, source: Path, replace: Callable[[], None]
) -> None:
    """Call `replace` unless the copy shows this release already. If that fails, leave a note.

    The release is published by now, and stays so although Windows replaces no file that is open.
    """
    shown = None
    with suppress(OSError):
        shown = release_shown(layout, copy)
    try:
        if shown != manifest["release_id"]:
            recorded, sha256 = _recorded(layout), _stated(checksum_path(source))
            recorded.setdefault(copy.name, {})[sha256] = manifest["release_id"]
            write_sealed(layout.copies, {"copies": recorded})
            replace()
    except OSError as error:
        state = f"is stale: it still shows run {shown}" if shown else "may be stale"
        cause, remedy = error.strerror or str(error), "Put that right"
        if isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY):
            cause, remedy = "it is open in another program, or read-only", "Close it"
        stale_marker(copy).write_text(
            f"{copy.name} {state}. Run {manifest['run_id']} is published, but could not replace "
            f"it ({cause}). {remedy} and refresh again; until then, read "
            f"{source.relative_to(layout.root)}.\n",
            encoding="utf-8",
        )
    else:
        with suppress(PermissionError):
            stale_marker(copy).unlink(missing_ok=True)
