"""Taking over, from a step's last result, the rows of the scenarios that have not changed."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import pandas as pd

from assets.step import ByScenario
from creditstress.tables.schema import Table

Frames = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Earlier:
    """The inputs that have a `scenario` column, and the outputs, when all else was as it is now."""

    inputs: Frames
    outputs: Mapping[Table, pd.DataFrame]


def _names(rows: pd.DataFrame) -> set[str | None]:
    """Rows that name no scenario count as one called None."""
    return {name if isinstance(name, str) else None for name in rows["scenario"].unique()}


def _of(rows: pd.DataFrame, names: Collection[str | None]) -> pd.DataFrame:
    chosen = rows["scenario"].isin([name for name in names if name is not None])
    if None in names:
        chosen |= rows["scenario"].isna()
    return rows[chosen].reset_index(drop=True)


def _changed(old: pd.DataFrame, new: pd.DataFrame, among: list[str | None]) -> list[str | None]:
    """Few scenarios change at a time, so they are found by halving."""
    old, new = _of(old, among), _of(new, among)
    if old.equals(new) or not among:
        return []
    if len(among) == 1:
        return among
    halves = among[: len(among) // 2], among[len(among) // 2 :]
    return [name for half in halves for name in _changed(old, new, half)]


def updated(
    by: ByScenario,
    earlier: Earlier,
    inputs: Frames,
    call: Callable[[Frames], list[pd.DataFrame]],
) -> list[pd.DataFrame] | None:
    """The outputs for `inputs`, unsorted, with `call` given few scenarios. None if it needs all."""
    present: set[str | None] = set()
    changed: set[str | None] = set()
    for name, new in inputs.items():
        before, now = _names(earlier.inputs[name]), _names(new)
        present |= now
        changed |= before ^ now | set(_changed(earlier.inputs[name], new, list(before & now)))
    if changed & {None, *by.shared}:
        return None
    if by.only_shared:
        return list(earlier.outputs.values())
    if not (kept := present - changed - {None, *by.shared}):
        return None
    rest = {name: _of(rows, present - kept) for name, rows in inputs.items()}
    merged = []
    for (table, last), made in zip(earlier.outputs.items(), call(rest), strict=True):
        if "scenario" in table.key:
            fresh = table.conform(made)
            fresh = fresh[~fresh["scenario"].isin(by.shared)]
            merged.append(pd.concat([_of(last, kept | by.shared), fresh]))
        elif table.conform(made).equals(last):
            merged.append(last)
        else:  # its rows may be about any scenario
            return None
    return merged
