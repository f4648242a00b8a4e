"""The errors that users are meant to read. The command line prints them without a traceback."""

import difflib
from collections.abc import Iterable

from creditstress.names import name_key


class CreditStressError(Exception):
    """Something the user can put right. The message says where, what, and what to do."""


class InputError(CreditStressError):
    """A data file cannot be used."""


class SettingsError(CreditStressError):
    """creditstress.toml cannot be used, or does not fit the data."""


class ModelError(CreditStressError):
    """A model cannot be estimated or solved on the data it was given."""


class StoreError(CreditStressError):
    """A stored file is missing, damaged or in use."""


def place(file: str | None, sheet: str | None = None, row: int | None = None) -> str:
    """A position as users read it: `landing/a2/2024Q3.xlsx, sheet "A2", row 41`."""
    parts = [file, sheet and f'sheet "{sheet}"', row and f"row {row}"]
    return ", ".join(part for part in parts if part)


def suggestion(word: str, known: Iterable[str]) -> str:
    """` Did you mean "x"?` for the nearest known word, or nothing when none is near."""
    known = sorted(known)
    alike = [other for other in known if name_key(other) == name_key(word)]
    nearest = alike or difflib.get_close_matches(word, known, n=1)
    return f' Did you mean "{nearest[0]}"?' if nearest else ""
