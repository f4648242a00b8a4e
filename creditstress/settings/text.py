"""The text of creditstress.toml, however an editor saved it."""

import re

from creditstress.encodings import Undecodable, decode
from creditstress.errors import SettingsError

# Text pasted from a web page has no-break spaces, which TOML allows only inside strings.
_BEFORE_ANY_QUOTE = re.compile(r"^[^\"'\n]+", re.MULTILINE)
LARGEST_FILE = 10_000_000


def require_within_limit(size: int, name: str) -> None:
    if size > LARGEST_FILE:
        raise SettingsError(
            f"{name} is over the limit of {LARGEST_FILE:,} bytes. Data belong under landing/."
        )


def decode_settings(data: bytes, name: str) -> str:
    """`data` as text with Unix line ends. `name` is the file's name, for messages."""
    require_within_limit(len(data), name)
    try:
        text, _ = decode(data)
    except Undecodable as error:
        raise SettingsError(f"{name}, line {error.line}: {error} Save it as UTF-8.") from None
    lines = text.replace("\r\n", "\n").replace("\r", "\n")
    return _BEFORE_ANY_QUOTE.sub(lambda part: part[0].replace("\u00a0", " "), lines)
