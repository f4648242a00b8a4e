"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from creditstress.audit.layout import Layout
from creditstress.errors import CreditStressError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` once it is written."""
    partial = path.parent / f".{path.name}.{os.getpid()}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise CreditStressError(
            f"{path} cannot be written: {error.strerror}. Close it if another program has it "
            "open, or choose another place with --output."
        ) from None


def require_suffix(path: Path, *suffixes: str) -> None:
    """A slip in --output must not overwrite settings or data."""
    if path.suffix.lower() not in suffixes:
        raise CreditStressError(f"{path}: give --output a file name that ends in {suffixes[0]}.")


def require_outside_inputs(path: Path, project: Path) -> None:
    layout = Layout(project.resolve())
    for kept in (layout.landing, layout.store, layout.releases):
        if path.resolve().is_relative_to(kept):
            raise CreditStressError(
                f"{path} is inside the project's {kept.name}/, which must stay as it is. Choose "
                "another place with --output."
            )
