"""Linear and cubic local projections (Drehmann, Patton and Sorensen, 2005, equations 9 and 10).

Each horizon has its own regression on what was known that many quarters earlier. Squares and cubes
enter at the first lag only, with no cross products.
"""

from collections.abc import Sequence

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.econometrics.newey_west import Regression
from creditstress.literature.polynomial import fit_on, powers, shifted, with_intercept


def macro_state(latest: FloatArray, earlier: Sequence[FloatArray], degree: int) -> FloatArray:
    """Equation 9's regressors, from the variables (rows, k) now and in the quarters before."""
    return with_intercept([*powers(latest, degree), *earlier])


def macro_states(macro: FloatArray, lags: int, degree: int) -> FloatArray:
    """`macro_state` as it stood in each quarter."""
    return macro_state(macro, [shifted(macro, lag) for lag in range(1, lags)], degree)


def fit_macro(
    macro: FloatArray, sample: BoolArray, lags: int, degree: int, horizon: int
) -> list[list[Regression]]:
    """By horizon from 1, then by variable."""
    states = macro_states(macro, lags, degree)
    return [
        [fit_on(shifted(states, ahead), variable, sample, ahead) for variable in macro.T]
        for ahead in range(1, horizon + 1)
    ]


def default_state(odds: FloatArray, macro: FloatArray, degree: int) -> FloatArray:
    """Equation 10's regressors, from the PD's log-odds (rows,) and the variables (rows, k)."""
    return with_intercept([odds, *powers(macro, degree)])


def fit_defaults(
    odds: FloatArray, macro: FloatArray, sample: BoolArray, degree: int, horizon: int
) -> list[Regression]:
    """By horizon from 1."""
    states = default_state(odds, macro, degree)
    return [fit_on(shifted(states, ahead), odds, sample, ahead) for ahead in range(1, horizon + 1)]


def fit_conditional(
    odds: FloatArray, macro: FloatArray, sample: BoolArray, degree: int, horizon: int
) -> list[Regression]:
    """Equation 10 with the variables averaged from the origin to the quarter before the outcome.

    The paper's regressions see only the origin, and so give every scenario the same PDs.
    """
    fits, total = [], np.zeros_like(macro)
    for ahead in range(1, horizon + 1):
        total = total + shifted(macro, ahead)
        states = default_state(shifted(odds, ahead), total / ahead, degree)
        fits.append(fit_on(states, odds, sample, ahead))
    return fits


def project_conditional(
    fits: Sequence[Regression], odds: float, macro: FloatArray, degree: int
) -> tuple[FloatArray, FloatArray]:
    """The log-odds after an origin, and their forecast errors' standard deviation.

    `macro` (horizon, k) begins at the origin. Beyond the longest regression, that regression
    starts again from an earlier projected quarter, whose uncertainty it inherits.
    """
    path, variance = np.full(len(macro) + 1, odds), np.zeros(len(macro) + 1)
    for step in range(1, len(path)):
        start = max(step - len(fits), 0)
        fit = fits[step - start - 1]
        state = default_state(path[[start]], macro[start:step].mean(axis=0)[None], degree)[0]
        path[step] = state @ fit.coefficients
        inherited = fit.coefficients[1] ** 2 * variance[start]
        variance[step] = fit.spread(state) ** 2 + fit.sigma**2 + inherited
    return path[1:], np.sqrt(variance[1:])
