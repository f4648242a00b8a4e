"""Equations in lagged PDs and macro terms, one per segment, stepped through a path together."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.cdm.terms import OWN_PD, is_pd, split_term
from creditstress.challengers.interface import Known, MacroPath, lagged
from creditstress.errors import ModelError


def source_of(term: str, segment: str) -> str:
    """The segment whose PD the term lags, in `segment`'s equation."""
    name = split_term(term)[0]
    return segment if name == OWN_PD else name.removesuffix("_pd")


def regressor_history(known: Known, segment: str, terms: Sequence[str]) -> FloatArray:
    """(quarters, terms), lagged PDs included."""
    x = np.empty((len(known.quarters), len(terms)))
    for index, term in enumerate(terms):
        name, lag = split_term(term)
        values = known.books[source_of(term, segment)].pd if is_pd(term) else known.macro[name]
        x[:, index] = lagged(values, lag)
    return x


@cache
def _sorted_terms(
    segment: str, terms: tuple[str, ...]
) -> tuple[list[int], list[tuple[int, str, int]]]:
    """The macro terms' positions, and each lagged PD's position, segment and lag."""
    return [index for index, term in enumerate(terms) if not is_pd(term)], [
        (index, source_of(term, segment), split_term(term)[1])
        for index, term in enumerate(terms)
        if is_pd(term)
    ]


def step_system(
    equations: Mapping[str, tuple[Sequence[str], FloatArray]],
    known: Known,
    path: MacroPath,
    shocks: Mapping[str, FloatArray] | None = None,
    given: Mapping[str, FloatArray] | None = None,
) -> dict[str, FloatArray]:
    """PDs by segment, shaped (horizon, draws), held in [0, 1] and fed back as lags.

    An equation is its terms and its coefficients (draws, 1 + terms), the intercept first. `given`
    holds the paths of segments that have no equation here.
    """
    segments = [*equations, *(given or {})]
    draws = len(next(iter(equations.values()))[1])
    outside = np.empty((path.horizon, len(segments), draws))
    targets, sources, lags, weights = [], [], [], []
    for target, (segment, (terms, coefficients)) in enumerate(equations.items()):
        macro, lagged_pds = _sorted_terms(segment, tuple(terms))
        x = path.columns([terms[index] for index in macro])
        outside[:, target] = coefficients[:, 0] + x @ coefficients[:, 1:][:, macro].T
        if shocks:
            outside[:, target] += shocks[segment]
        for index, source, lag in lagged_pds:
            if source not in segments:
                raise ModelError(f'"{segment}" needs the PD of "{source}", which has none.')
            targets.append(target)
            sources.append(segments.index(source))
            lags.append(lag)
            weights.append(coefficients[:, 1 + index])
    for segment, pds in (given or {}).items():
        outside[:, segments.index(segment)] = pds[:, None]

    reach = max(lags)
    past = [np.concatenate([np.full(reach, np.nan), known.books[s].pd])[-reach:] for s in segments]
    state = np.concatenate([np.repeat(np.array(past).T[:, :, None], draws, axis=2), outside])
    feeds = (np.arange(len(segments))[:, None] == np.array(targets)).astype(float)
    back, source_rows, weight = np.array(lags), np.array(sources), np.array(weights)
    for now in range(reach, len(state)):
        state[now] = (state[now] + feeds @ (weight * state[now - back, source_rows])).clip(0, 1)
    return {segment: state[reach:, index] for index, segment in enumerate(equations)}
