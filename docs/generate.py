"""Writes the reference pages from the declarations in the code. Run `make docs`."""

import ast
import importlib
import inspect
import itertools
import json
import pkgutil
import tomllib
import types
import typing
from collections.abc import Iterable, Iterator
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from creditstress import tables
from creditstress.settings.load import sections_in
from creditstress.settings.root import Settings
from creditstress.tables.schema import Column, Table

NOTICE = "<!-- `make docs` writes this page from the declarations in the code. -->"
DOCS = Path(__file__).parent
PACKAGES = ("creditstress", "assets", "quality", "pipelines")
WORDS = {bool: "true or false", int: "integer", float: "number", str: "text"}


def grid(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    names = list(header)
    lines = [names, ["---"] * len(names), *rows]
    cells = ([" ".join(cell.split()).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def type_words(annotation: typing.Any) -> str:
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return "quarter" if "Q[1-4]" in repr(parts[1:]) else type_words(parts[0])
    if origin is typing.Literal:
        return ", ".join(f"`{json.dumps(part)}`" for part in parts)
    if origin in (typing.Union, types.UnionType):
        return " or ".join(dict.fromkeys(type_words(p) for p in parts if p is not type(None)))
    if origin in (tuple, list):
        return f"list of {type_words(parts[0])}"
    if origin is dict:
        return f"table of {type_words(parts[1])}"
    return WORDS.get(annotation, getattr(annotation, "__name__", "value"))


def default_words(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = to_jsonable_python(field.get_default(call_default_factory=True))
    return "" if value in (None, [], {}) else f"`{json.dumps(value, ensure_ascii=False)}`"


def meanings(section: type[BaseModel]) -> dict[str, str]:
    """The docstring under each field. Pydantic can read them, but slows every command to do so."""
    found = {}
    for owner in reversed(section.__mro__[: section.__mro__.index(BaseModel)]):
        (body,) = (node.body for node in ast.parse(inspect.getsource(owner)).body)
        for field, after in itertools.pairwise(body):
            if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                found[field.target.id] = " ".join(after.value.value.split())
    return found


def section_parts(section: type[BaseModel], path: str) -> Iterator[str]:
    fields, said = section.model_fields.items(), meanings(section)
    plain = [
        (f"`{name}`", type_words(f.rebuild_annotation()), default_words(f), said.get(name, ""))
        for name, f in fields
        if not sections_in(f.annotation)
    ]
    if plain:
        yield grid(("Key", "Type", "Default", "Meaning"), plain)
    for name, field in fields:
        for inner in sections_in(field.annotation):
            kind = type_words(field.annotation)
            where = f"{path}{name}.NAME" if kind.startswith("table of") else path + name
            title = f"[[{where}]]" if kind.startswith("list of") else f"[{where}]"
            yield f"{'###' if path else '##'} `{title}`"
            yield said.get(name, "")
            yield from section_parts(inner, f"{where}.")


def settings_page() -> Iterator[str]:
    yield "# Settings"
    yield (
        "Every key of `creditstress.toml`. An unknown key is an error. `[[name]]` marks a table "
        "that may be repeated, and `NAME` a name that you choose. Each run stores its settings "
        "with the defaults filled in."
    )
    yield from section_parts(Settings, "")


def declared(package: types.ModuleType, kind: type) -> dict[str, list[typing.Any]]:
    """The constants of one type in each module of a package, each listed where it is first met."""
    found: dict[str, list[typing.Any]] = {}
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        source = importlib.import_module(module.name)
        text = Path(str(source.__file__)).read_text(encoding="utf-8")
        own = [v for n, v in vars(source).items() if isinstance(v, kind) and f"\n{n} = " in text]
        if own:
            found[str(source.__doc__).partition("\n")[0].rstrip(".")] = own
    return found


def column_row(table: Table, column: Column) -> tuple[str, ...]:
    name = f"**`{column.name}`**" if column.name in table.key else f"`{column.name}`"
    kind = column.kind + (
        ", optional" if column.optional else " or null" if column.nullable else ""
    )
    return name, kind, column.unit, column.description


def dictionary_page() -> Iterator[str]:
    yield "# Data dictionary"
    yield (
        "Every table that a release can hold; key columns are in bold. Quarters are text such as "
        "`2019Q4`, and `amount` is the project's `amount_unit`. Every table also has the flag "
        "`synthetic`. For each feed, `raw_<feed>` holds the rows as filed, with `file`, `sheet` "
        "and `row`. `raw_rapid2` holds each file's sums by quarter, bank and industry instead; "
        "the single loans stay in the archived file. A release carries its own copy of this page "
        "as `data_dictionary`."
    )
    for topic, found in declared(tables, Table).items():
        yield f"## {topic}"
        for table in found:
            yield f"### `{table.name}`\n\n{table.description}"
            rows = (column_row(table, column) for column in table.columns)
            yield grid(("Column", "Type", "Unit", "Meaning"), rows)


class Declared(typing.NamedTuple):
    name: str
    description: str
    blocking: bool


def _words(node: ast.expr) -> str:
    """A string in the source, with "enough" for a number that a setting fills in."""
    if isinstance(node, ast.JoinedStr):
        text = "".join(p.value if isinstance(p, ast.Constant) else "enough" for p in node.values)
        return text.replace("at least enough", "enough")
    return ast.literal_eval(node)


def rules() -> Iterator[Declared]:
    """Every `Rule` and `Check`. They are read from the source, since no one project has all."""
    for path in sorted(path for name in PACKAGES for path in (DOCS.parent / name).rglob("*.py")):
        for call in ast.walk(ast.parse(path.read_bytes())):
            kind = getattr(call.func, "id", "") if isinstance(call, ast.Call) else ""
            if kind not in ("Rule", "Check"):
                continue
            order = Declared._fields if kind == "Check" else Declared._fields[:2]
            given = dict(zip(order, call.args, strict=False))
            given |= {keyword.arg: keyword.value for keyword in call.keywords}
            if isinstance(given["name"], ast.Constant):
                stops = "blocking" in given and ast.literal_eval(given["blocking"])
                yield Declared(given["name"].value, _words(given["description"]), stops)


def explanations() -> dict[str, dict[str, list[str] | str]]:
    return tomllib.loads((DOCS / "warnings.toml").read_text(encoding="utf-8"))


def warnings_page() -> Iterator[str]:
    yield "# Warnings and refusals"
    yield (
        "Every run checks its inputs and results. A **warning** lets the run publish, and is "
        "printed with the name of its check, as in `warning [no_level_jumps]`. Look that name up "
        "here. A **refusal** stops the run and leaves the last release current; its message gives "
        "the file, the row and the remedy."
    )
    yield (
        "The table `checks` has every verdict of a run, and `check_findings` each finding. When "
        "you have looked into a warning and accept it, record why with a "
        "[waiver](refresh.md#corrections-breaks-waivers-and-overlays). A refusal cannot be waived."
    )
    asks: dict[str, dict[str, None]] = {}
    for rule in rules():
        asks.setdefault(rule.name, {})[rule.description] = None
    for topic, entries in explanations().items():
        yield f"## {topic}"
        known = [
            (name, " ".join(asks[name]), said) for name, said in entries.items() if name in asks
        ]
        for name, asked, said in known:
            if isinstance(said, list):
                yield f"### `{name}`"
                parts = zip(("Expected", "If not", "What to do"), (asked, *said), strict=True)
                yield "\n".join(f"- **{label}:** {text}" for label, text in parts)
        stops = [(f"`{name}`", asked, said) for name, asked, said in known if isinstance(said, str)]
        if stops:
            yield f"### Refusals: {topic[0].lower()}{topic[1:]}"
            yield grid(("Check", "Expected", "What to do"), stops)


def pages() -> dict[str, str]:
    made = {
        "settings.md": settings_page(),
        "data-dictionary.md": dictionary_page(),
        "warnings.md": warnings_page(),
    }
    return {name: "\n\n".join([NOTICE, *parts]) + "\n" for name, parts in made.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text, encoding="utf-8", newline="\n")
