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
# Western words seldom have three accented letters together; other scripts, misread, do.
_GARBLED = re.compile("\ufffd|[^\x00-\x7f\u00a0«»’“”–—…]{3}")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1e]")


class Undecodable(ValueError):
    """The bytes are not text in any encoding that can be recognised."""

    def __init__(self, message: str, line: int) -> None:
        super().__init__(message)
        self.line = line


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


def _as_western(data: bytes, line: int) -> tuple[str, str]:
    """`data` under the code page that makes it look most like English or French."""
    if _ACCENT_IN_UTF8.search(data):
        raise Undecodable("This line has a byte that is not UTF-8, unlike the rest.", line)

    def plausibility(encoding: str) -> int:
        text = data[: 1 << 22].decode(encoding, errors="replace")
        return len(_FRENCH.findall(text)) - len(_CAPITAL_INSIDE_WORD.findall(text))

    encoding = max(_CODE_PAGES, key=plausibility)
    text = data.decode(encoding, errors="replace")
    if garbled := _GARBLED.search(text):
        problem = "The encoding is neither Unicode nor a Western code page."
        raise Undecodable(problem, text.count("\n", 0, garbled.start()) + 1)
    return text, encoding


def decode(data: bytes, declared: str | None = None) -> tuple[str, str]:
    """The text and the name of its encoding. A byte-order mark overrules `declared`."""
    known = marked_encoding(data) or declared
    try:
        text, encoding = data.decode(known or "utf-8"), known or "utf-8"
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if known:
            raise Undecodable(f"This line is not valid {known}.", line) from None
        text, encoding = _as_western(data, line)
    if control := _CONTROL.search(text.rstrip("\x00\x1a")):
        problem = f"There is a control character ({control[0]!a}), so this is not plain text."
        raise Undecodable(problem, text.count("\n", 0, control.start()) + 1)
    return text.lstrip("\ufeff").rstrip("\x00\x1a"), encoding
