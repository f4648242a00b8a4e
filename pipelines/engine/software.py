"""Which program and libraries make a run, and the copy of them that is kept with it."""

import hashlib
import io
import math
import platform
import re
import sys
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from creditstress.audit.layout import Layout
from creditstress.audit.seals import Document
from pipelines.engine.fingerprint import LIBRARIES, SOURCE_ROOT, library_version
from pipelines.version import version
from resources.archive import keep_bytes

PACKAGES = ("assets", "creditstress", "pipelines", "quality", "resources")


@cache
def arithmetic() -> str:
    """The processor's routines for linear algebra, and a hash of how this machine rounds."""
    values = np.arange(1, 4097) / 1013
    matrix = np.sin(values**2).reshape(64, 64)
    results = [matrix @ matrix, np.linalg.eigvalsh(matrix), np.exp(values), np.log(values)]
    results += [np.array(list(map(f, values))) for f in (math.exp, math.log, math.sin, math.erf)]
    rounding = hashlib.sha256(b"".join(result.tobytes() for result in results)).hexdigest()
    kernels = (found.get("architecture") for found in threadpool_info())
    return f"{next(filter(None, kernels), 'unnamed')} {rounding[:8]}"


def environment() -> Document:
    names = sorted([*LIBRARIES.values(), "dagster"])
    return {
        "version": version(),
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "arithmetic": arithmetic(),
        "libraries": {name: library_version(name) for name in names},
    }


@cache
def source_zip(root: Path, release: str) -> bytes:
    """The program, as a zip whose bytes depend on nothing but the files' names and content."""
    declaration = f'[project]\nname = "creditstress"\nversion = "{release}"\n'
    files = {"pyproject.toml": declaration.encode()}
    for package in PACKAGES:
        for path in (root / package).rglob("*.*"):
            name = path.relative_to(root).as_posix()
            if "/." not in name and "__pycache__" not in name and path.is_file():
                files[name] = path.read_bytes().replace(b"\r\n", b"\n")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as source:  # not compressed, since zlib's versions differ
        for name, content in sorted(files.items()):
            member = zipfile.ZipInfo(name)
            member.create_system, member.external_attr = 3, 0o644 << 16
            source.writestr(member, content)
    return packed.getvalue()


def source_hash() -> str:
    return hashlib.sha256(source_zip(SOURCE_ROOT, version())).hexdigest()


def requirements() -> str:
    """Every installed package with its version, in the form that `pip install -r` reads.

    They are taken from the folders' names, which is far quicker than parsing each one's metadata.
    """
    installed: dict[str, str] = {}
    for folder in sys.path:
        for record in Path(folder).glob("*-*.dist-info"):
            name, _, number = record.stem.rpartition("-")
            installed.setdefault(re.sub(r"[-_.]+", "-", name).lower(), number)
    installed.pop("creditstress", None)
    return "".join(f"{name}=={number}\n" for name, number in sorted(installed.items()))


def archive_software(layout: Layout) -> Document:
    """Keep the source and the list of packages, and give the manifest's entries about them."""
    kept = {
        "source": keep_bytes(layout, source_zip(SOURCE_ROOT, version())),
        "requirements": keep_bytes(layout, requirements().encode()),
    }
    return environment() | {"software": kept}
