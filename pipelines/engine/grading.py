"""How closely recomputed tables agree with those that a run stored."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.audit.seals import Document
from resources.store import Store

IDENTICAL, CLOSE, DIFFERENT = GRADES = ("identical", "within tolerance", "different")


@dataclass(frozen=True)
class Tolerance:
    """A value may move by `relative` of itself, or of `floor` × its column's largest if more.

    A standard error may move `std_errors` times as far. A column that is below `residue`
    throughout holds nothing but rounding.
    """

    relative: float
    floor: float
    residue: float = 0.0
    std_errors: float = 1.0


USUAL = Tolerance(1e-6, 1e-6)
ROUNDED = Tolerance(1e-6, 1e-6, 1e-12)
MAGNIFIED = Tolerance(1e-4, 1e-3, 1e-12, std_errors=10)
# The steps that make these lose half the digits of a float: the first searches with numerical
# derivatives, and the second takes the root of a singular covariance matrix.
_MAGNIFYING = {"firm_pd_functions", "firm_responses"}


def grade(stored: pd.DataFrame, again: pd.DataFrame, allowed: Tolerance = USUAL) -> tuple[str, str]:
    """How the recomputed rows compare. Columns that later versions have added do not count."""
    if lost := [name for name in stored if name not in again]:
        return DIFFERENT, f"no longer has {', '.join(lost)}"
    if len(stored) != len(again):
        return DIFFERENT, f"{len(stored):,} rows then, {len(again):,} now"
    worst, remark = -1.0, ""
    for name in (name for name in stored if not stored[name].equals(again[name])):
        old, new = stored[name], again[name]
        if old.dtype != float or new.dtype != float or not old.isna().equals(new.isna()):
            return DIFFERENT, f"in {name}"
        if max(old.abs().max(), new.abs().max()) < allowed.residue:
            moved, said = 0.0, f"in {name}, which is zero but for rounding"
        else:
            least = max(allowed.floor * old.abs().max(), np.finfo(float).tiny)
            moved = float(((new - old).abs() / np.maximum(old.abs(), least)).max())
            said = f"by up to {moved:.1e} (relative) in {name}"
        limit = allowed.relative * (allowed.std_errors if name.endswith("std_error") else 1)
        worst, remark = max((worst, remark), (moved / limit, said))
    return IDENTICAL if not remark else CLOSE if worst <= 1 else DIFFERENT, remark


def _asset_grades(
    then: Document, now: Document, old: Store, new: Store
) -> Iterator[tuple[str, tuple[str, str]]]:
    """More is allowed only where rounding alone can be the cause: same code, other arithmetic."""
    other_arithmetic = any(then.get(name) != now[name] for name in ("arithmetic", "libraries"))
    steps = {asset: step for step in now["steps"] for asset in step["outputs"]}
    magnified: set[str] = set()
    for step in then["steps"]:
        tables = {made["table"] for made in step["outputs"].values()}
        sensitive = bool(tables & _MAGNIFYING or magnified & set(step["inputs"]))
        for asset, made in step["outputs"].items():
            if asset not in steps:
                yield made["table"], (DIFFERENT, f"{asset} could not be recomputed")
            elif (again := steps[asset]["outputs"][asset]["hash"]) == made["hash"]:
                yield made["table"], (IDENTICAL, "")
            else:
                allowed = USUAL
                if other_arithmetic and steps[asset]["recipe"].get("code") == step["recipe"].get(
                    "code"
                ):
                    allowed = MAGNIFIED if sensitive else ROUNDED
                if allowed is MAGNIFIED:
                    magnified.add(asset)
                yield made["table"], grade(old.get(made["hash"]), new.get(again), allowed)


def table_grades(
    then: Document, now: Document, old: Store, new: Store
) -> dict[str, tuple[str, str]]:
    """Each table of the manifest `then`, with the worst grade among its assets and a remark."""
    graded = sorted(_asset_grades(then, now, old, new), key=lambda pair: GRADES.index(pair[1][0]))
    return dict(sorted(dict(graded).items()))
