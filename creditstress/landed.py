"""A file from a project's landing folder, as readers receive it."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class LandedFile:
    """`name` is what the user called it (`landing/a2/2024Q3.xlsx`) and carries the suffix.

    `path` is the archived copy to read, which has no suffix.
    """

    name: str
    sha256: str
    path: Path
