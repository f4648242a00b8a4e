"""Numbers as people and spreadsheets write them, a column at a time."""

import functools
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from creditstress.arrays import BoolArray, FloatArray
from creditstress.readers import no_value
from creditstress.readers.notes import quoted

# Statistics Canada's marks of a suppressed number. In other columns they are words.
_SUPPRESSED = ("x", "f")
# Provisional, revised, estimated or forecast. Other letters, such as k, m and b, may be a scale.
_FLAG = r"([\d%)]) ?(\([a-z]\)|\[[a-z]{1,4}\]|[pre]|[*†‡]+)$"
SCALED = " shown as "
"""Stands in a sheet between a number and the smaller one that its format displays."""
_FIGURE = re.compile(
    r"(?i)[^\w]*((ca|us|c)\$|cad|usd|eur)? ?\d[\d\s.,'’]*(e[-+]?\d+)?[^\w]*"
    r"([pre]|[a-z][)\]]| [a-z]{1,3}| shown as .*)?"
)
# Nothing real is larger, and sums and changes of unit then stay finite.
_LARGEST = 1e100
_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?$"
_PLAIN_PER_CENT = r"^-?\d+(\.\d+)?%$"
_EXPONENT = r"(e[-+]?\d{1,3})?$"
_WRITTEN = {
    ".": r"^-?((\d+|[1-9]\d{0,2}((,\d{3})+|( \d{3})+))(\.\d*)?|\.\d+)" + _EXPONENT,
    ",": r"^-?((\d+|[1-9]\d{0,2}((\.\d{3})+|( \d{3})+))(,\d+)?|,\d+)" + _EXPONENT,
}
_REWRITES = (
    (r'^="(.*)"$|^\'(.*)$', r"\1\2"),
    (r"(\b(ca|us|c))?\$( ?(ca|us)\b)?|[€£]|\b(cad|usd|eur)\b|[\x{200b}\x{feff}]", ""),
    (r"%( ?[)-]?)$", r"\1"),
    (r"[\s\x{a0}\x{202f}\x{2009}'’]+", " "),
    (r"[−–]", "-"),
    (r"^ ?\( ?(.*\d) ?\) ?$|^ ?(.*\d)- ?$|^ ?- (.*)$", r"-\1\2\3"),
    (r"^ ?\+? ?| $", ""),
)


@dataclass(frozen=True)
class Numbers:
    """NaN stands for a blank cell, and for one that is `unreadable` or `ambiguous`."""

    values: FloatArray
    unreadable: BoolArray
    ambiguous: BoolArray
    percent: BoolArray


