"""The two-stage fixed-effects model of firms' ROA (Bank of Japan 2019, §3C)."""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import BoolArray, FloatArray, IntArray

LOW_SHARE = 0.25
MIN_FIRMS = 10
MIN_YEARS = 5


@dataclass(frozen=True)
class Panel:
    """One industry's statements. `firm` and `year` count from zero; `macro` has a row per year."""

    firm: IntArray
    year: IntArray
    roa: FloatArray
    macro: FloatArray

    def where(self, chosen: BoolArray) -> "Panel":
        return Panel(self.firm[chosen], self.year[chosen], self.roa[chosen], self.macro)

    def firm_means(self, values: FloatArray) -> FloatArray:
        return np.bincount(self.firm, weights=values) / np.maximum(np.bincount(self.firm), 1)


@dataclass(frozen=True)
class Slopes:
    estimates: FloatArray
    std_errors: FloatArray
    p_values: FloatArray
    observations: int


def within_slopes(panel: Panel) -> Slopes | None:
    """The fixed-effects estimator, with errors clustered by year; None when the panel is too thin.

    A firm with one statement says nothing about a slope, and does not count.
    """
    from scipy.special import stdtr

    sizes = np.bincount(panel.firm)
    panel = panel.where(sizes[panel.firm] > 1)
    years = np.count_nonzero(np.bincount(panel.year))
    if np.count_nonzero(sizes > 1) < MIN_FIRMS or years < MIN_YEARS:
        return None

    def demeaned(values: FloatArray) -> FloatArray:
        return values - panel.firm_means(values)[panel.firm]

    roa = demeaned(panel.roa)
    macro = np.column_stack([demeaned(series[panel.year]) for series in panel.macro.T])
    moments = macro.T @ macro
    scale = np.abs(panel.macro[panel.year]).max(axis=0) + 1e-300
    if np.linalg.eigvalsh(moments / np.outer(scale, scale))[0] < 1e-12 * len(roa):
        return None
    inverse = np.linalg.inv(moments)
    estimates = inverse @ macro.T @ roa
    residuals = roa - macro @ estimates
    scores = np.array([np.bincount(panel.year, weights=x * residuals) for x in macro.T])
    errors = np.sqrt(((inverse @ scores) ** 2).sum(axis=1) * years / (years - 1))
    p_values = 2 * stdtr(years - 1, -np.abs(estimates) / np.maximum(errors, 1e-300))
    return Slopes(estimates, errors, p_values, len(roa))


def fixed_effects(panel: Panel, slopes: FloatArray) -> FloatArray:
    """Each firm's mean ROA, less what the economy added in those of its years that are known."""
    added = panel.macro @ slopes
    known = np.isfinite(added)
    added = np.where(known, added - added[known].mean(), 0) if known.any() else np.zeros(len(added))
    return panel.firm_means(panel.roa - added[panel.year])


def is_low(effects: FloatArray) -> BoolArray:
    """The bottom quartile: the firms of low profitability."""
    return effects <= np.quantile(effects, LOW_SHARE)
