"""From bytes to text: byte-order marks, UTF-16 without one, and Western code pages."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows, Excel's "CSV (Macintosh)" and its "CSV (MS-DOS)". The first wins a tie.
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")
_FRENCH = re.compile("[àâçèéêëîïôùûüœÀÂÇÈÉÊÎÔ’«»–\u00a0]")
_CAPITAL_INSIDE_WORD = re.compile("[a-z][ÀÂÇÈÉÊÎÔ]")
_ACCENT_IN_UTF8 = re.compile(b"\xc3[\xa7-\xab]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1e]")


class Undecodable(ValueError):
    """The bytes are not text in any encoding that can be recognised."""


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def code_page(data: bytes) -> str:
    """The Western code page under which `data` looks most like English or French."""

    def plausibility(encoding: str) -> int:
        text = data[: 1 << 22].decode(encoding, errors="replace")
        return len(_FRENCH.findall(text)) - len(_CAPITAL_INSIDE_WORD.findall(text))

    return max(_CODE_PAGES, key=plausibility)


def decode(data: bytes, declared: str | None = None) -> tuple[str, str]:
    """The text and the name of its encoding. A byte-order mark overrules `declared`."""
    encoding = marked_encoding(data) or declared
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise Undecodable(f"Byte {error.start + 1:,} is not valid {encoding}.") from None
        if _ACCENT_IN_UTF8.search(data):
            raise Undecodable(
                f"It is UTF-8 in part, but the byte at {error.start + 1:,} is not."
            ) from None
        encoding = code_page(data)
        text = data.decode(encoding, errors="replace")
    if _CONTROL.search(text, 0, 1 << 16):
        raise Undecodable("It is not a text file.")
    return text.lstrip("\ufeff").rstrip("\x1a"), encoding or "utf-8"
