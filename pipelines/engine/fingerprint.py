"""All that a step's result depends on: inputs, settings, source code and library versions."""

import dataclasses
import hashlib
import importlib.metadata
import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from assets.step import Step
from creditstress.audit.documents import changes
from creditstress.audit.seals import Document, digest
from creditstress.tables.schema import Table

SOURCE_ROOT = Path(__file__).parents[2]
# The libraries that can change a number or a verdict, by the name that imports them.
LIBRARIES = {
    "duckdb": "duckdb",
    "great_expectations": "great-expectations",
    "numpy": "numpy",
    "openpyxl": "openpyxl",
    "pandas": "pandas",
    "pyarrow": "pyarrow",
    "python_calamine": "python-calamine",
    "scipy": "scipy",
    "sklearn": "scikit-learn",
    "statsmodels": "statsmodels",
    "xlrd": "xlrd",
}
_BUILT_ON = {"sklearn": {"scipy"}, "statsmodels": {"scipy"}}
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


@cache
def library_version(distribution: str) -> str:
    return importlib.metadata.version(distribution)


def _hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:16]


@cache
def _scan(module: str) -> tuple[dict[str, str], frozenset[str]]:
    """The hashes of one of our modules and of the data files it names, and what it imports."""
    path = SOURCE_ROOT.joinpath(*module.split(".")).with_suffix(".py")
    if not module.startswith(("creditstress.", "quality.", "assets.")) or not path.is_file():
        return {}, frozenset()
    text = path.read_text(encoding="utf-8")
    imports = set()
    for package, names, plain in _IMPORT.findall(text):
        imports |= {package or plain, *(f"{package}.{n}" for n in re.findall(r"\w+", names))}
    files = [path, *(data for data in _data_files(path.parent) if data.name in text)]
    return {f.relative_to(SOURCE_ROOT).as_posix(): _hash(f) for f in files}, frozenset(imports)


@cache
def _data_files(folder: Path) -> list[Path]:
    files = (path for path in folder.rglob("*.*") if path.is_file())
    return [path for path in files if path.suffix not in (".py", ".pyc")]


@cache
def _reach(roots: frozenset[str]) -> tuple[dict[str, str], frozenset[str]]:
    """The source files that `roots` import, however indirectly, and the libraries."""
    seen, waiting = set(roots), list(roots)
    code: dict[str, str] = {}
    while waiting:
        files, imports = _scan(waiting.pop())
        code |= files
        waiting += imports - seen
        seen |= imports
    used = {"numpy", "pandas"} | ({name.partition(".")[0] for name in seen} & set(LIBRARIES))
    libraries = used.union(*(_BUILT_ON.get(name, ()) for name in used))
    return dict(sorted(code.items())), frozenset(LIBRARIES[name] for name in libraries)


def report_source() -> str:
    files = (SOURCE_ROOT / "creditstress" / "report").rglob("*.*")
    return digest(sorted(_hash(path) for path in files if path.suffix != ".pyc" and path.is_file()))


def _shape(table: Table) -> list[Any]:
    columns = [(c.name, c.kind, c.low, c.high, c.nullable, c.optional) for c in table.columns]
    return [table.name, columns, table.key]


def _plain(value: Any, modules: set[str]) -> Any:
    """`value` as JSON. The modules whose code comes with it are added to `modules`."""
    if isinstance(value, Table):
        return f"table {value.name} {digest(_shape(value))[:16]}"
    if isinstance(value, BaseModel):
        modules.add(type(value).__module__)
        return {name: _plain(part, modules) for name, part in value}
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        modules.add(type(value).__module__)
        return {f.name: _plain(getattr(value, f.name), modules) for f in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(name): _plain(part, modules) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part, modules) for part in value]
    if isinstance(value, set | frozenset):
        return sorted(_plain(part, modules) for part in value)
    if callable(value):
        modules.add(value.__module__)
        return f"{value.__module__}.{value.__qualname__}"
    return value if value is None or isinstance(value, str | int | float) else str(value)


def recipe(step: Step) -> Document:
    """Everything but the inputs' content."""
    modules = {"creditstress.tables.schema"}
    if step.rules or step.suite:
        modules.add("quality.declared")
    described = {
        "function": _plain(step.function, modules),
        "arguments": _plain(step.arguments, modules),
        "declarations": digest([_plain(step.assets, modules), _plain(step.rules, modules)]),
    }
    code, libraries = _reach(frozenset(modules))
    versions = {name: library_version(name) for name in sorted(libraries)}
    return described | {"code": code, "libraries": versions}


def differences(before: Document, after: Document, keys: Mapping[str, str]) -> Iterable[str]:
    """In words, how two recipes differ. `keys` gives each argument's name in the settings."""
    for name, _, _ in changes(before["arguments"], after["arguments"]):
        argument, dot, inner = name.partition(".")
        yield f"setting {keys.get(argument, argument)}{dot}{inner}"
    yield from (f"code {name}" for name, _, _ in changes(before["code"], after["code"]))
    for name, old, new in changes(before["libraries"], after["libraries"]):
        yield f"library {name} ({old} → {new})"
    if (before["function"], before["declarations"]) != (after["function"], after["declarations"]):
        yield "its tables or checks"
