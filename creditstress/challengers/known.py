"""The pipeline's tables as the arrays that challengers read."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import ParamSpec, TypedDict, TypeVar

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.cdm.loans import segment_kinds
from creditstress.cdm.predictors import wide
from creditstress.cdm.terms import is_pd, split_term
from creditstress.challengers.interface import Book, Known, MacroPath
from creditstress.challengers.system import source_of
from creditstress.errors import ModelError
from creditstress.scenario_arrays import alike
from creditstress.settings.cdm import Window

_P = ParamSpec("_P")
_R = TypeVar("_R")
_BACKTEST_DRAWS = 120  # scores average over thousands of forecasts, so each can be rough
_SIGNS = {"+": 1, "-": -1, None: 0}


class Sources(TypedDict):
    """The arguments of `assemble`, which many steps pass on."""

    segment_loans: pd.DataFrame
    pd_history: pd.DataFrame
    pd_flows: pd.DataFrame
    filter_diagnostics: pd.DataFrame
    predictors: pd.DataFrame
    final_terms: pd.DataFrame
    signs: Mapping[str, str | None]
    sample: Window
    seed: int


def takes(fields: type) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """Spell `**fields` out in a signature, since a step is given only the names there."""

    def spelled(function: Callable[_P, _R]) -> Callable[_P, _R]:
        *named, _ = inspect.signature(function).parameters.values()
        more = [
            inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY) for n in fields.__annotations__
        ]
        function.__dict__["__signature__"] = inspect.Signature([*named, *more])
        return function

    return spelled


takes_sources = takes(Sources)


def _by_name(long: pd.DataFrame, name: str, value: str, span: list[str]) -> dict[str, FloatArray]:
    table = wide(long, name, value).reindex(span)
    return {str(column): table[column].to_numpy(dtype=float) for column in table}


def unfiltered(
    segment_loans: pd.DataFrame,
    predictors: pd.DataFrame,
    signs: Mapping[str, str | None],
    sample: Window,
    seed: int,
) -> Known:
    """The loans and the macro history, before any λ, PD or model."""
    first = min([segment_loans["quarter"].min(), *predictors["quarter"].unique()])
    span = quarters.span(first, segment_loans["quarter"].max())
    lent = segment_loans[segment_loans["total_loans"] > 0]
    total = _by_name(lent, "segment", "total_loans", span)
    impaired = _by_name(lent, "segment", "impaired_loans", span)
    blank = np.full(len(span), np.nan)
    books = {
        segment: Book(kind, blank, total[segment], impaired[segment], blank, 1.0, ())
        for segment, kind in segment_kinds(lent).items()
    }
    macro = _by_name(predictors, "variable", "value", span)
    start, end = max(sample.start or first, lent["quarter"].min()), sample.end or span[-1]
    inside = np.array([start <= quarter <= end for quarter in span])
    directions = {name: _SIGNS[signs.get(name)] for name in macro}
    return Known(tuple(span), inside, books, macro, directions, np.nan, seed)


def terms_by_segment(terms: pd.DataFrame) -> dict[str, tuple[str, ...]]:
    ordered = terms.sort_values("position").groupby("segment")["term"]
    return {str(segment): tuple(names) for segment, names in ordered}


def assemble(
    segment_loans: pd.DataFrame,
    pd_history: pd.DataFrame,
    pd_flows: pd.DataFrame,
    filter_diagnostics: pd.DataFrame,
    predictors: pd.DataFrame,
    final_terms: pd.DataFrame,
    signs: Mapping[str, str | None],
    sample: Window,
    seed: int,
) -> Known:
    """All that is known today, from one λ's tables."""
    known = unfiltered(segment_loans, predictors, signs, sample, seed)
    span, terms = list(known.quarters), terms_by_segment(final_terms)
    pds = _by_name(pd_history, "segment", "pd", span)
    inflows = _by_name(pd_flows, "segment", "inflow", span)
    scales = filter_diagnostics.set_index("segment")["scale"]
    books = {
        name: replace(
            book, pd=pds[name], inflow=inflows[name], scale=float(scales[name]), terms=terms[name]
        )
        for name, book in known.books.items()
    }
    return replace(known, books=books, poisson_lambda=float(pd_history["poisson_lambda"].iloc[0]))


