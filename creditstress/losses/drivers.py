"""What moves a book's impaired ratio between an origin and a later quarter.

The change in the ratio's log-odds is the sum of effect × driver. Each macro driver rises with a
worse level in every quarter since the origin, and no effect but the drift is negative. So a worse
scenario cannot lower the ratio. Whatever pulls it back to normal is fixed at the origin.
"""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.losses.economy import Changes

DRIVERS = {
    "drift": "Years since the origin",
    "momentum": "The last year's change in the log-odds, fading",
    "usual_level": "The log-odds below those of a usual book, fading",
    "own_level": "The log-odds below the book's own mean, fading",
    "boom": "Real growth of credit and house prices over five years, fading",
    "unemployment": "Rise in the log of the unemployment rate",
    "output": "Fall in the log of real output",
    "property_prices": "Fall in the log of property prices; negative when they rise",
    "property_slump": "The same again, once prices are below the origin's",
    "short_rate": "Rise in the short rate, in points",
    "credit_spread": "Rise in the credit spread, in points",
}
NAMES = tuple(DRIVERS)
DRIFT, BOOM, SLUMP = (NAMES.index(name) for name in ("drift", "boom", "property_slump"))
PULLS = [NAMES.index(name) for name in ("usual_level", "own_level")]
ACTIVITY = [NAMES.index(name) for name in ("unemployment", "output")]
PROPERTY = [NAMES.index(name) for name in ("property_prices", "property_slump")]

USUAL_LOG_ODDS = -3.4  # 3.2% impaired, about the median of the world's banking systems
_MOMENTUM_KEPT = 0.7  # each quarter, so that a trend has mostly run its course in a year
_PULL_KEPT = 0.94  # each quarter: half of a return to normal takes three years
WHOLE_PULL = 1 - _PULL_KEPT**4  # the effect that closes a gap in the end, and no more
_LARGEST_MOMENTUM = 1.0  # more in a year is a change of definition
_LARGEST_BOOM = 0.6


@dataclass(frozen=True)
class State:
    """A book at some origins. NaN is unknown, and counts as nothing unusual."""

    log_odds: FloatArray
    last_change: FloatArray
    above_own_mean: FloatArray
    boom: FloatArray


def drivers(state: State, changes: Changes, prices: FloatArray) -> FloatArray:
    """(origins, horizon, drivers), with NaN for a macro driver that is unknown.

    `prices` is the change in the log price of the property that matters to the book.
    """
    steps = np.arange(1, prices.shape[1] + 1)
    fading = (1 - _PULL_KEPT**steps) / WHOLE_PULL

    def from_origin(values: FloatArray, shape: FloatArray) -> FloatArray:
        return np.nan_to_num(values)[:, None] * shape

    momentum = state.last_change.clip(-_LARGEST_MOMENTUM, _LARGEST_MOMENTUM)
    columns = np.broadcast_arrays(
        steps / 4,
        from_origin(momentum, 1 - _MOMENTUM_KEPT**steps),
        from_origin(USUAL_LOG_ODDS - state.log_odds, fading),
        from_origin(-state.above_own_mean, fading),
        from_origin(state.boom.clip(0, _LARGEST_BOOM), fading),
        changes["unemployment"],
        -changes["output"],
        -prices,
        np.maximum(-prices, 0),
        np.nan_to_num(changes["short_rate"]),
        np.nan_to_num(changes["credit_spread"]),
    )
    return np.stack(columns, axis=-1)


def completed(given: FloatArray, moments: FloatArray) -> FloatArray:
    """`given`, with each unknown driver moving as it did with the known ones in other countries.

    `moments` are the drivers' mean cross-products there.
    """
    rows = given.reshape(-1, len(NAMES)).copy()
    unknown, macro = np.isnan(rows), np.array([*ACTIVITY, *PROPERTY])
    patterns = unknown[:, macro] @ (1 << np.arange(len(macro)))
    for pattern in np.unique(patterns[patterns > 0]):
        where = np.flatnonzero(patterns == pattern)
        lacks = unknown[where[0], macro]
        known, wanted = np.array([DRIFT, BOOM, *macro[~lacks]]), macro[lacks]
        weights = np.linalg.solve(moments[np.ix_(known, known)], moments[np.ix_(known, wanted)])
        weights[1:] = np.maximum(weights[1:], 0)
        rows[np.ix_(where, wanted)] = rows[np.ix_(where, known)] @ weights
    rows[:, SLUMP] = np.maximum(rows[:, SLUMP], 0)
    return rows.reshape(given.shape)
