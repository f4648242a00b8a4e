"""Which keys of creditstress.toml a step's arguments are."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from assets.step import Step


def _entries(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in section:
        yield prefix + name, value
        if isinstance(value, BaseModel):
            yield from _entries(value, f"{prefix}{name}.")


class SettingNames:
    def __init__(self, settings: BaseModel) -> None:
        self._entries = list(_entries(settings))

    def _key(self, name: str, value: Any) -> str:
        entries = self._entries
        if isinstance(value, BaseModel):
            # A step may be given part of a table, or a copy with a part blanked.
            alike = [(key, held) for key, held in entries if isinstance(held, type(value))]
            found = (
                [key for key, held in alike if held is value]
                or [key for key, held in alike if all(getattr(held, n) == v for n, v in value)]
                or [key for key, _ in alike]
            )
        elif isinstance(value, dict | tuple) and value:
            found = [key for key, held in entries if held is value]
        else:  # equal numbers and words may be one object, so the name must agree too
            found = [
                key
                for key, held in entries
                if held is value and f"_{key.replace('.', '_')}".endswith(f"_{name}")
            ]
        return found[0] if len(found) == 1 else name

    def of(self, step: Step) -> dict[str, str]:
        """An argument that is fixed in the code, or derived from settings, keeps its name."""
        return {name: self._key(name, value) for name, value in step.arguments.items()}
