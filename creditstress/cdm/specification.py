"""From the elastic nets' choices at each λ, and judgement, to one list of terms per segment."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import wraps
from typing import Any

import pandas as pd

from creditstress.cdm.loans import segment_kinds
from creditstress.cdm.segments import require_segments
from creditstress.cdm.selection import CORPORATE_LAGS, OWN_LAGS
from creditstress.cdm.terms import (
    design,
    lost_rank,
    rank_error,
    regressors,
    require_quarters,
    split_term,
)
from creditstress.settings.cdm import ModelSettings, SelectionSettings, Window
from creditstress.tables.models import MODEL_TERMS


@dataclass
class Decision:
    """A row of `model_terms`."""

    term: str
    lambdas_selected: int = 0
    sign: str | None = None
    expected_sign: str | None = None
    elastic_net: bool = False
    final: bool = False
    source: str = "elastic_net"
    reason: str = "Not a candidate."
    author: str | None = None
    position: int | None = None

    def settle(self, final: bool, source: str, reason: str, author: str | None = None) -> None:
        self.final, self.source, self.reason, self.author = final, source, reason, author


def _agreement(term: str, estimates: list[float], expected: str | None, strict: bool) -> Decision:
    """The net keeps a term that has one sign at more than half of the values of λ."""
    positive, negative = sum(e > 0 for e in estimates), sum(e < 0 for e in estimates)
    usual = "+" if positive >= negative else "-"
    sign = "mixed" if positive and negative else usual if positive or negative else None
    agreed = 2 * max(positive, negative) > len(estimates)
    reason = f"Selected at {positive + negative} of {len(estimates)} values of λ."
    wrong = agreed and strict and expected not in (None, usual)
    if wrong:
        reason += " Left out because its sign is not the expected one."
    count = positive + negative
    return Decision(term, count, sign, expected, agreed, agreed and not wrong, reason=reason)


def decide(
    data: pd.DataFrame,
    segment: str,
    kind: str,
    estimates: pd.DataFrame,
    signs: Mapping[str, str | None],
    selection: SelectionSettings,
    judgement: ModelSettings | None,
    sample: Window,
) -> list[Decision]:
    """Every term's fate in one segment, those of the final model first and in its order.

    `estimates` has a `term` and an `estimate` for each candidate at each λ.
    """
    by_term: dict[str, list[float]] = {}
    for term, estimate in zip(estimates["term"], estimates["estimate"], strict=True):
        by_term.setdefault(term, []).append(estimate)
    decisions = {
        term: _agreement(term, values, signs.get(split_term(term)[0]), selection.require_signs)
        for term, values in by_term.items()
    }
    first: list[str] = []

    def settle(term: str, final: bool, source: str, reason: str, author: str | None = None) -> None:
        blank = Decision(term, expected_sign=signs.get(split_term(term)[0]))
        decisions.setdefault(term, blank).settle(final, source, reason, author)
        first.append(term)

    own, corporate = (judgement.pd_lags, judgement.corporate_lags) if judgement else (2, 2)
    structure = OWN_LAGS[:own] + (CORPORATE_LAGS[:corporate] if kind == "industry" else ())
    for term in structure:
        settle(term, True, "structure", "A lagged PD of equation 6 or 8.")
    if kind != "industry" and not (judgement and judgement.terms is not None):
        for term in selection.unpenalized:
            if term not in structure:
                settle(term, True, "structure", "Unpenalised, so always kept.")
    if judgement:
        wanted = judgement.add if judgement.terms is None else judgement.terms
        unwanted = {*judgement.drop, *OWN_LAGS[own:], *CORPORATE_LAGS[corporate:]}
        for term, decision in list(decisions.items()):
            overruled = term in unwanted or (judgement.terms is not None and term not in structure)
            if decision.final and overruled:
                decision.settle(False, "judgement", judgement.reason, judgement.author)
        for term in wanted:
            if term not in structure:
                settle(term, True, "judgement", judgement.reason, judgement.author)

    final = [term for term in dict.fromkeys([*first, *decisions]) if decisions[term].final]
    found = design(data, segment, final, sample)
    require_quarters(found, len(final) + 6, segment, f"a model with {len(final)} terms")
    for term, causes in lost_rank(found).items():
        if decisions[term].source == "judgement":
            raise rank_error(segment, term, causes)
        reason = f"Left out: over the sample it is an exact combination of {', '.join(causes)}."
        decisions[term].settle(False, "lost_rank", reason)
        final.remove(term)
    for position, term in enumerate(final, start=1):
        decisions[term].position = position
    return [decisions[term] for term in dict.fromkeys([*final, *decisions])]


def specify_models(
    selection_coefficients: pd.DataFrame,
    pd_history: pd.DataFrame,
    predictors: pd.DataFrame,
    segment_loans: pd.DataFrame,
    signs: Mapping[str, str | None],
    selection: SelectionSettings,
    models: Mapping[str, ModelSettings],
    sample: Window,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`model_terms`, and its final rows alone, for the segments that have been through the net.

    `pd_history`, at any one λ, serves to find exact identities among the terms.
    """
    data, kinds = regressors(pd_history, predictors), segment_kinds(segment_loans)
    require_segments(models, kinds, "[models]")
    chosen = selection_coefficients[
        (selection_coefficients["lags"] == selection.lags)
        & (selection_coefficients["criterion"] == selection.criterion)
    ]
    rows = [
        asdict(decision) | {"segment": segment}
        for segment, estimates in chosen.groupby("segment")
        for decision in decide(
            data, segment, kinds[segment], estimates, signs, selection, models.get(segment), sample
        )
    ]
    terms = MODEL_TERMS.conform(pd.DataFrame(rows))
    return terms, terms[terms["final"]]


@wraps(specify_models, assigned=())
def specify_aggregates(**given: Any) -> pd.DataFrame:
    """The aggregates' final terms, which the industries' selection starts from."""
    return specify_models(**given)[1]
