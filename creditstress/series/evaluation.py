"""Formulas worked out on series that share one run of consecutive quarters. NaN is missing."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from creditstress.arrays import FloatArray
from creditstress.formulas import SIGNATURES, Formula, Operation


class Undefined(ArithmeticError):
    """An operation has no result for values that are all there. `position` is the first such."""

    def __init__(self, cause: str, position: int | None = None) -> None:
        super().__init__(cause)
        self.position = position


def _windows(values: FloatArray, length: int) -> FloatArray:
    """For each quarter, its value and those before it, `length` in all."""
    return sliding_window_view(np.append(np.full(length - 1, np.nan), values), length)


def lag(values: FloatArray, quarters: int) -> FloatArray:
    return _windows(values, quarters + 1)[:, 0]


def growth(values: FloatArray, quarters: int) -> FloatArray:
    """The change over `quarters`, in per cent."""
    return 100 * (_apply("/", values, lag(values, quarters)) - 1)


def drop(values: FloatArray, quarters: int) -> FloatArray:
    """1 − value ÷ its maximum over the last `quarters`, this one included."""
    return 1 - _apply("/", values, _windows(values, quarters).max(axis=1))


def compound(rates: FloatArray) -> FloatArray:
    """An index from annualised growth rates in per cent, 100 in the quarter before the first."""
    first = int(np.argmax(~np.isnan(rates)))
    steps = _apply("log", 1 + rates / 100) / 4
    return np.append(np.full(first, np.nan), 100 * np.exp(np.cumsum(steps[first:])))


def fill(preferred: FloatArray, other: FloatArray) -> FloatArray:
    return np.where(np.isnan(preferred), other, preferred)


def splice(preferred: FloatArray, other: FloatArray) -> FloatArray:
    """`preferred`, carried backwards and forwards at the growth rate of `other`."""
    shared = np.flatnonzero(~np.isnan(preferred) & ~np.isnan(other))
    if not len(shared):
        raise Undefined("splice needs a quarter in which both series have a value")
    # Each quarter is linked at the last shared quarter before it, or else at the first of all.
    link = shared[np.maximum(shared.searchsorted(np.arange(len(other))) - 1, 0)]
    needed = np.where(np.isnan(preferred), other, np.nan)
    return fill(preferred, _apply("/", needed * preferred[link], other[link]))


_POINTWISE: dict[str, Callable[..., FloatArray]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "log": np.log,
    "exp": np.exp,
    "min": np.minimum,
    "max": np.maximum,
}
_OVER_TIME: dict[str, Callable[..., FloatArray]] = {
    "lag": lag,
    "growth": growth,
    "drop": drop,
    "mean": lambda values, quarters: _windows(values, quarters).mean(axis=1),
    "compound": compound,
    "fill": fill,
    "splice": splice,
}
_CAUSES = {"/": "it divides by zero", "log": "it takes the log of a number that is not positive"}


def _apply(name: str, *operands: FloatArray) -> FloatArray:
    with np.errstate(all="ignore"):
        result = _POINTWISE[name](*operands)
    missing = np.isnan(operands).any(axis=0)
    undefined = np.flatnonzero(~np.isfinite(result) & ~missing)
    if len(undefined):
        raise Undefined(_CAUSES.get(name, "the result is not a finite number"), int(undefined[0]))
    return np.where(missing, np.nan, result)


def evaluate(formula: Formula, series: Mapping[str, FloatArray], length: int) -> FloatArray:
    if not isinstance(formula, Operation):
        return series[formula] if isinstance(formula, str) else np.full(length, formula)
    operands = [evaluate(operand, series, length) for operand in formula.operands]
    if formula.name in _POINTWISE:
        return _apply(formula.name, *operands)
    if SIGNATURES[formula.name] == "xn":
        return _OVER_TIME[formula.name](operands[0], int(operands[1][0]))
    return _OVER_TIME[formula.name](*operands)
