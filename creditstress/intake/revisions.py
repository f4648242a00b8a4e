"""The revision mark in a file's name, which alone decides which of two filings counts."""

import re
from pathlib import PurePosixPath

_SUFFIXES = re.compile(r"(\.(csv|tsv|txt|dat|xlsx|xlsm|xls|parquet|json|xml|zip|gz))+$", re.I)
_MARK = re.compile(r"[ ._-](?:r|rev|revision)[ _]?(\d{1,4})$", re.I)


def split_revision(name: str) -> tuple[str, int]:
    """`landing/a2/2024Q3.r2.csv` gives `("2024Q3", 2)`. A name without a mark is revision 0."""
    stem = _SUFFIXES.sub("", PurePosixPath(name).name)
    mark = _MARK.search(stem)
    return (stem[: mark.start()], int(mark[1])) if mark else (stem, 0)
