"""Totals, told by their arithmetic whatever their labels."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray, IntArray
from creditstress.names import name_key, slug
from creditstress.readers import units
from creditstress.readers.notes import listed, quoted
from creditstress.readers.numbers import NumberStyle
from creditstress.readers.task import Task
from creditstress.readers.words import is_total

# How many digits of a sum must come out right. Fewer than the first is chance, as in 1 + 2 = 3;
# from the second, the row is left out; from the third, that needs no warning.
SUSPECT_DIGITS, TOTAL_DIGITS, CERTAIN_DIGITS = 0.9, 3, 8
_LONGEST_SUBTOTAL = 12
_MOST_ROWS_ADDED_UP = 500
_NOT_ADDED = ("years", "ratio")
_SOUNDS_LIKE_TOTAL = re.compile(
    r"(^|_)(all|sum|system|aggregate|overall|combined|whole|ensemble|tou[st]|toutes|somme|totaux"
    r"|banking|economy|totale?s?|gesamt|insgesamt|summe)(_|$)|^$"
)


def rounding_step(values: FloatArray) -> float:
    """The last digit that the amounts were written to."""
    known = values[np.isfinite(values) & (np.abs(values) < 1e200)]
    steps = (10.0**-digits for digits in range(7))
    return next((s for s in steps if np.allclose(known / s, np.round(known / s), 0, 1e-4)), 1e-6)


def agrees(stated: float, parts: Sequence[float], step: float) -> bool:
    """Whether a subtotal and its parts differ by no more than their rounding can explain."""
    slack = step * (len(parts) + 1) / 2 + 1e-12 * abs(stated)
    return abs(stated - sum(parts)) <= slack


def digits_matched(stated: FloatArray, slack: FloatArray | float) -> FloatArray:
    """How unlikely each sum was to come out right by chance. Trailing zeros do not count."""
    size = np.abs(np.nan_to_num(stated))
    grain = np.zeros(size.shape)
    for power in range(13):
        grain[size % 10**power == 0] = 10**power
    return np.log10(np.maximum(size / np.maximum(grain, slack), 1))


class ColumnSums:
    """The numbers of a block, for telling whether a row without a date sums up those above it."""

    def __init__(self, block: pd.DataFrame, numbers: Sequence[int], style: NumberStyle) -> None:
        self.block, self.numbers, self.style = block, numbers[:20], style
        self.asked = 0

    @cached_property
    def _columns(self) -> list[tuple[FloatArray, float]]:
        read = self.style.read([self.block[position] for position in self.numbers])
        return [(found.values, rounding_step(found.values)) for found in read]

    def adds_up(self, at: int, left_out: BoolArray, called_total: bool) -> bool | None:
        """Whether row `at` is the sum or mean of the rows above, or of those since the last break.

        A row that calls itself a total need be so in one column only. None if it cannot be told.
        """
        self.asked += 1
        columns = [(values, step) for values, step in self._columns if not np.isnan(values[at])]
        if not columns or self.asked > _MOST_ROWS_ADDED_UP:
            return None
        breaks = np.flatnonzero(left_out[:at][:-1] & ~left_out[:at][1:])
        for start in {0, *breaks[-1:]}:
            matched = []
            for values, step in columns:
                parts = values[start:at][~left_out[start:at]]
                stated, parts = values[at], parts[~np.isnan(parts)]
                mean = len(parts) > 2 and abs(stated - parts.mean()) <= step / 2
                summed = abs(stated - parts.sum()) <= step * (len(parts) + 1) / 2 + 1e-9 * abs(
                    stated
                )
                telling = len(parts) > 1 and abs(stated) > 10 * step
                matched.append((mean or summed) and (called_total or telling))
            if any(matched) if called_total else all(matched):
                return True
        return False


def without_totals(rows: pd.DataFrame, task: Task) -> pd.DataFrame:
    """`rows` less each bank, segment or other label that is the sum of others in the file."""
    feed, declared = task.feed, task.source.totals
    keys = [name for name in feed.key if name in rows]
    axes = [name for name in keys if feed.column(name).kind == "text"]
    if declared is not None:
        return _without_declared(rows, axes, declared, task)
    added = [
        c.name
        for c in feed.columns
        if c.kind == "number" and c.name in rows and rows[c.name].notna().any()
        if not units.is_rate(c) and c.unit not in _NOT_ADDED
        if c.name != "impaired_loans" or "impaired_ratio" not in rows
    ]
    for axis in axes if added else ():
        # Subtotals go first, since the total does not count them.
        for subtotals in (False,) if feed.large else (True, False):
            sums = _Sums(rows, axis, [name for name in keys if name != axis], added, task)
            if found := [x for x in sums.candidates(subtotals) if _is_left_out(x, axis, task)]:
                rows = rows[~np.isin(sums.labels, [total.code for total in found])[sums.unsorted]]
    return rows


def _without_declared(
    rows: pd.DataFrame, axes: list[str], declared: tuple[str, ...], task: Task
) -> pd.DataFrame:
    wanted, seen = set(map(name_key, declared)), set()
    for axis in axes if declared else ():
        keys = rows[axis].map(name_key, na_action="ignore")
        seen |= wanted & set(keys)
        rows = rows[~keys.isin(wanted)]
    if found := [label for label in declared if name_key(label) in seen]:
        task.notes.understood(f"Left out, as declared totals: {listed(found)}.")
    if absent := [label for label in declared if name_key(label) not in seen]:
        task.notes.warning(f"No row is labelled {listed(absent)}, which `totals` names.")
    return rows


@dataclass(frozen=True)
class _Candidate:
    code: int
    label: str
    row: int
    """Its first row, or the first on which it is not the sum."""
    digits: float
    always: bool
    subtotal: bool


def _is_left_out(found: _Candidate, axis: str, task: Task) -> bool:
    what = f"The {axis} {quoted(found.label)}"
    of = "the rows next to it" if found.subtotal else "the others"
    leave, keep = f'totals = ["{found.label}"]', "totals = []"
    remedy = f"Under [[sources]], declare {leave} to leave it out, or {keep} to keep it."
    if not found.always:
        message = f"{what} seems to be a total, but here it is not the sum of {of}. {remedy}"
        task.notes.error(message, found.row)
    elif found.digits >= CERTAIN_DIGITS and not found.subtotal:
        task.notes.understood(f"{what} is the sum of {of}, and is left out.", found.row)
    elif found.digits >= TOTAL_DIGITS:
        task.notes.warning(f"{what} is the sum of {of}, and is left out. {remedy}", found.row)
    else:
        message = f"{what} is the sum of {of}, perhaps by chance, and is counted too. {remedy}"
        task.notes.warning(message, found.row)
    return found.always and found.digits >= TOTAL_DIGITS


def _codes(column: pd.Series) -> IntArray:
    codes, distinct = column.factorize(use_na_sentinel=False)
    if len(distinct) > 1_000:
        return codes
    return pd.factorize(np.array([name_key(str(x)) for x in distinct], object))[0][codes]


class _Sums:
    """The rows in groups that differ only in `axis`, each in the order of the file."""

    def __init__(
        self, rows: pd.DataFrame, axis: str, others: list[str], added: list[str], task: Task
    ) -> None:
        group = np.zeros(len(rows), int)
        for name in others:
            group = pd.factorize(group * len(rows) + _codes(rows[name]))[0]
        order = np.argsort(group, kind="stable")
        self.unsorted, self.labels = np.argsort(order), _codes(rows[axis])[order]
        self.texts, self.rows = rows[axis].astype("str").iloc[order], rows["row"].to_numpy()[order]
        self.values = rows[added].to_numpy(float)[order]
        self.binding = np.array([task.feed.column(name).unit == "amount" for name in added])
        self.steps = np.array([rounding_step(column[:5_000]) for column in self.values.T])
        self.first = np.searchsorted(group[order], group[order])
        self.end = np.searchsorted(group[order], group[order], "right")
        self.group = group[order]
        few = self.texts.fillna("").unique()[:1_000]
        self.called = self.texts.fillna("").isin(list(filter(sounds_like_total, few))).to_numpy()

    @cached_property
    def terms(self) -> FloatArray:
        known = np.nan_to_num(self.values)
        return np.stack([known, known != 0, known**2])

    def _has_a_half(self) -> bool:
        """Whether any value is about half of its group's sum, as a total is: quick to rule out."""
        for values, step in zip(self.values.T, self.steps, strict=True):
            whole = np.bincount(self.group, np.where(np.isnan(values), 0, values))[self.group]
            slack = step * (self.end - self.first + 1) / 2 + 1e-9 * np.abs(whole)
            if (np.abs(2 * values - whole) <= slack).any():
                return True
        return False

    def _parts(self, subtotals: bool) -> Iterator[FloatArray]:
        """Sums, counts and sums of squares: of all other rows, or of each run next to a row."""
        if not subtotals:
            if self._has_a_half():
                whole = np.add.reduceat(self.terms, np.unique(self.first), axis=1)
                yield whole[:, self.group] - self.terms
            return
        at, longest = np.arange(len(self.rows)), int((self.end - self.first).max(initial=0)) - 2
        for direction in (-1, 1):
            run = np.zeros(self.terms.shape)
            for length in range(1, min(longest, _LONGEST_SUBTOTAL) + 1):
                last = at + direction * length
                inside = (last >= self.first) & (last < self.end)
                run = (run + self.terms[:, last % len(at)]) * inside[:, None]
                yield run * (length < self.end - self.first - 1)[:, None]

    def candidates(self, subtotals: bool) -> Iterator[_Candidate]:
        digits, shares = np.full(len(self.rows), -1.0), np.full(self.values.shape, np.nan)
        stated, tried = ~np.isnan(self.values), 0
        # A row equal to one other is a total only if it says so.
        fewest = np.where(self.called & (not subtotals), 1, 2)
        for total, count, squares in self._parts(subtotals):
            enough = count >= fewest[:, None]
            slack = self.steps * (count + 1) / 2 + 1e-12 * np.abs(total)
            same = stated & (np.abs(self.values - total) <= slack)
            differs = stated & ~same
            fits = (same & enough).any(axis=1) & ~(differs & self.binding).any(axis=1)
            at = np.flatnonzero(fits & (same.sum(axis=1) >= differs.sum(axis=1)))
            counts = same[at] & enough[at] & (self.values[at] != 0)
            digits[at] = (digits_matched(self.values[at], slack[at]) * counts).sum(axis=1)
            shares[at] = squares[at] / np.where(counts, self.values[at], np.nan) ** 2
            tried += 1
        # A row that has nothing to be the sum of, or no amount, speaks neither way.
        silent = (self.end - self.first <= fewest) | ~np.nan_to_num(self.values).any(axis=1)
        named = self.texts.str.fullmatch(r"(?i)(grand |sub-?)?total|sum", na=False).to_numpy()
        for code in np.unique(self.labels[(digits >= 0) | (named & (not subtotals))]):
            own = np.flatnonzero(self.labels == code)
            misses = own[(digits[own] < 0) & ~silent[own]]
            label = "" if pd.isna(text := self.texts.iloc[own[0]]) else str(text)
            found = np.maximum(digits[own] - np.log10(max(tried, 1)), 0).sum()
            if _are_fixed(shares[own]):
                found = min(found, 0 if subtotals else SUSPECT_DIGITS)
            if self.called[own[0]] and (digits[own] >= 0).any():
                found += CERTAIN_DIGITS if is_total(label) else TOTAL_DIGITS
            if named[own[0]] and not subtotals and not len(misses):
                found = CERTAIN_DIGITS * bool((self.end - self.first)[own].max() > 1)
            if not len(misses) and found >= (TOTAL_DIGITS if subtotals else SUSPECT_DIGITS):
                yield _Candidate(code, label, self.rows[own[0]], found, True, subtotals)
            mostly = found >= CERTAIN_DIGITS and 2 * len(misses) < len(own)
            if len(misses) and not subtotals and (mostly or named[own[0]]):
                yield _Candidate(code, label, self.rows[misses[0]], found, False, False)


def sounds_like_total(label: str) -> bool:
    return is_total(label) or bool(_SOUNDS_LIKE_TOTAL.search(slug(label)))


def _are_fixed(shares: FloatArray) -> bool:
    """Books split in fixed shares, such as 50, 30 and 20, always add up, without being totals."""
    known = shares[~np.isnan(shares)]
    return len(known) >= 4 and bool(np.subtract(*np.percentile(known, [75, 25])) < 1e-3)
