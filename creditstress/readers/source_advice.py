"""A declaration under [[sources]], as text that does the right thing when pasted as it is."""

from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Any

from creditstress.advice import toml_text, toml_value
from creditstress.readers.task import Task


def to_declare(task: Task, choices: Sequence[str] = (), **keys: Any) -> str:
    """How to give the file that is being read these `keys`, and one line of `choices`.

    A second entry that names a file would read it twice. One that replaces an entry for the whole
    feed must repeat it, and leaves the feed's other files alone.
    """
    source = task.source
    if source.files:
        entry, lead = keys, f"In the [[sources]] entry with files = {toml_text(source.files)}, set:"
    else:
        name = "/".join(PurePosixPath(task.notes.file).parts[2:])
        entry = (
            {"feed": source.feed, "files": name} | source.model_dump(exclude_defaults=True) | keys
        )
        lead = "Add to creditstress.toml:\n    [[sources]]"
    lines = [f"{name} = {toml_value(value)}" for name, value in entry.items()]
    if choices:
        lines += [
            "# and the one of these that is true, without its #:",
            *(f"# {c}" for c in choices),
        ]
    return "\n    ".join([lead, *lines])
