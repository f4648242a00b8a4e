"""Daily, weekly and monthly values as quarters or months. A partial period has no value."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from creditstress.arrays import BoolArray, FloatArray, IntArray

Days = NDArray[np.datetime64]

# No market closes for longer than this.
LONGEST_CLOSURE_DAYS = 10
_RULES = {"mean": np.add, "sum": np.add, "max": np.maximum, "min": np.minimum}


@dataclass(frozen=True)
class Aggregated:
    """Periods are counted from 1970. `first` is the position of each one's first observation."""

    periods: IntArray
    values: FloatArray
    first: IntArray
    whole: BoolArray


def months_of(days: Days) -> IntArray:
    return days.astype("datetime64[M]").astype(np.int64)


def frequency_of(days: Days) -> str | None:
    """The frequency that sorted, distinct `days` show; None if there are too few."""
    if len(days) < 2:
        return None
    closest_months = np.diff(months_of(days)).min()
    if closest_months == 0:
        usual_gap = np.median(np.diff(days).astype(np.int64))
        return "daily" if usual_gap < 5 else "weekly" if usual_gap < 20 else "monthly"
    if np.diff(days).astype(np.int64).min() < 20:
        return "daily"
    return "monthly" if closest_months < 3 else "quarterly" if closest_months < 12 else "annual"


def stretches(days: Days, known: BoolArray, finest: str) -> dict[str, BoolArray]:
    """Which of sorted `days` have which frequency, in a series whose frequency may change.

    A blank row shows that a value is missing, so only dates that the file skips make a stretch
    annual or quarterly.
    """
    months, rest, found = months_of(days), np.ones(len(days), bool), {}
    for name, step in (("annual", 12), ("quarterly", 3)):
        if name == finest:
            break
        spaced = np.diff(months) == step
        if not spaced.any():
            continue
        in_run = (
            np.convolve(np.append(spaced[:-1] & spaced[1:], False), np.ones(3))[: len(days)] > 0
        )
        found[name] = in_run & (_sharing(months // step) == 1) & rest
        rest = rest & ~found[name]
    if (np.diff(months) == 0).any():
        at = np.flatnonzero(known & rest)
        monthly = np.zeros(len(days), bool)
        monthly[at] = (_sharing(months[at] // 3) == 3) & (_sharing(months[at]) == 1)
        others = np.unique(days[known & rest & ~monthly])
        if len(others) > 6 and (dense := frequency_of(others)) in ("daily", "weekly"):
            found["monthly"], rest, finest = monthly, rest & ~monthly, str(dense)
    found[finest] = rest
    return {name: kept for name, kept in found.items() if (kept & known).any()}


def _sharing(periods: IntArray) -> IntArray:
    """For each observation, how many there are in its period."""
    _, codes, counts = np.unique(periods, return_inverse=True, return_counts=True)
    return counts[codes]


def single_gaps(days: Days) -> IntArray:
    """The positions after which exactly one month is missing."""
    return np.flatnonzero(np.diff(months_of(days)) == 2)


def aggregate(days: Days, values: FloatArray, frequency: str, months: int, rule: str) -> Aggregated:
    """`days` are sorted and distinct. A period is `months` long."""
    periods, first, counts = np.unique(
        months_of(days) // months, return_index=True, return_counts=True
    )
    last = first + counts - 1
    result = values[last] if rule == "last" else _RULES[rule].reduceat(values, first)
    if frequency == "monthly":
        closed = months_of(days[last]) % months == months - 1
        whole = closed if rule == "last" else counts == months
    else:
        whole = _covered(days, frequency, periods * months, months, first, last, rule == "last")
    return Aggregated(periods, result / counts if rule == "mean" else result, first, whole)


def _covered(
    days: Days,
    frequency: str,
    first_months: IntArray,
    months: int,
    first: IntArray,
    last: IntArray,
    only_the_end: bool,
) -> BoolArray:
    """Whether no observation is missing from each period, as far as the dates can show."""
    starts = first_months.astype("datetime64[M]").astype("datetime64[D]")
    ends = (first_months + months).astype("datetime64[M]").astype("datetime64[D]") - 1
    gaps = np.diff(days).astype(np.int64)
    step = int(np.median(gaps)) if frequency == "weekly" and len(gaps) else 7
    longest = LONGEST_CLOSURE_DAYS if frequency == "daily" else step + 3
    # A period's edge is covered by a near observation beyond it, or by one at the very edge.
    before, after = np.append(np.inf, gaps)[first], np.append(gaps, np.inf)[last]
    if frequency == "weekly":
        opened, closed = days[first] - step < starts, days[last] + step > ends
    else:
        week = "1111100" if np.is_busday(days).mean() > 0.95 else "1111111"
        # January and July open with a holiday.
        holiday = (first_months % 6 == 0).astype(int)
        opened = days[first] <= np.busday_offset(starts, holiday, "forward", weekmask=week)
        closed = days[last] >= np.busday_offset(ends, 0, "backward", weekmask=week)
    closed |= after <= longest
    if only_the_end:
        return closed
    holes = np.append(0, np.cumsum(gaps > longest))
    return closed & (opened | (before <= longest)) & (holes[last] == holes[first])