@dataclass
class NumberStyle:
    """How one sheet writes its numbers. `decimal` is learnt from the first cells that show it."""

    delimiter: str | None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    amounts: bool = False
    """The numbers are sums of money, which are seldom written to three decimals."""

    def read(self, columns: list[pd.Series]) -> list[Numbers]:
        """The columns are read together, because one may show the decimal mark of another."""
        read = [self._read_plain(cells) for cells in columns]
        if all(numbers is not None for numbers in read):
            return [numbers for numbers in read if numbers is not None]
        texts = {i: _arrow(cells) for i, cells in enumerate(columns) if cells.dtype.kind != "f"}
        together = self._read_written(pa.concat_arrays(list(texts.values())))
        start = 0
        for i, cells in texts.items():
            part = slice(start, start := start + len(cells))
            read[i] = Numbers(*(array[part] for array in vars(together).values()))
        return [numbers for numbers in read if numbers is not None]

    def _read_plain(self, cells: pd.Series) -> Numbers | None:
        """The quick way, for a column that is written as a program would write it."""
        if cells.dtype.kind == "f":
            values = cells.to_numpy(dtype=float)
        elif self.decimal == "," or (self.delimiter == ";" and not self.decimal):
            return None
        else:
            text = pa.array(cells)
            blank = pc.equal(pc.binary_length(text), 0)
            if pc.any(blank).as_py():
                text = pc.if_else(blank, None, text)
            try:
                values = pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False)
            except pa.ArrowInvalid:
                return None
        none = np.zeros(len(values), bool)
        return self._finite(Numbers(values, none, none, none))

    def _read_written(self, cells: pa.Array) -> Numbers:
        text = pc.utf8_lower(pc.utf8_trim_whitespace(cells))
        blanks = pa.array([*no_value.spellings(self.missing), *_SUPPRESSED])
        # A spreadsheet's own numbers, and any that cannot be meant otherwise, need no guess.
        points = self.delimiter is None or self.decimal == "."
        plain = _matches(text, _PLAIN if points else r"^-?\d+$")
        shown = _matches(text, _PLAIN_PER_CENT) & (self.delimiter is None)
        if shown.any():
            text, plain = pc.if_else(shown, pc.utf8_rtrim(text, "%"), text), plain | shown
        odd = np.flatnonzero(~plain & ~_mask(pc.is_in(text, blanks)))
        values = np.full(len(text), np.nan)
        values[plain] = pc.cast(text.filter(plain), pa.float64())
        flags = [np.zeros(len(text), bool), np.zeros(len(text), bool), shown]
        values[odd], *found = self._read_odd(text.take(odd))
        for flag, part in zip(flags, found, strict=True):
            flag[odd] = part
        return self._finite(Numbers(values, *flags))

    def _read_odd(self, text: pa.Array) -> tuple[FloatArray, BoolArray, BoolArray, BoolArray]:
        text = pc.replace_substring_regex(text, _FLAG, r"\1")
        percent = _matches(text, r"%\s?[)-]?$")
        marked = _matches(text, r"[^\d.,]")
        rewritten = text.filter(marked)
        for pattern, replacement in _REWRITES:
            rewritten = pc.replace_substring_regex(rewritten, pattern, replacement)
        text = pc.replace_with_mask(text, pa.array(marked), rewritten)
        fits = {mark: _matches(text, pattern) for mark, pattern in _WRITTEN.items()}
        shown = {".": (fits["."] & ~fits[","]).sum(), ",": (fits[","] & ~fits["."]).sum()}
        if not self.decimal and any(shown.values()):
            self.decimal = "," if shown[","] > shown["."] else "."
        ambiguous = self._ambiguous(text)
        mark = self.decimal or "."
        good = fits[mark] & ~ambiguous
        digits = text.filter(good)
        for old, new in ((" ", ""), ("," if mark == "." else ".", ""), (",", ".")):
            digits = pc.replace_substring(digits, old, new)
        values = np.full(len(text), np.nan)
        values[good] = pc.cast(digits, pa.float64())
        # An accounting format shows "$ -" for an empty or zero cell.
        dash = _mask(pc.is_in(text, pa.array(["-", ""])))
        return values, ~good & ~ambiguous & ~dash, ambiguous, percent & good

    def _ambiguous(self, text: pa.Array) -> BoolArray:
        """The cells such as 1,234 that neither their file nor their meaning settles."""
        point = self.delimiter in (";", None)
        comma = self.delimiter == ";" or not (self.delimiter == "," or self.amounts)
        marks = "" if self.decimal else "." * point + "," * comma
        if not marks:
            return np.zeros(len(text), bool)
        return _matches(text, rf"^-?[1-9]\d{{0,2}}[{marks}]\d{{3}}$")

    def _finite(self, numbers: Numbers) -> Numbers:
        infinite = np.abs(numbers.values) > _LARGEST
        codes = pd.to_numeric(list(self.missing), errors="coerce") if self.missing else []
        void = infinite | np.isin(numbers.values, codes)
        values = np.where(void, np.nan, numbers.values) if void.any() else numbers.values
        return Numbers(values, numbers.unreadable | infinite, numbers.ambiguous, numbers.percent)

    def complaint(self, column: str, cell: object, ambiguous: bool) -> str:
        if ambiguous:
            return (
                f"{column} is {quoted(cell)}, and nothing in the file shows whether that mark "
                'sets off decimals or thousands. Declare decimal = "," or "." under [[sources]].'
            )
        if re.search(no_value.FAILED, str(cell).strip().lower()):
            return f"{column} is {quoted(cell)}, {no_value.failure(str(cell).strip())}"
        if SCALED in str(cell):
            return (
                f"{column} is {quoted(cell)}, by a format that scales it. Under [[sources]], "
                'declare scaled_numbers = "stored", or scaled_numbers = "shown".'
            )
        mark = f' with "{self.decimal}" as the decimal mark' if self.decimal else ""
        return f"{column} is {quoted(cell)}, which is not a number{mark}. Correct the cell."


@functools.lru_cache(maxsize=1 << 16)
def is_figure(cell: str) -> bool:
    """Whether a cell holds a number in some spelling, or a formula that failed to give one."""
    if _FIGURE.fullmatch(cell):
        return not re.fullmatch(r"\d\d?\.\d\d?\.\d{4}", cell)
    return cell.startswith("#") and bool(re.search(no_value.FAILED, cell.lower()))


def looks_numeric(cells: pd.Series) -> BoolArray:
    """As `is_figure`, but quick and for the usual spellings alone."""
    if cells.dtype.kind == "f":
        return cells.notna().to_numpy()
    return _matches(_arrow(cells), r"(?i)^[^\pL\d]*\d[^\pL/:-]*(e[-+]?\d+|-)?$")


def _arrow(cells: pd.Series) -> pa.Array:
    text = pa.array(cells, pa.large_string())
    return (text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text).fill_null("")


def _mask(flags: pa.Array) -> BoolArray:
    return np.asarray(flags.to_numpy(zero_copy_only=False), bool)


def _matches(text: pa.Array, pattern: str) -> BoolArray:
    return _mask(pc.match_substring_regex(text, pattern))
