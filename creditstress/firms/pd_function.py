"""One group's PD as a function of KICR and liquidity (Bank of Japan 2019, Box 2)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.firms.bins import Bins, neglog
from creditstress.settings.firms import KicrSettings

ROUNDING = 1e-4  # h
MIN_BINS = 8

_MOST_STEPS = 150
_ASYMPTOTES = "asymptotes"  # a form that only starts the search for the hyperbola


@dataclass(frozen=True)
class PdFunction:
    """L(PD) = β + ½[(γ + δ)f − √((γ − δ)²f² + 4h)] + ρ log LIQ; on a line, β + γf + ρ log LIQ."""

    form: str
    ceiling: float
    beta: float
    gamma: float
    delta: float
    rho: float

    def index(self, f: FloatArray, log_liquidity: FloatArray) -> FloatArray:
        if self.form == "line":
            return self.beta + self.gamma * f + self.rho * log_liquidity
        if self.form == _ASYMPTOTES:
            slope = np.where(f > 0, self.gamma, self.delta)
            return self.beta + slope * f + self.rho * log_liquidity
        bend = np.sqrt(((self.gamma - self.delta) * f) ** 2 + 4 * ROUNDING)
        return self.beta + ((self.gamma + self.delta) * f - bend) / 2 + self.rho * log_liquidity

    def annual_pd(self, f: FloatArray, log_liquidity: FloatArray) -> FloatArray:
        return self.ceiling / (1 + np.exp(np.minimum(-self.index(f, log_liquidity), 700)))


@dataclass(frozen=True)
class PdFit:
    """`used` marks the bins that were fitted."""

    function: PdFunction
    std_errors: dict[str, float]
    kink_p_value: float
    adjusted_r2: float
    used: BoolArray


@dataclass(frozen=True)
class _Solution:
    function: PdFunction
    std_errors: dict[str, float]
    squares: float
    freedom: int


_Residuals = Callable[[PdFunction], FloatArray]


def quasi_logit(rate: FloatArray, ceiling: float) -> FloatArray:
    return np.log(rate / (ceiling - rate))


def fit_pd_function(bins: Bins, settings: KicrSettings) -> PdFit | None:
    """The hyperbola, or the line where γ = δ is not rejected; None when the group is too thin.

    It is too thin when fewer than `MIN_BINS` bins have a finite quasi-logit, or when they do not
    identify the slope.
    """
    rate = bins.default_rate
    ceiling = settings.ceiling or float(rate.max())
    finite = (rate > 0) & (rate < ceiling)
    if finite.sum() < MIN_BINS or np.ptp(bins.kicr[finite]) < 1e-9:
        return None
    observed = quasi_logit(rate[finite], ceiling)
    f, log_liquidity = neglog(bins.kicr[finite]), bins.log_liquidity[finite]

    def gaps(function: PdFunction) -> FloatArray:
        return observed - function.index(f, log_liquidity)

    def deviances(function: PdFunction) -> FloatArray:
        expected = bins.mean(function.annual_pd(bins.cell_f, bins.cell_log_liquidity))
        return _deviance_residuals(rate, expected, bins.statements)

    by_likelihood = settings.estimator == "likelihood"
    residuals = deviances if by_likelihood else gaps
    flat = PdFunction("line", ceiling, float(observed.mean()), 0.0, 0.0, 0.0)
    liquidity = ("rho",) if np.ptp(log_liquidity) > 1e-9 else ()
    best, kink_p_value = _line_or_hyperbola(residuals, flat, liquidity, settings.significance)
    if liquidity and _liquidity_p_value(best) > settings.significance:
        best, kink_p_value = _line_or_hyperbola(residuals, flat, (), settings.significance)
    if not np.isfinite(list(best.std_errors.values())).all():
        return None

    used = np.ones_like(finite) if by_likelihood else finite
    constant = _solve(residuals, flat, ("beta",))
    unexplained = (best.squares / best.freedom) / max(constant.squares / constant.freedom, 1e-300)
    return PdFit(best.function, best.std_errors, kink_p_value, 1 - unexplained, used)


def _deviance_residuals(rate: FloatArray, expected: FloatArray, sizes: np.ndarray) -> FloatArray:
    """Residuals whose sum of squares is least where the binomial likelihood is greatest."""
    from scipy.special import rel_entr

    expected = np.clip(expected, 1e-300, 1 - 1e-15)
    divergence = rel_entr(rate, expected) + rel_entr(1 - rate, 1 - expected)
    return np.sign(rate - expected) * np.sqrt(2 * sizes * np.maximum(divergence, 0))


def _line_or_hyperbola(
    residuals: _Residuals, start: PdFunction, liquidity: tuple[str, ...], significance: float
) -> tuple[_Solution, float]:
    """Choose by an F test. A Wald test fails, as the hyperbola is flat in γ − δ at zero."""
    from scipy.special import fdtrc

    line = _solve(residuals, start, ("beta", "gamma", *liquidity))
    free = ("beta", "gamma", "delta", *liquidity)
    kinked = _solve(residuals, replace(line.function, form=_ASYMPTOTES), free).function
    if kinked.gamma >= kinked.delta:
        return line, 1.0  # the data bend the way that the hyperbola cannot
    curve = _solve(residuals, replace(kinked, form="hyperbola"), free)
    statistic = max(line.squares - curve.squares, 0) / max(curve.squares / curve.freedom, 1e-300)
    p_value = float(fdtrc(1, curve.freedom, statistic))
    identified = np.isfinite(list(curve.std_errors.values())).all()
    return (curve if p_value < significance and identified else line), p_value


def _liquidity_p_value(solution: _Solution) -> float:
    from scipy.special import stdtr

    statistic = abs(solution.function.rho) / max(solution.std_errors["rho"], 1e-300)
    return float(2 * stdtr(solution.freedom, -statistic))


def _solve(residuals: _Residuals, start: PdFunction, free: tuple[str, ...]) -> _Solution:
    """Non-linear least squares over `free`. Without a unique solution, errors are infinite."""
    from scipy.optimize import least_squares

    def function(values: FloatArray) -> PdFunction:
        named = vars(start) | dict(zip(free, values.tolist(), strict=True))
        if start.form == "line":
            named["delta"] = named["gamma"]
        return PdFunction(**named)

    first = [getattr(start, name) for name in free]
    result = least_squares(
        lambda values: residuals(function(values)), first, method="lm", max_nfev=_MOST_STEPS
    )
    squares, freedom = 2 * result.cost, len(result.fun) - len(free)
    information = result.jac.T @ result.jac
    variances = np.full(len(free), np.inf)
    if result.success and np.linalg.matrix_rank(information) == len(free):
        variances = np.diag(np.linalg.inv(information)) * squares / freedom
    errors = dict(zip(free, np.sqrt(variances).tolist(), strict=True))
    best = function(result.x)
    if best.form == "line" and "gamma" in errors:
        errors["delta"] = errors["gamma"]
    elif best.form == "hyperbola" and best.gamma > best.delta:
        # The formula is symmetric in the two slopes, and the lower one holds for positive KICR.
        best = replace(best, gamma=best.delta, delta=best.gamma)
        errors["gamma"], errors["delta"] = errors["delta"], errors["gamma"]
    return _Solution(best, errors, squares, freedom)
