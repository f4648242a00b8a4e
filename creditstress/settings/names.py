"""The names that the settings mention, found by their `Naming` marks and spelled in one way."""

import types
import typing
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel

from creditstress.errors import SettingsError
from creditstress.names import name_key, slug
from creditstress.segment_titles import segment_name
from creditstress.settings.base import Naming


@dataclass(frozen=True)
class Mention:
    """One name in one setting. It is `given` unless that setting's default has it too."""

    setting: str
    kind: str
    name: str
    defines: bool = False
    loose: bool = False
    given: bool = True


Visit = Callable[[Mention], str]


def _visit_text(text: str, mention: Mention, visit: Visit) -> str:
    """A term names a variable, a series or a segment's PD, and may have a lag."""
    if mention.kind not in ("term", "lagged series"):
        return visit(mention)
    name, at, lag = (part.strip() for part in text.partition("@"))
    if mention.kind == "lagged series":
        return visit(replace(mention, kind="series", name=name)) + at + lag
    if name.endswith("_pd"):
        return f"{visit(replace(mention, kind='segment', name=name[:-3]))}_pd{at}{lag}"
    return text if name == "pd" else visit(replace(mention, kind="variable", name=name)) + at + lag


def _walk_table(
    parts: tuple[Any, ...], table: dict[Any, Any], path: str, visit: Visit, default: Any
) -> dict[Any, Any]:
    walked: dict[Any, Any] = {}
    marks = typing.get_args(parts[0])
    defines = any(isinstance(mark, Naming) and mark.defines for mark in marks)
    is_variable = any(isinstance(m, Naming) and m.kind.endswith("variable") for m in marks)
    for name, value in table.items():
        spelled = _walk(parts[0], name, path, visit, default)
        if spelled in walked:
            raise SettingsError(
                f'creditstress.toml: {path} names "{spelled}" twice, since case, spacing, accents '
                "and leading zeros make no difference to a name. Keep one entry."
            )
        if defines and is_variable and isinstance(value, dict) and not value.get("series"):
            series = visit(Mention(path, "series", spelled, defines=True))
            value = value if series == spelled else value | {"series": series}
        walked[spelled] = _walk(parts[1], value, f"{path}.{name}", visit)
    return walked


def _walk_section(
    section: type[BaseModel], values: dict[str, Any], path: str, visit: Visit
) -> dict[str, Any]:
    walked = dict(values)
    for name, field in section.model_fields.items():
        default = None if field.is_required() else field.default
        value = values.get(name, {} if isinstance(default, BaseModel) else default)
        new = _walk(field.rebuild_annotation(), value, f"{path}.{name}".lstrip("."), visit, default)
        if new != value:
            walked[name] = new
    return walked


def _walk(annotation: Any, value: Any, path: str, visit: Visit, default: Any = None) -> Any:
    """`value` with each name replaced by what `visit` returns. It need not be valid yet."""
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        mark = next((mark for mark in parts if isinstance(mark, Naming)), None)
        if mark and isinstance(value, str) and value.strip():
            usual = default if isinstance(default, tuple) else [default]
            given = name_key(value) not in [name_key(x) for x in usual if isinstance(x, str)]
            mention = Mention(path, mark.kind, value.strip(), mark.defines, mark.loose, given)
            return _visit_text(value, mention, visit)
        return _walk(parts[0], value, path, visit, default)
    if origin in (typing.Union, types.UnionType):
        for part in parts:
            value = _walk(part, value, path, visit, default)
    elif origin is tuple and isinstance(value, list | tuple):
        return type(value)(_walk(parts[0], entry, path, visit, default) for entry in value)
    elif origin is dict and isinstance(value, dict):
        return _walk_table(parts, value, path, visit, default)
    elif isinstance(value, dict) and hasattr(annotation, "model_fields"):
        return _walk_section(annotation, value, path, visit)
    return value


def _mentions_in(section: type[BaseModel], values: dict[str, Any]) -> list[Mention]:
    found: list[Mention] = []

    def note(mention: Mention) -> str:
        found.append(mention)
        return mention.name

    _walk_section(section, values, "", note)
    return list(dict.fromkeys(found))


def mentions(settings: BaseModel) -> list[Mention]:
    return _mentions_in(type(settings), settings.model_dump())


def same_name(kind: str, name: str) -> str:
    """What all spellings of a name share. A segment of the paper has its titles too."""
    return name_key(segment_name(name) if kind == "segment" else name)


def in_one_spelling(section: type[BaseModel], values: dict[str, Any]) -> dict[str, Any]:
    """`values` with each name as the setting that defines it has it, or else as first given.

    Two entries of one table that define names alike, as `gdp` and `GDP`, stay two things.
    """

    def rank(mention: Mention) -> tuple[bool, ...]:
        unusual = mention.kind == "series" and not mention.defines
        unusual = unusual and mention.name != slug(mention.name)
        return not mention.defines, mention.loose, unusual, not mention.given

    found = sorted(_mentions_in(section, values), key=rank)
    chosen: dict[tuple[str, str], Mention] = {}
    twins = set()
    for mention in found:
        first = chosen.setdefault((mention.kind, same_name(mention.kind, mention.name)), mention)
        if mention.defines and mention.setting == first.setting and mention.name != first.name:
            twins.add((mention.kind, mention.name))

    def spell(mention: Mention) -> str:
        kind, name = mention.kind, mention.name
        if (kind, name) not in twins:
            name = chosen.get((kind, same_name(kind, name)), mention).name
        return segment_name(name) if kind == "segment" else name

    return _walk_section(section, values, "", spell)


def spellings_of(found: Iterable[Mention], kind: str) -> tuple[str, ...]:
    """The spellings that the data are to take."""
    return tuple(sorted({one.name for one in found if one.kind == kind and not one.loose}))
