"""Forecast the impaired ratio, which is observed, and continue the filter along that forecast."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.challengers.cohorts import Cohorts
from creditstress.challengers.drivers import SHRINKAGE, drivers_along, fit_drivers
from creditstress.challengers.interface import (
    SHARED,
    Book,
    Challenger,
    Known,
    MacroPath,
    Parameters,
    lagged,
)
from creditstress.challengers.signed import fit_signed, solve_signed, usable_rows
from creditstress.challengers.simulated import Simulated, chance
from creditstress.settings.validation import ValidationBlock

# Of the terms before the drivers: the level, the last change, all books' change, and lending.
_OWN_SIGNS = np.array([-1.0, 1.0, 1.0, 1.0])
_OWN_PENALTY = np.array([0.0, 0.0, 0.0, SHRINKAGE])
# The share of its mean that is added to the ratio, so that a clean book has finite odds.
_CUSHION = 0.05
# Before any data: the effect of one standard deviation of the drivers' mean, in standard
# deviations of a quarter's change. Without it, a risk that the sample never saw would count for
# nothing.
_PRIOR_EFFECT = 0.5
_SEASONING = range(9, 21)  # loans go bad mostly two to five years after they are made
_LARGEST_GROWTH = 10.0  # per cent a quarter; more is a merger or a reclassification


def _log_odds(book: Book, cushion: FloatArray) -> FloatArray:
    ratio = book.impaired_loans / book.total_loans
    return np.log((ratio + cushion) / (1 - ratio + cushion))


def _ratio(log_odds: FloatArray, cushion: FloatArray) -> FloatArray:
    share = 1 / (1 + np.exp(-log_odds.clip(-30, 30)))
    return (share * (1 + 2 * cushion) - cushion).clip(0, 1)


def _growth(book: Book) -> FloatArray:
    change = 100 * np.log(book.total_loans / lagged(book.total_loans, 1))
    return change.clip(-_LARGEST_GROWTH, _LARGEST_GROWTH)


def _seasoned_lending(book: Book, usual_growth: FloatArray, horizon: int) -> FloatArray:
    """How far loan growth was above its usual pace, for the loans now at their riskiest age."""
    excess = np.concatenate([_growth(book) - usual_growth, np.zeros(horizon)])
    excess[np.isnan(excess)] = 0  # quarters before the returns, like those ahead, count as usual
    ages = np.zeros(_SEASONING.stop)
    ages[_SEASONING.start :] = 1 / len(_SEASONING)
    return np.convolve(excess, ages)[: len(excess)]


def _all_books(changes: FloatArray, known: Known) -> FloatArray:
    """The mean over industries and products, which are the first axis, of those with a value."""
    parts = changes[[book.kind != "aggregate" for book in known.books.values()]]
    present = np.isfinite(parts)
    return np.where(present, parts, 0).sum(axis=0) / np.maximum(present.sum(axis=0), 1)


def _common_effects(
    regressions: list[tuple[FloatArray, FloatArray]], signs: FloatArray, prior: FloatArray
) -> FloatArray:
    """The drivers' effects in all segments together, each in units of its own usual change.

    Segments live through the same cycles, so together they weigh as much as one.
    """
    gram, moment = SHRINKAGE * np.eye(len(signs)), SHRINKAGE * prior
    own_penalty = np.diag(np.concatenate([[0.0], _OWN_PENALTY + 1e-8]))
    for x, change in regressions:
        own = np.column_stack([np.ones(len(x)), x[:, : len(_OWN_SIGNS)]])
        drivers = x[:, len(_OWN_SIGNS) :]
        net = drivers - own @ np.linalg.solve(own.T @ own + own_penalty, own.T @ drivers)
        gram += net.T @ drivers / len(regressions)
        moment += net.T @ change / len(regressions)
    return solve_signed(gram, moment, signs) if len(signs) else moment


def _prior(signs: FloatArray, correlation: FloatArray) -> FloatArray:
    variance = signs @ correlation @ signs
    return _PRIOR_EFFECT * signs / np.sqrt(max(variance, signs.sum(), 1))


def _units(segment: str, known: Known) -> dict[str, FloatArray]:
    book = known.books[segment]
    growth, ratio = _growth(book), book.impaired_loans / book.total_loans
    rows = usable_rows(segment, known.sample, growth[:, None], ratio)
    cushion = np.array(_CUSHION * ratio[rows].mean() or 1e-6)
    change = np.diff(_log_odds(book, cushion), prepend=np.nan)[rows]
    return {
        "cushion": cushion,
        "usual change": np.array(change.std() or 1.0),
        "usual growth": np.array(growth[rows].mean()),
    }


def _level(book: Book, units: Mapping[str, FloatArray]) -> FloatArray:
    return _log_odds(book, units["cushion"]) / units["usual change"]


def _aggregated(ratios: dict[str, FloatArray], known: Known) -> dict[str, FloatArray]:
    """The aggregate's ratio as the mean of its industries', when all of them are at hand."""
    loans = {s: book.total_loans[-1] for s, book in known.books.items() if book.kind == "industry"}
    for segment, book in known.books.items():
        if book.kind == "aggregate" and np.isclose(sum(loans.values()), book.total_loans[-1]):
            parts = [ratios[industry] * amount for industry, amount in loans.items()]
            ratios[segment] = np.sum(parts, axis=0) / book.total_loans[-1]
    return ratios


class ImpairedRatio(Simulated):
    """Δyₜ = a − κ yₜ₋₁ + ψ Δyₜ₋₁ + χ mean(Δyₜ₋₁) + γ lendingₜ + b'driversₜ, with every slope ≥ 0.

    y is the ratio's log-odds, in units of its usual quarterly change. Each segment's b is shrunk
    towards the one that all segments have in common.
    """

    description: ClassVar[str] = "The impaired ratio's log-odds, pooled across segments."

    def fit(self, known: Known) -> Parameters:
        definition, drivers, signs = fit_drivers(known)
        units = {segment: _units(segment, known) for segment in known.books}
        levels = np.array([_level(book, units[s]) for s, book in known.books.items()])
        changes = np.diff(levels, axis=1, prepend=np.nan)
        all_books = lagged(_all_books(changes, known), 1)
        regressions = {}
        for (segment, book), level, change in zip(
            known.books.items(), levels, changes, strict=True
        ):
            lending = _seasoned_lending(book, units[segment]["usual growth"], 0)
            x = np.column_stack([lagged(level, 1), lagged(change, 1), all_books, lending, drivers])
            rows = usable_rows(segment, known.sample, x, change)
            regressions[segment] = x[rows], change[rows]
        belief = _prior(signs, definition["correlation"])
        common = _common_effects(list(regressions.values()), signs, belief)
        prior = np.concatenate([np.zeros(len(_OWN_SIGNS)), common])
        penalty = np.concatenate([_OWN_PENALTY, np.full(len(signs), SHRINKAGE)])
        all_signs = np.concatenate([_OWN_SIGNS, signs])
        return {SHARED: definition} | {
            segment: fit_signed(x, change, all_signs, penalty, prior).stored() | units[segment]
            for segment, (x, change) in regressions.items()
        }

    def paths(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, FloatArray]:
        drivers, draws = drivers_along(parameters[SHARED], path), chance(parameters, known, path)
        pushes, slopes, starts = [], [], []
        for segment, book in known.books.items():
            fitted = parameters[segment]
            weights = draws.coefficients(fitted).T
            lending = _seasoned_lending(book, fitted["usual growth"], path.horizon)[path.history :]
            outside = weights[0] + np.column_stack([lending, drivers]) @ weights[4:]
            pushes.append(outside + draws.shocks(fitted, path.horizon))
            slopes.append(weights[1:4])
            starts.append(_level(book, fitted)[-2:, None])

        # From here on arrays are (segment, draw), with the quarter before that in `levels`.
        levels, (pull, carry, contagion) = np.stack(pushes, axis=1), np.stack(slopes, axis=1)
        before, level = np.stack(starts, axis=1)
        for step in range(path.horizon):
            change = level - before
            levels[step] += (1 + pull) * level + carry * change
            levels[step] += contagion * _all_books(change, known)
            before, level = level, levels[step]

        ratios = {
            s: _ratio(levels[:, index] * parameters[s]["usual change"], parameters[s]["cushion"])
            for index, s in enumerate(known.books)
        }
        return {
            s: Cohorts.of(
                known.books[s], known.poisson_lambda, path.horizon
            ).pd_from_impaired_ratio(r)
            for s, r in _aggregated(ratios, known).items()
        }


def challengers(settings: ValidationBlock) -> dict[str, Challenger]:
    return {"impaired_ratio": ImpairedRatio()}
