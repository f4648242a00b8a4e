"""The text of creditstress.toml, however an editor saved it."""

from creditstress.errors import SettingsError
from creditstress.readers.encodings import Undecodable, decode


def decode_settings(data: bytes, name: str) -> str:
    """`data` as text with Unix line ends. `name` is the file's name, for messages."""
    try:
        text, _ = decode(data)
    except Undecodable as error:
        raise SettingsError(f"{name}: {error} Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
