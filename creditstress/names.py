"""The one rule by which two spellings are the same name."""

import functools
import re
import unicodedata

# The zeros of `0.05` are not leading ones.
_LEADING_ZEROS = re.compile(r"(?<!\d)(?<!\d[.,])0+(?=\d)")
_SIGNS = re.compile(r"[+<>≤≥]|^-(?=\d)|-$")


@functools.lru_cache(maxsize=1 << 16)
def slug(text: str) -> str:
    """`Prêts  douteux` gives `prets_douteux`."""
    plain = text.casefold().replace("&", " and ")
    if not plain.isascii():
        letters = unicodedata.normalize("NFKD", plain)
        plain = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return re.sub(r"[\W_]+", "_", plain).strip("_")


def key(text: str) -> str:
    """What two spellings of a heading share: `TotalLoans` and `total_loans` are the same."""
    return re.sub(r"(?<!\d)_|_(?!\d)", "", slug(text)) or text.strip()


@functools.lru_cache(maxsize=1 << 16)
def name_key(name: str) -> str:
    """What two spellings of a bank, segment, series, scenario or other name share.

    Case, spacing, punctuation, accents and leading zeros make no difference, so `Bank 001` is
    `bank_1`. A sign does: `BB+` is not `BB-`.
    """
    signs = _SIGNS.findall(name.strip().replace("−", "-"))
    return key(_LEADING_ZEROS.sub("", name)) + "".join(signs)
