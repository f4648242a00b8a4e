"""The data and the models' terms as they would have stood at a past origin.

Everything here starts from `Known.until(origin)`, so no later quarter can reach it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from creditstress.cdm.flows import filter_flows
from creditstress.cdm.segments import CORPORATE
from creditstress.cdm.selection import aggregate_candidates, industry_candidates, select
from creditstress.cdm.specification import decide
from creditstress.cdm.terms import pd_name
from creditstress.challengers.interface import Book, Known
from creditstress.challengers.known import only, terms_by_segment, unfiltered
from creditstress.errors import ModelError
from creditstress.settings.cdm import FilterMethod, ModelSettings, SelectionSettings, Window
from creditstress.tables.validation import BACKTEST_TERMS

FULL_SAMPLE, REAL_TIME = "full_sample", "real_time"
FIRST_FULL_SAMPLE_ORIGIN = 10  # as in the paper's Table 5


def origins(known: Known, first: int) -> list[str]:
    """From the sample's quarter number `first` to the last that has an outcome in the sample."""
    return [known.quarters[index] for index in np.flatnonzero(known.sample)[first - 1 : -1]]


def quarters_left(known: Known, origin: str) -> int:
    """Outcomes count only inside the sample."""
    return int(known.sample[known.quarters.index(origin) + 1 :].sum())


def _refiltered(book: Book, poisson_lambda: float, method: FilterMethod) -> Book:
    lent = np.isfinite(book.total_loans)
    flows = filter_flows(book.total_loans[lent], book.impaired_loans[lent], poisson_lambda, method)
    pds, inflow = np.full((2, len(lent)), np.nan)
    pds[lent], inflow[-len(flows.inflow) :] = flows.outflow_rate, flows.inflow
    return replace(book, pd=pds, inflow=inflow, scale=1.0)


def _established(cut: Known, first: int) -> dict[str, Book]:
    """The books that have loans at the origin, `first` quarters of sample and some impairment."""
    return {
        segment: book
        for segment, book in cut.books.items()
        if np.isfinite(book.total_loans[-1])
        and np.isfinite(book.total_loans[cut.sample]).sum() >= first
        and np.nansum(book.impaired_loans) > 0
    }


def vintage(
    known: Known, origin: str, poisson_lambda: float, method: FilterMethod, first: int
) -> Known:
    """The segments with `first` quarters of sample at `origin`, filtered afresh and unanchored."""
    cut = known.until(origin)
    books = {
        segment: _refiltered(book, poisson_lambda, method)
        for segment, book in _established(cut, first).items()
    }
    return replace(cut, books=books, poisson_lambda=poisson_lambda)


def with_terms(known: Known, terms: Mapping[str, tuple[str, ...]]) -> Known:
    books = {s: replace(book, terms=terms[s]) for s, book in known.books.items() if s in terms}
    return only(replace(known, books=books), books)


def terms_in_force(
    backtest_terms: pd.DataFrame, span: Sequence[str]
) -> dict[str, dict[str, tuple[str, ...]]]:
    """For each origin, the terms by segment of the latest selection up to it."""
    chosen = {str(made): terms_by_segment(rows) for made, rows in backtest_terms.groupby("origin")}
    return {
        origin: chosen[max(made for made in chosen if made <= origin)]
        for origin in span
        if any(made <= origin for made in chosen)
    }


def as_regressors(known: Known) -> pd.DataFrame:
    """The frame that the paper's selection and projection read."""
    pds = {pd_name(segment): book.pd for segment, book in known.books.items()}
    return pd.DataFrame(pds | dict(known.macro), index=pd.Index(known.quarters))


def _select_terms(
    vintages: Sequence[Known],
    signs: Mapping[str, str | None],
    selection: SelectionSettings,
    models: Mapping[str, ModelSettings],
    sample: Window,
) -> dict[str, list[str]]:
    """The published procedure on one origin's data, with a vote for each λ's vintage."""
    known, frames = vintages[0], [as_regressors(each) for each in vintages]
    terms: dict[str, list[str]] = {}
    for segment, book in known.books.items():
        judgement, kept = models.get(segment), selection.unpenalized
        candidates = aggregate_candidates(sorted(known.macro), selection.lags, kept)
        if book.kind == "industry":
            extra, kept = selection.industry_terms.get(segment, ()), ()
            candidates = industry_candidates(terms.get(CORPORATE, ()), extra)
        named = (*(judgement.terms or ()), *judgement.add) if judgement else ()
        needed = {term.partition("@")[0] for term in (*candidates, *named)}
        if not needed <= {"pd", *frames[0].columns}:
            continue  # it leans on a segment whose history is still too short
        votes = pd.DataFrame({"term": [], "estimate": []})
        try:
            if not judgement or judgement.terms is None:
                nets = [
                    select(frame, segment, candidates, kept, sample, selection, known.seed)[1]
                    for frame in frames
                ]
                votes = pd.concat(nets).query("criterion == @selection.criterion")
            decisions = decide(
                frames[0], segment, book.kind, votes, signs, selection, judgement, sample
            )
        except ModelError:
            continue  # the backtest reports each origin at which a segment has no terms
        terms[segment] = [decision.term for decision in decisions if decision.final]
    return terms


def _selection_origins(known: Known, first: int, every: int) -> Iterator[str]:
    """Every `every`-th origin, and any at which a segment joins, since it has no terms yet."""
    before: set[str] = set()
    for number, origin in enumerate(origins(known, first)):
        present = set(_established(known.until(origin), first))
        if number % every == 0 or present - before:
            yield origin
        before = present


def select_in_real_time(
    segment_loans: pd.DataFrame,
    predictors: pd.DataFrame,
    signs: Mapping[str, str | None],
    selection: SelectionSettings,
    models: Mapping[str, ModelSettings],
    sample: Window,
    method: FilterMethod,
    lambdas: tuple[float, ...],
    first_origin: int,
    every: int,
    seed: int,
) -> pd.DataFrame:
    """`backtest_terms`: each segment's terms, chosen again at every `every`-th origin."""
    known = unfiltered(segment_loans, predictors, signs, sample, seed)
    rows = []
    for origin in _selection_origins(known, first_origin, every):
        vintages = [vintage(known, origin, value, method, first_origin) for value in lambdas]
        for segment, terms in _select_terms(vintages, signs, selection, models, sample).items():
            rows += [(origin, segment, place, term) for place, term in enumerate(terms, start=1)]
    return pd.DataFrame(rows, columns=BACKTEST_TERMS.names)
