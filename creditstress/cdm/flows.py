"""Flows into and out of impairment, recovered from the stock (Technical Report 122, §2.1)."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.settings.cdm import FilterMethod

_TOLERANCE = 1e-8
_MOST_ITERATIONS = 10_000
# The stock that the first flow implies may be this far from the reported one, either way.
_PLAUSIBLE_RATIO = 1.5


@dataclass(frozen=True)
class Flows:
    """`inflow`, `outflow` and `excess` begin at position `start`; `outflow_rate` covers all.

    `outflow_rate` is outflow ÷ loans, to which the PD is proportional. Before `start` it follows
    the impaired ratio.
    """

    start: int
    start_rule: str
    alpha: float
    iterated_alpha: float | None
    inflow: FloatArray
    outflow: FloatArray
    excess: FloatArray
    outflow_rate: FloatArray


@cache
def stay_probabilities(poisson_lambda: float, quarters: int) -> tuple[FloatArray, FloatArray]:
    """P(stay = k) and P(stay > k) for k = 0 … `quarters` − 1."""
    ratios = poisson_lambda / np.arange(1, quarters + 200)
    leaves = np.exp(-poisson_lambda) * np.cumprod(np.r_[1.0, ratios])
    stays = np.cumsum(leaves[::-1])[::-1][1:]
    leaves.flags.writeable = stays.flags.writeable = False
    return leaves[:quarters], stays[:quarters]


def start_position(impaired_ratio: FloatArray) -> int:
    """O: the first quarter whose ratio exceeds that of three quarters earlier, else the first."""
    rises = np.flatnonzero(impaired_ratio[3:] > impaired_ratio[:-3])
    return int(rises[0]) + 3 if len(rises) else 0


def outflow_of(inflow: FloatArray, poisson_lambda: float) -> FloatArray:
    """The Poisson-weighted sum of past inflows, taking all before the first to equal it."""
    leaves, stays = stay_probabilities(poisson_lambda, len(inflow))
    return np.convolve(inflow, leaves)[: len(inflow)] + inflow[0] * stays


@cache
def _echo(poisson_lambda: float, quarters: int) -> FloatArray:
    """The later inflows that keep the stock level after one more unit of inflow today."""
    leaves, stays = stay_probabilities(poisson_lambda, quarters)
    echo = np.ones(quarters)
    for k in range(1, quarters):
        echo[k] = leaves[k:0:-1] @ echo[:k] / stays[0]
    return echo


def _keeping_excess(
    impaired: FloatArray, first_flow: float, poisson_lambda: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Equations 3 and 4. Between floors they are linear, so each floor is one added echo."""
    quarters = len(impaired)
    echo = _echo(poisson_lambda, quarters)
    stays_on = stay_probabilities(poisson_lambda, quarters)[1][0]
    inflow = np.full(quarters, first_flow)
    if quarters > 1:
        inflow[1:] += np.convolve(impaired[1:] - impaired[:-1], echo)[: quarters - 1] / stays_on
    excess = np.zeros(quarters)
    while inflow[floored := (inflow < 0).argmax()] < 0:
        shortfall = -inflow[floored]
        excess[floored] = shortfall * stays_on
        inflow[floored:] += shortfall * echo[: quarters - floored]
    return inflow, outflow_of(inflow, poisson_lambda), excess


def _shrinking_cohorts(
    impaired: FloatArray, first_flow: float, poisson_lambda: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The same equations, with the surviving cohorts cut to the reported stock at each floor."""
    quarters = len(impaired)
    leaves, stays = stay_probabilities(poisson_lambda, quarters + 100)
    inflow, outflow = np.full(quarters, first_flow), np.full(quarters, first_flow)
    excess = np.zeros(quarters)
    due = first_flow * np.r_[0.0, stays[:-1]]
    for t in range(1, quarters):
        net = impaired[t] - impaired[t - 1] + due[t]
        inflow[t], excess[t] = max(net, 0) / stays[0], max(-net, 0)
        due[t:] += inflow[t] * leaves[:-t]
        outflow[t] = due[t]
        if net < 0 and (surviving := due[t + 1 :].sum()) > impaired[t]:
            due[t + 1 :] *= impaired[t] / surviving
    return inflow, outflow, excess


_RECURSIONS = {"keep": _keeping_excess, "shrink": _shrinking_cohorts}


def _iterate_alpha(impaired: FloatArray, poisson_lambda: float, excess: str) -> tuple[float, bool]:
    """The paper's steps 2 to 6: where α ends, and whether that is a plausible fixed point."""
    alpha = 0.5
    if impaired[0] <= 0 or len(impaired) < 2:
        return alpha, False
    lowest = 1 / (1 + poisson_lambda * _PLAUSIBLE_RATIO)
    highest = 1 / (1 + poisson_lambda / _PLAUSIBLE_RATIO)
    for _ in range(_MOST_ITERATIONS):
        first_flow = alpha / (1 - alpha) * impaired[0]
        inflow, outflow, _excess = _RECURSIONS[excess](impaired, first_flow, poisson_lambda)
        held = impaired + inflow
        shares = outflow[held > 0] / held[held > 0]
        step = float(shares.sum()) / len(shares) - alpha
        if abs(step) <= _TOLERANCE:
            return alpha, lowest <= alpha <= highest
        alpha += step
        # A larger first flow raises every later one, so an α that is moving away never returns.
        if (step > 0 and alpha > highest) or (step < 0 and alpha < lowest):
            break
    return alpha, False


def filter_flows(
    total: FloatArray,
    impaired: FloatArray,
    poisson_lambda: float,
    method: FilterMethod,
    known: int | None = None,
) -> Flows:
    """Filter one book of consecutive quarters, whose `total` must be positive.

    The iteration for α sees only the first `known` quarters.
    """
    ratio = impaired / total
    start = start_position(ratio)
    alpha, rule, iterated = 1 / (1 + poisson_lambda), "steady_state", None
    if method.start_rule == "iterate":
        rule = "fallback"
        if len(window := impaired[start:known]):
            iterated, plausible = _iterate_alpha(window, poisson_lambda, method.excess)
            if plausible:
                alpha, rule = iterated, "iterate"
    turnover = alpha / (1 - alpha)
    inflow, outflow, excess = _RECURSIONS[method.excess](
        impaired[start:], turnover * impaired[start], poisson_lambda
    )
    rate = np.r_[turnover * ratio[:start], outflow / total[start:]]
    return Flows(start, rule, alpha, iterated, inflow, outflow, excess, rate)


def anchor_scale(outflow_rate: FloatArray, anchor: FloatArray) -> float | None:
    """The slope of `anchor` on `outflow_rate` through the origin; None if either is all zero."""
    product = float(outflow_rate @ anchor)
    return product / float(outflow_rate @ outflow_rate) if product > 0 else None
