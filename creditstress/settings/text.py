"""The text of creditstress.toml, however an editor saved it."""

import re

from creditstress.encodings import Undecodable, decode
from creditstress.errors import SettingsError

# Text pasted from a web page has no-break spaces, which TOML allows only inside strings.
_BEFORE_ANY_QUOTE = re.compile(r"^[^\"'\n]+", re.MULTILINE)


def decode_settings(data: bytes, name: str) -> str:
    """`data` as text with Unix line ends. `name` is the file's name, for messages."""
    try:
        text, _ = decode(data)
    except Undecodable as error:
        raise SettingsError(f"{name}, line {error.line}: {error} Save it as UTF-8.") from None
    lines = text.replace("\r\n", "\n").replace("\r", "\n")
    return _BEFORE_ANY_QUOTE.sub(lambda part: part[0].replace("\u00a0", " "), lines)
