"""The macro variables as standardised drivers, each turned so that more of it means more risk.

Every variable gives two drivers: its value, and its gap to its own mean over the last five years.
A borrower feels both a high unemployment rate and a rising one, and the gap stays meaningful when
a level, such as an interest rate, has trended for decades. Both are averaged over the quarter and
the one before.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.cdm.terms import split_term
from creditstress.challengers.interface import Known, MacroPath

MEMORY = 20
# The weight, in quarters of data, of the belief that a driver's effect is its prior.
SHRINKAGE = 40.0
_SCALE = "scale of "


def _raw(macro: Mapping[str, FloatArray], names: Sequence[str], length: int) -> FloatArray:
    """(quarters, 2 × variables). At the start of a series the means take what there is."""
    values = np.array([macro[name] for name in names]).reshape(len(names), length).T
    known = np.isfinite(values)
    sums, counts = np.cumsum(np.where(known, values, 0), axis=0), np.cumsum(known, axis=0)

    def trailing(window: int) -> FloatArray:
        total, count = sums.copy(), counts.copy()
        total[window:] -= sums[:-window]
        count[window:] -= counts[:-window]
        return np.where(known, total / np.maximum(count, 1), np.nan)

    recent = trailing(2)
    return np.hstack([recent, recent - trailing(MEMORY)])


def fit_drivers(known: Known) -> tuple[dict[str, FloatArray], FloatArray, FloatArray]:
    """What defines the drivers, their history (quarters, drivers), and their signs (1 or 0).

    A variable with no expected sign counts only if some segment's ARX has it, and a variable
    counts only if it moves and is known over the sample's last five years.
    """
    in_use = {split_term(term)[0] for book in known.books.values() for term in book.terms}
    names = [
        name
        for name, values in known.macro.items()
        if (known.signs[name] or name in in_use) and _informative(values[known.sample])
    ]
    raw = _raw(known.macro, names, len(known.quarters))
    observed = raw[known.sample & np.isfinite(raw).all(axis=1)]
    signs = np.tile([float(known.signs[name]) for name in names], 2)
    centre, spread = observed.mean(axis=0), observed.std(axis=0)
    scale = np.where(signs < 0, -1, 1) * np.where(spread > 0, spread, 1)
    standard = (observed - centre) / scale
    definition = {
        _SCALE + name: np.array([centre, scale])[:, index :: len(names)]
        for index, name in enumerate(names)
    }
    definition["correlation"] = standard.T @ standard / len(standard)
    return definition, (raw - centre) / scale, np.abs(signs)


def _informative(values: FloatArray) -> bool:
    recent = values[-20:]
    return bool(len(recent) and np.isfinite(recent).all() and np.nanmax(values) > np.nanmin(values))


def driver_variables(definition: Iterable[str]) -> list[str]:
    return [name.removeprefix(_SCALE) for name in definition if name.startswith(_SCALE)]


def drivers_along(definition: Mapping[str, FloatArray], path: MacroPath) -> FloatArray:
    """(horizon, drivers). One that the scenario leaves out moves as it did with the others."""
    names = driver_variables(definition)
    if not names:
        return np.empty((path.horizon, 0))
    centre, scale = np.stack([definition[_SCALE + name] for name in names], axis=2).reshape(2, -1)
    raw = _raw(path.macro, names, path.history + path.horizon)[path.history :]
    drivers, correlation = (raw - centre) / scale, definition["correlation"]
    for row in np.flatnonzero(np.isnan(drivers).any(axis=1)):
        given = np.isfinite(drivers[row])
        # A tenth on the diagonal keeps near-identities among the given ones from exploding.
        among_given = correlation[np.ix_(given, given)] + 0.1 * np.eye(given.sum())
        weights = np.linalg.solve(among_given, drivers[row, given])
        drivers[row, ~given] = correlation[np.ix_(~given, given)] @ weights
    return drivers
