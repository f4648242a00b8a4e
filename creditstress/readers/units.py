"""From a file's units to the project's: thousands, per cent, annual rates."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from creditstress.readers.notes import quoted
from creditstress.readers.source_advice import to_declare
from creditstress.readers.task import Task
from creditstress.readers.words import slug
from creditstress.tables.schema import Column

# The power of ten of each unit, and the words that give it away.
_AMOUNT_UNITS = (
    ("billions", 9, r"billions?|milliards?|bn|bil|b"),
    ("millions", 6, r"millions?|mn|mm|mil|m|1_000_000"),
    ("thousands", 3, r"thousands?|milliers?|000s?|k"),
    ("units", 0, r"dollars?|units?|euros?|cad|usd|eur"),
)
_RATE_DIVISORS = {"fraction": 1, "percent": 100, "basis_points": 10_000}
# A book whose typical line is worse than this is far more likely to be written in per cent.
PLAUSIBLE_QUARTERLY_PD = 0.08
PLAUSIBLE_IMPAIRED_RATIO = 0.15


def power_of_ten(unit: str) -> int | None:
    """`CAD millions` gives 6; None for a text that names no unit."""
    for _, power, words in _AMOUNT_UNITS:
        if re.search(rf"(^|_)({words})(_|$)", slug(unit)):
            return power
    return None


def is_rate(column: Column) -> bool:
    return "fraction" in column.unit


def rate_divisor(heading: str, task: Task) -> int:
    """What a rate column is divided by: as declared, or else as its heading says."""
    stated = "percent" if re.search(r"%|\(.*per ?cent", heading, re.IGNORECASE) else None
    if re.search(r"\((bps?|basis points)\)", heading, re.IGNORECASE):
        stated = "basis_points"
    declared = task.source.rate_unit
    if stated and declared and stated != declared:
        task.notes.error(f'{quoted(heading)} is in {stated}, but rate_unit is "{declared}".')
    return _RATE_DIVISORS[declared or stated or "fraction"]


def per_cent(task: Task) -> float:
    """1% in the source's unit of rates, for values whose column is not yet known."""
    return _RATE_DIVISORS[task.source.rate_unit or "fraction"] / 100


def check_stated_unit(headings: Sequence[str], titles: Sequence[str], task: Task) -> None:
    """Compare what the file says of its amounts with what the settings say."""
    assumed = task.source.unit or task.amount_unit
    remarks = [found for heading in headings for found in re.findall(r"[(\[].*[)\]]", heading)]
    phrase = r"(?i)\b(?:thousands?|millions?|billions?|milliers|milliards)\b|\$ ?'?000"
    in_titles = [found for title in titles for found in re.findall(phrase, title)]
    for level, texts in (("error", remarks), ("warning", in_titles)):
        for text in texts:
            stated = power_of_ten(text)
            if stated and stated != (power_of_ten(assumed) or 0) and not task.source.trust_units:
                unit = next(name for name, power, _ in _AMOUNT_UNITS if power == stated)
                task.notes.add(
                    level,
                    f"The file gives its amounts as {quoted(text)}, but they are taken as "
                    f"{assumed}. Declare the file's `unit`. {to_declare(task, unit=unit)}",
                )


def in_project_units(rows: pd.DataFrame, columns: Sequence[Column], task: Task) -> pd.DataFrame:
    """`rows` with its amounts converted from the source's unit."""
    unit = task.source.unit
    shift = (power_of_ten(unit) or 0) - (power_of_ten(task.amount_unit) or 0) if unit else 0
    names = [column.name for column in columns if column.unit == "amount" and column.name in rows]
    if not shift or not names:
        return rows
    task.notes.understood(f"Amounts are converted from {unit} to {task.amount_unit}.")
    # Dividing by 1,000 is exact where multiplying by 0.001 is not.
    scaled = {n: rows[n] * 10**shift if shift > 0 else rows[n] / 10**-shift for n in names}
    return rows.assign(**scaled)


def quarterly_anchors(given: pd.Series, task: Task) -> pd.Series:
    """Anchors as quarterly PDs. One outside [0, 1] stays as it is, for the checks to find."""
    if lgd := task.source.charge_off_lgd:
        task.notes.understood(
            f"PD = annualised charge-off rate ÷ 4 ÷ {lgd:g}. Net recoveries, taken as a PD of 0: "
            f"{(given < 0).sum()} of {given.count()} quarters."
        )
        return given.clip(lower=0) / 4 / lgd
    if task.source.pd_horizon == "year":
        task.notes.understood("One-year PDs are converted to quarterly ones.")
        inside = given.between(0, 1, inclusive="left")
        return given.mask(inside, -np.expm1(np.log1p(-given.where(inside)) / 4))
    return given


def _meanings(task: Task) -> tuple[str, ...]:
    """What an anchor may be, if its source does not say. Each gives another quarterly PD."""
    if task.feed.name != "anchors" or task.source.pd_horizon or task.source.charge_off_lgd:
        return ()
    return (
        "charge_off_lgd = 0.45  # losses (charge-offs) at an annual rate; give the segment's LGD",
        'pd_horizon = "year"  # defaults over a year',
        'pd_horizon = "quarter"  # defaults over a quarter',
    )


def check_rates_plausible(rates: Mapping[str, pd.Series], task: Task, level: str = "error") -> None:
    """`rates` has quarterly PDs under `pd`, or impaired ratios under `impaired_ratio`."""
    ceilings = {"pd": PLAUSIBLE_QUARTERLY_PD, "impaired_ratio": PLAUSIBLE_IMPAIRED_RATIO}
    declared, meanings = task.source.rate_unit or "fraction", _meanings(task)
    ask = " Say too whether these are annual rates, and whether losses." if meanings else ""
    for name, values in rates.items():
        typical = values.median() if values.count() else 0
        what = "quarterly PD" if name == "pd" else "impaired ratio"
        if typical > ceilings[name] and not task.source.trust_units:
            # Even an annual rate is seldom typically so many per cent.
            highest = 15 if meanings else 100 * ceilings[name]
            in_points = declared != "fraction" or typical > highest
            unit, words = ("basis_points", "basis points") if in_points else ("percent", "per cent")
            task.notes.add(
                level,
                f"The typical {what} comes out as {typical:.1%}, which looks like {words} taken "
                f"for {'a fraction' if declared == 'fraction' else declared}. If it is right, "
                f"declare trust_units = true instead of the following.{ask} "
                + to_declare(task, meanings, rate_unit=unit),
            )
        elif meanings and declared != "fraction":
            task.notes.warning(
                "The rates are taken as PDs over a quarter. Published rates are mostly annual, "
                f"and often of losses, so say which these are. {to_declare(task, meanings)}"
            )
