"""Recomputing a run with a program other than the installed one, when the user asks for that."""

import json
import os
import subprocess
import sys
import zipfile
from collections.abc import Callable
from pathlib import Path

from creditstress.audit import manifests
from creditstress.audit.layout import Layout
from creditstress.audit.seals import Document
from creditstress.errors import CreditStressError, StoreError
from pipelines.engine.software import PACKAGES


def original_code(layout: Layout, manifest: Document) -> Path:
    """The zip of the source that was archived with the run."""
    if source := manifests.archived_software(manifest).get("source"):
        return layout.archived(source)
    raise StoreError(
        f"Run {manifest['run_id']} is of storage format 1, which kept no copy of the program. Give "
        f"--code PATH, with the wheel or source folder of the creditstress {manifest['version']} "
        "that made it."
    )


def source_folder(code: Path, spare: Path) -> Path:
    """The folder that holds the program's packages. A wheel or zip is unpacked into `spare`."""
    folder = code.absolute()
    if code.is_file():
        try:
            with zipfile.ZipFile(code) as packed:
                packed.extractall(folder := spare)
        except OSError:
            raise
        except Exception as error:  # zipfile and zlib have many ways to say that a file is damaged
            raise CreditStressError(f"{code} is not a whole wheel or zip file ({error}).") from None
        if len(inner := list(spare.glob("*"))) == 1:  # as a zip of a repository has it
            folder = inner[0]
    if not all((folder / package / "__init__.py").is_file() for package in PACKAGES):
        raise CreditStressError(
            f"{code} is not the program. Give --code a wheel of creditstress, or the folder that "
            f"holds its packages ({', '.join(PACKAGES)})."
        )
    return folder


def recompute_with(
    source: Path, layout: Layout, run_id: str, folder: Path, progress: Callable[[str], None]
) -> Document:
    """The `version`, `steps` and `problems` of the rerun, whose tables are stored in `folder`."""
    script, log = Path(__file__).with_name("rerun.py"), folder / "errors.txt"
    # -B writes no cache into the source folder, and -P keeps the script's folder off the path.
    command = [sys.executable, "-B", "-P", script, source, layout.root.absolute(), run_id, folder]
    with (
        log.open("wb") as errors,
        subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            encoding="utf-8",
            errors="replace",
        ) as child,
    ):
        try:
            for line in child.stdout or ():
                progress(line.strip())
        except BaseException:
            child.kill()
            raise
    if child.returncode or not (folder / "rerun.json").exists():
        said = log.read_text("utf-8", "replace").strip().rpartition("\n")[2]
        raise CreditStressError(
            f"That program could not be run here ({said or f'exit status {child.returncode}'}). "
            "It may need the Python and the packages of its time: see docs/audit.md."
        )
    return dict(json.loads((folder / "rerun.json").read_bytes()))
