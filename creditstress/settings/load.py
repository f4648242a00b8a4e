"""From the bytes of creditstress.toml to settings, or to a message about every fault in them."""

import re
import tomllib
import typing
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from creditstress.errors import SettingsError, suggestion
from creditstress.settings.names import in_one_spelling, same_name
from creditstress.settings.root import Settings
from creditstress.settings.text import decode_settings

_NAME = "creditstress.toml"
_PRESET = Path(__file__).with_name("tr122.toml")
_NAMED_BY_PRESET = {"variables": "variable", "models": "segment"}
DEEPEST = 20
_MOST_FAULTS = 25
# The parser's time and memory grow with the square of a key's parts.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
_LONG_DOTTED_KEY = re.compile(rf"(?:^[ \t]*+\[*+|[{{,])(?:{_KEY_PART}){{100}}", re.MULTILINE)
_LONG_NUMBER = f"{_NAME} has a number with hundreds of digits. Correct it."


def parse_settings(data: bytes) -> Settings:
    return validate_settings(in_one_spelling(Settings, _with_preset(_document(data))))


def _document(data: bytes) -> dict[str, Any]:
    text = decode_settings(data, _NAME)
    too_deep = SettingsError(
        f"{_NAME} nests lists or tables more than {DEEPEST} deep, which no setting does. "
        "Look for brackets or dots that were repeated."
    )
    if _LONG_DOTTED_KEY.search(text):
        raise too_deep
    try:
        given = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(
            f"{_NAME} is not valid TOML: {error}. Text needs straight quotes, and decimals a point."
        ) from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise SettingsError(_LONG_NUMBER) from None
    level: list[Any] = [given]
    for _ in range(DEEPEST):
        if any(isinstance(part, int) and part.bit_length() > 1000 for part in level):
            raise SettingsError(_LONG_NUMBER)
        nested = (part for part in level if isinstance(part, dict | list))
        level = [v for part in nested for v in (part.values() if isinstance(part, dict) else part)]
    if level:
        raise too_deep
    return given


def validate_settings(values: dict[str, Any]) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        faults = error.errors()
        # A list whose only entry is faulty is also reported as too short.
        real = [fault for fault in faults if fault["type"] != "too_short"] or faults
        lines = list(dict.fromkeys(map(_explain, real[:_MOST_FAULTS])))
        if len(real) > _MOST_FAULTS:
            lines.append(f"… and {len(real) - _MOST_FAULTS:,} more.")
        raise SettingsError("\n".join(lines)) from None


def _with_preset(given: dict[str, Any]) -> dict[str, Any]:
    """A variable or a model of the user's replaces the paper's of the same name, whole."""
    project = given.get("project", {})
    if not isinstance(project, dict):
        return given
    by_default = "variables" not in given and project.get("corporate_model", True)
    if project.get("preset", "tr122" if by_default else "none") != "tr122":
        return given
    merged = dict(given)
    for name, table in tomllib.loads(_PRESET.read_text(encoding="utf-8")).items():
        own = given.get(name, {})
        if isinstance(own, dict) and name in _NAMED_BY_PRESET:
            kind = _NAMED_BY_PRESET[name]
            papers = {same_name(kind, entry): entry for entry in table if entry not in own}
            own = {papers.pop(same_name(kind, entry), entry): own[entry] for entry in own}
        merged[name] = table | own if isinstance(own, dict) else own
    return merged


def sections_in(annotation: Any) -> list[type[BaseModel]]:
    """The settings classes that a field's type mentions."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [found for part in typing.get_args(annotation) for found in sections_in(part)]


def _keys_beside(path: tuple[int | str, ...]) -> list[str]:
    sections: list[type[BaseModel]] = [Settings]
    for part in path:
        fields = [s.model_fields[part] for s in sections if part in s.model_fields]
        sections = [found for f in fields for found in sections_in(f.annotation)] or sections
    return [name for section in sections for name in section.model_fields]


def _explain(fault: ErrorDetails) -> str:
    path = fault["loc"]
    where = "".join(
        f" (entry {part + 1})" if isinstance(part, int) else f".{part}"
        for part in path
        if part != "[key]" and not str(part).startswith("constrained-")
    ).lstrip(".")
    if fault["type"] == "extra_forbidden":
        known = _keys_beside(path[:-1])
        if len(path) > 1 and path[-1] in Settings.model_fields:
            return (
                f"{_NAME}: {where} is not a setting. A line belongs to the [heading] above it, "
                f'so put this one under [{path[-1]}], without "{path[-1]}.".'
            )
        hint = suggestion(str(path[-1]), known) or f" Known here: {', '.join(known)}."
        return f"{_NAME}: {where} is not a setting.{hint}"
    if fault["type"] == "missing":
        return f"{_NAME}: {where} is required. Add it."
    if fault["type"] == "value_error":
        return f"{_NAME}: {where or 'the settings'}: {str(fault['ctx']['error']).rstrip('.')}."
    if fault["type"] == "too_long":
        most, count = fault["ctx"]["max_length"], len(fault["input"])
        return f"{_NAME}: {where} has {count:,} entries, but it may have {most:,} at most."
    cause = fault["msg"].replace("Input should", "it should").replace("tuple", "list")
    if fault["type"] in ("model_type", "dict_type"):
        cause = "it should be a table"
    if "Q[1-4]" in cause:
        cause = 'it should be a quarter such as "2019Q4"'
    return f"{_NAME}: {where} is {fault['input']!r:.80}, but {cause}."
