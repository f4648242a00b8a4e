"""Taking over, from a step's last result, the rows of the scenarios that have not changed."""

from collections.abc import Callable, Mapping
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


def _slices(inputs: Frames) -> dict[str | None, Frames]:
    """Rows that name no scenario are under None."""
    found: dict[str | None, Frames] = {}
    for name, frame in inputs.items():
        for scenario, rows in frame.groupby("scenario", dropna=False, sort=False):
            own = found.setdefault(scenario if isinstance(scenario, str) else None, {})
            own[name] = rows.reset_index(drop=True)
    return found


def _same(old: Frames, new: Frames) -> bool:
    return old.keys() == new.keys() and all(old[name].equals(new[name]) for name in old)


def updated(
    by: ByScenario,
    earlier: Earlier,
    inputs: Frames,
    call: Callable[[Frames], list[pd.DataFrame]],
) -> list[pd.DataFrame] | None:
    """The outputs for `inputs`, with `call` given few scenarios. None if it needs them all."""
    old, new = _slices(earlier.inputs), _slices(inputs)
    if not all(_same(old.get(name, {}), new.get(name, {})) for name in (None, *by.shared)):
        return None
    if by.only_shared:
        return list(earlier.outputs.values())
    kept = [n for n in new if n not in (None, *by.shared) and _same(old.get(n, {}), new[n])]
    if not kept:
        return None
    rest = {n: f[~f["scenario"].isin(kept)].reset_index(drop=True) for n, f in inputs.items()}
    merged = []
    for (table, before), made in zip(earlier.outputs.items(), call(rest), strict=True):
        if "scenario" in table.key:
            merged.append(table.stack([before[before["scenario"].isin(kept)], made]))
        elif table.conform(made).equals(before):
            merged.append(before)
        else:  # its rows may be about any scenario
            return None
    return merged
