"""The differences between two JSON documents."""

from collections.abc import Iterator, Mapping
from typing import Any

from creditstress.audit.seals import Document


def _entries(value: Any) -> Mapping[str, Any] | None:
    if isinstance(value, list) and all(isinstance(part, dict) for part in value):
        return {str(number): part for number, part in enumerate(value, start=1)}
    return value if isinstance(value, dict) else None


def changes(
    before: Mapping[str, Any], after: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, Any, Any]]:
    """Each dotted name whose value differs, with both values; None where it is absent."""
    for name in dict.fromkeys([*before, *after]):
        old, new = before.get(name), after.get(name)
        old_parts, new_parts = _entries(old), _entries(new)
        if old_parts is not None and new_parts is not None:
            yield from changes(old_parts, new_parts, f"{prefix}{name}.")
        elif old != new:
            yield prefix + name, old, new


def source_hashes(manifest: Document) -> dict[str, str]:
    """The hash of each source file that any step of the run ran."""
    recipes = (step["recipe"] for step in manifest["steps"])
    return {file: found for recipe in recipes for file, found in recipe.get("code", {}).items()}


def software_changes(before: Document, after: Document) -> Iterator[tuple[str, Any, Any]]:
    """How the program, its libraries and the source files that both runs used differ."""

    def software(manifest: Document) -> dict[str, str]:
        own = {"creditstress": manifest["version"], "python": manifest["python"]}
        return own | {"platform": manifest["platform"]} | dict(manifest["libraries"])

    yield from changes(software(before), software(after))
    arithmetic = "arithmetic", before.get("arithmetic"), after.get("arithmetic")
    if all(arithmetic) and arithmetic[1] != arithmetic[2]:
        yield arithmetic
    code = changes(source_hashes(before), source_hashes(after))
    yield from (change for change in code if all(change))
