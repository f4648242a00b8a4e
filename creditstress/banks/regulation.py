"""The capital rules in force in a quarter, and the payouts that they allow."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.settings.banks import CapitalRule

# The most that may be paid out of earnings in each quarter of a buffer, and above it.
PAYOUT_SHARES = np.array([0.0, 0.2, 0.4, 0.6, np.inf])
# A band includes its upper bound, also when the ratio is a rounding error above it.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Requirements:
    """The defaults are those of Canada's systemically important banks."""

    cet1_minimum: float = 0.045
    conservation_buffer: float = 0.025
    surcharge: float = 0.01
    stability_buffer: float = 0.0
    leverage_minimum: float = 0.03
    leverage_buffer: float = 0.005
    irb_scaling: float = 1.0
    pd_floor: float = 0.0003
    output_floor: float = 0.0

    @property
    def cet1_buffer_top(self) -> float:
        return self.cet1_minimum + self.conservation_buffer + self.surcharge

    @property
    def leverage_buffer_top(self) -> float:
        return self.leverage_minimum + self.leverage_buffer


def in_force(changes: Iterable[CapitalRule], quarter: str) -> Requirements:
    rules = Requirements()
    for change in sorted(changes, key=lambda change: change.start):
        if change.start <= quarter:
            rules = replace(rules, **change.model_dump(exclude={"start"}, exclude_none=True))
    return rules


def _band_share(ratio: FloatArray, minimum: float, top: float) -> FloatArray:
    upper_bounds = np.linspace(minimum, top, 5)[1:] + _ROUNDING
    return PAYOUT_SHARES[np.searchsorted(upper_bounds, ratio)]


def payout_share(
    cet1_ratio: FloatArray, leverage_ratio: FloatArray, rules: Requirements
) -> FloatArray:
    """The share of earnings that the stricter buffer lets out; infinite above both."""
    return np.minimum(
        _band_share(cet1_ratio, rules.cet1_minimum, rules.cet1_buffer_top),
        _band_share(leverage_ratio, rules.leverage_minimum, rules.leverage_buffer_top),
    )


def permitted_dividend(planned: FloatArray, earnings: FloatArray, share: FloatArray) -> FloatArray:
    """Inside a buffer, the lower of the planned dividend and `share` of any earnings."""
    limited = np.isfinite(share)
    most = np.where(limited, share, 0) * np.maximum(earnings, 0)
    return np.where(limited, np.minimum(planned, most), planned)
