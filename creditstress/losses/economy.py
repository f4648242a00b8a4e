"""The economy as the loss model sees it: a few levels, and how they change after an origin."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray, IntArray
from creditstress.errors import InputError

PRICES = ("house_prices", "commercial_property_prices")
LEVELS = ("unemployment", "output", *PRICES, "short_rate", "credit_spread")
MEMORY = 20  # quarters over which a boom builds, and a peak in prices is remembered
_POSITIVE = ("unemployment", "output", "real_house_prices", *PRICES)
_RATES_OF_CHANGE = ("output_growth", "inflation")

# By level: its change since the origin, shaped (origins or scenarios, horizon). NaN if unknown.
Changes = Mapping[str, FloatArray]


def lagged(values: FloatArray, lag: int) -> FloatArray:
    """`values` as they stood `lag` quarters earlier, along the last axis; NaN before they begin."""
    earlier = np.full(values.shape, np.nan)
    earlier[..., lag:] = values[..., : max(values.shape[-1] - lag, 0)]
    return earlier


def ahead(values: FloatArray, origins: IntArray, horizon: int) -> FloatArray:
    """(origins, horizon): `values` in the quarters after each origin; NaN after they end."""
    return np.append(values, np.full(horizon, np.nan))[origins[:, None] + 1 + np.arange(horizon)]


def five_year_rise(changes: FloatArray) -> FloatArray:
    """The sum of the last five years' quarterly `changes`, at the pace of those that are known."""
    return MEMORY * pd.Series(changes).rolling(MEMORY, min_periods=4).mean().to_numpy()


def _compounded(annual_percent: FloatArray) -> FloatArray:
    """The log level behind annualised rates of change. It starts afresh after a gap."""
    steps = np.log1p(annual_percent / 100) / 4
    return np.where(np.isnan(steps), np.nan, np.nancumsum(steps))


def _require_possible(role: str, name: str, values: pd.Series, where: str) -> None:
    least = 0 if role in _POSITIVE else -100 if role in _RATES_OF_CHANGE else -np.inf
    if (wrong := values <= least).any():
        raise InputError(
            f'{where}: "{name}" is {values[wrong].iloc[0]:g} in {wrong.idxmax()}, and the loss '
            f"model reads it as {role}, which must be above {least}. Correct it, or name the "
            "right series under [roles]."
        )


@dataclass(frozen=True)
class Economy:
    """Levels over `quarters`, NaN where unknown. Rates are in points, the rest in logs."""

    quarters: tuple[str, ...]
    levels: Mapping[str, FloatArray]

    @classmethod
    def of(cls, series: pd.DataFrame, roles: Mapping[str, str], where: str) -> "Economy":
        """From a column per series and a row for every quarter. `roles` names the columns."""
        given, unknown = {}, np.full(len(series), np.nan)
        for role, name in roles.items():
            if name in series:
                _require_possible(role, name, series[name], where)
                given[role] = series[name].to_numpy(dtype=float)
        levels = {r: np.log(v) if r in _POSITIVE else v for r, v in given.items()}
        levels["consumer_prices"] = _compounded(given.get("inflation", unknown))
        if "output_growth" in given:
            levels["output"] = _compounded(given["output_growth"])
        if "real_house_prices" in given:
            # A scenario without inflation keeps the last known rate, and so its fall in prices.
            inflation = pd.Series(given.get("inflation", unknown)).ffill().bfill().fillna(0)
            levels["house_prices"] = levels["real_house_prices"] + _compounded(inflation.to_numpy())
        names = (*LEVELS, "consumer_prices")
        return cls(tuple(series.index), {name: levels.get(name, unknown) for name in names})

    def position(self, quarter: str) -> int:
        return quarters.ordinal(quarter) - quarters.ordinal(self.quarters[0])

    @cached_property
    def felt(self) -> dict[str, FloatArray]:
        """Borrowers feel a level over the quarter and the one before."""
        before = {name: lagged(self.levels[name], 1) for name in LEVELS}
        return {
            name: (self.levels[name] + np.where(np.isnan(last), self.levels[name], last)) / 2
            for name, last in before.items()
        }

    def changes(self, origins: IntArray, horizon: int) -> dict[str, FloatArray]:
        return {n: ahead(v, origins, horizon) - v[origins, None] for n, v in self.felt.items()}

    def below_peak(self, price: str) -> FloatArray:
        """How far the log price is under its highest of the last five years."""
        felt = self.felt[price]
        return pd.Series(felt).rolling(MEMORY, min_periods=1).max().to_numpy() - felt

    def real_change(self, log_change: FloatArray) -> FloatArray:
        """A quarterly change less inflation, where that is known."""
        return log_change - np.nan_to_num(np.diff(self.levels["consumer_prices"], prepend=np.nan))
