"""The few changes that the page can make to a scenario, on frames."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.errors import InputError
from creditstress.losses.roles import find_roles, named
from creditstress.names import slug
from creditstress.settings.losses import Roles

# What a rise does to losses. Interest rates and inflation cut both ways.
ROLE_SIGNS = {
    "unemployment": 1,
    "credit_spread": 1,
    "output": -1,
    "output_growth": -1,
    "house_prices": -1,
    "real_house_prices": -1,
    "commercial_property_prices": -1,
}
PHASE_IN = 4  # quarters
_LEAST_UNEMPLOYMENT = 0.1
_INTEREST_RATE = re.compile(
    r"(^|_)(yield|tbill|treasury|euribor)(_|$)|(^|_)(policy|mortgage|prime|lending|interest)_rate$"
)
_NO_RATE = re.compile(r"(^|_)(spread|gap|premium|slope|curve|dividend|index)(_|$)")


@dataclass(frozen=True)
class Lever:
    """At `rest` it changes nothing. `sign` is what more of it should do to losses, or 0."""

    label: str
    unit: str
    low: float
    high: float
    step: float
    rest: float = 0
    sign: int = 0
    roles: tuple[str, ...] = ()


LEVERS = {
    "depth": Lever("Depth of the recession", "×", 0, 2, 0.05, rest=1, sign=1),
    "length": Lever("Time at its worst", "quarters", -4, 8, 1, sign=1),
    "unemployment": Lever("Unemployment", "points", -3, 6, 0.25, sign=1, roles=("unemployment",)),
    "house_prices": Lever(
        "House prices", "%", -50, 20, 1, sign=-1, roles=("house_prices", "real_house_prices")
    ),
    "commercial_property": Lever(
        "Commercial property prices", "%", -50, 20, 1, 0, -1, ("commercial_property_prices",)
    ),
    "rates": Lever("Interest rates", "points", -3, 5, 0.25, roles=("short_rate",)),
    "spread": Lever("Credit spread", "points", -2, 5, 0.25, sign=1, roles=("credit_spread",)),
    "lgd": Lever("Loss given default", "×", 0.5, 2, 0.05, rest=1, sign=1),
}


def positions(given: Mapping[str, str]) -> dict[str, float]:
    """The levers that are not at rest, from their values as text."""
    moved = {}
    for name, text in given.items():
        if (lever := LEVERS.get(name)) is None:
            raise InputError(f'There is nothing called "{name}" to change.')
        try:
            value = float(text)
        except ValueError:
            value = np.nan
        whole = lever.unit == "quarters"
        if not lever.low <= value <= lever.high or (whole and not value.is_integer()):
            kind = "a whole number" if whole else "a number"
            raise InputError(f"{lever.label} must be {kind} from {lever.low} to {lever.high}.")
        if value != lever.rest:
            moved[name] = value
    return moved


def roles_by_series(macro: pd.DataFrame, roles: Mapping[str, str]) -> dict[str, str]:
    """The project's `roles`, and those of their kin, such as real house prices beside nominal."""
    found = {}
    for name, rows in macro.groupby("series"):
        by_name = named(find_roles(rows, {}, Roles(), {}, {}), "roles")
        if _INTEREST_RATE.search(slug(str(name))) and not _NO_RATE.search(slug(str(name))):
            found[str(name)] = "short_rate"
        found |= {series: role for role, series in by_name.items()}
    return found | {series: role for role, series in roles.items()}


def _level(growth: FloatArray) -> FloatArray:
    """Of annualised growth in per cent, starting from 1."""
    return np.exp(np.cumsum(np.log1p(growth / 100) / 4))


def _growth(level: FloatArray) -> FloatArray:
    return 100 * np.expm1(4 * np.diff(np.log(level), prepend=0))


def _prolonged(gap: FloatArray, sign: int, by: int) -> FloatArray:
    """`gap` held at its worst for `by` more quarters. With fewer, what follows comes sooner."""
    at, worst = np.arange(len(gap)), np.nanargmax(sign * gap if sign else np.abs(gap))
    last = np.flatnonzero(~np.isnan(gap)).max()
    moved = gap[np.where(at > worst, np.clip(at - by, worst, last), at)]
    return np.where(np.isnan(gap), np.nan, moved)


def _reshaped(own: FloatArray, calm: FloatArray, sign: int, depth: float, by: int) -> FloatArray:
    """A fall in what is positive is scaled in logs, so that it stays positive."""
    if np.isnan(own - calm).all():
        return own
    if np.nanmin([own, calm]) <= 0:
        return calm + depth * _prolonged(own - calm, sign, by)
    gap = depth * _prolonged(np.where(own > calm, own / calm - 1, np.log(own / calm)), sign, by)
    return calm * np.where(gap > 0, 1 + gap, np.exp(np.minimum(gap, 0)))


@dataclass(frozen=True)
class Start:
    """A scenario to change. `path` lacks the derived series that `whole` has.

    Its recession is its gap from the `baseline`; or without one, from an economy that stays where
    its `history` left it. `roles` is by series.
    """

    path: pd.DataFrame
    whole: pd.DataFrame
    history: pd.DataFrame
    baseline: pd.DataFrame | None
    roles: Mapping[str, str]

    @cached_property
    def opening(self) -> pd.Series:
        """Each series in the quarter before the scenario."""
        return self.history.reindex([quarters.shift(self.path.index[0], -1)]).iloc[0]

    @cached_property
    def reference(self) -> pd.DataFrame:
        if self.baseline is not None:
            return self.baseline.reindex_like(self.path)
        last = self.opening.reindex(self.path.columns)
        last[self.of(["output_growth"], self.path)] = 0.0
        return pd.DataFrame([last] * len(self.path), self.path.index)

    def of(self, roles: Collection[str], among: pd.DataFrame | None = None) -> list[str]:
        """The scenario's series that have one of the `roles`."""
        return [s for s in (self.whole if among is None else among) if self.roles.get(s) in roles]

    @cached_property
    def has_gap(self) -> bool:
        return bool((self.path - self.reference).abs().gt(0).any(axis=None))

    def reshaped(self, depth: float, length: int) -> pd.DataFrame:
        """A value with nothing to measure its gap from stays as it is."""
        if (depth, length) == (1, 0):
            return self.path
        columns = {}
        for name in self.path:
            role = self.roles.get(name, "")
            own, calm = (rows[name].to_numpy(float) for rows in (self.path, self.reference))
            how = ROLE_SIGNS.get(role, 0), depth, length
            if role == "output_growth":
                new = _growth(_reshaped(_level(own), _level(calm), *how))
            else:
                new = _reshaped(own, calm, *how)
            columns[name] = np.where(np.isnan(new), own, new)
        return pd.DataFrame(columns, self.path.index)

    def shifted(self, whole: pd.DataFrame, moved: Mapping[str, float]) -> pd.DataFrame:
        """The series of `whole` that the levers on single series move."""
        share = np.minimum(np.arange(1, len(whole) + 1) / PHASE_IN, 1)
        changed = {}
        for key, value in moved.items():
            for name in self.of(LEVERS[key].roles):
                if LEVERS[key].unit == "%":
                    changed[name] = whole[name] * (1 + share * value / 100)
                else:
                    floor = _LEAST_UNEMPLOYMENT if key == "unemployment" else None
                    changed[name] = (whole[name] + share * value).clip(lower=floor)
        return pd.DataFrame(changed, whole.index)