def only(known: Known, segments: Collection[str]) -> Known:
    """`known` with just these segments, less any whose terms name the PD of one left out."""
    books = {name: book for name, book in known.books.items() if name in segments}
    standing = [
        name
        for name, book in books.items()
        if all(source_of(term, name) in books for term in book.terms if is_pd(term))
    ]
    return replace(known, books=books) if len(standing) == len(books) else only(known, standing)


def at_origin(known: Known, origin: str) -> Known:
    """What a projection starts from: the segments whose PD has the lags that their terms need."""
    cut = known.until(origin)
    terms = {term for book in cut.books.values() for term in book.terms}
    reach = max([2, *(split_term(term)[1] for term in terms if is_pd(term))])
    live = [
        name for name, book in cut.books.items() if np.isfinite(book.pd[-reach:]).sum() == reach
    ]
    return only(cut, live)


def actual_path(known: Known, origin: str, horizon: int) -> MacroPath:
    """The macro path that did follow `origin`."""
    history = known.quarters.index(origin) + 1
    macro = {name: values[: history + horizon] for name, values in known.macro.items()}
    return MacroPath(macro, history, horizon, draws=_BACKTEST_DRAWS)


def _started_from(book: Book, known: Known, given: Mapping[str, float]) -> Book:
    """Stocks and flows move in proportion to the PD, so that every model starts from it."""
    start = known.quarters[-2:]
    if not all(quarter in given for quarter in start):
        return book
    factor = given[known.origin] / book.pd[-1] if book.pd[-1] > 0 else 1.0
    return replace(
        book,
        pd=np.concatenate([book.pd[:-2], [given[quarter] for quarter in start]]),
        impaired_loans=np.minimum(factor * book.impaired_loans, book.total_loans),
        inflow=factor * book.inflow,
    )


class Starts:
    """For each scenario, what is known in the quarter before it, and its macro path."""

    def __init__(
        self,
        today: Known,
        scenario_predictors: pd.DataFrame,
        starting_pds: Mapping[str, Mapping[str, float]],
        baseline: str | None = None,
    ) -> None:
        self._today, self._starting_pds, self._baseline = today, starting_pds, baseline
        self._known: dict[str, Known] = {}
        self._futures = {
            scenario: (own.origin, values)
            for own in alike(scenario_predictors, "variable", list(today.macro))
            for scenario, values in zip(own.scenarios, own.values, strict=True)
        }

    def __call__(self, scenario: str) -> tuple[Known, MacroPath]:
        origin, future = self._futures[scenario]
        known = self._known_at(origin)
        path = replace(_continued(known, future), scenario=scenario)
        if self._baseline in self._futures:
            start, usual = self._futures[self._baseline]
            if start == origin and len(usual) >= len(future):
                path = replace(path, baseline=_continued(known, usual[: len(future)]))
        return known, path

    def _known_at(self, origin: str) -> Known:
        if origin not in self._known:
            today, given = self._today, self._starting_pds
            if origin not in today.quarters or not (known := at_origin(today, origin)).books:
                raise ModelError(
                    f"The returns have no loans in {origin}, where the scenario starts from."
                )
            books = {s: _started_from(b, known, given.get(s, {})) for s, b in known.books.items()}
            self._known[origin] = replace(known, books=books)
        return self._known[origin]


def _continued(known: Known, future: FloatArray) -> MacroPath:
    macro = {
        name: np.concatenate([past, ahead])
        for (name, past), ahead in zip(known.macro.items(), future.T, strict=True)
    }
    return MacroPath(macro, len(known.quarters), len(future))


def scenario_start(
    today: Known,
    scenario_predictors: pd.DataFrame,
    scenario: str,
    starting_pds: Mapping[str, Mapping[str, float]],
    baseline: str | None = None,
) -> tuple[Known, MacroPath]:
    """`Starts`, for one scenario."""
    own = scenario_predictors[scenario_predictors["scenario"].isin([scenario, baseline])]
    return Starts(today, own, starting_pds, baseline)(scenario)
