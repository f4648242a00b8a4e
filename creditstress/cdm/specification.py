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
from creditstress.errors import suggestion
from creditstress.rules import Rule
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


def _votes(
    estimates: pd.DataFrame, signs: Mapping[str, str | None], strict: bool
) -> dict[str, Decision]:
    by_term: dict[str, list[float]] = {}
    for term, estimate in zip(estimates["term"], estimates["estimate"], strict=True):
        by_term.setdefault(term, []).append(estimate)
    return {
        term: _agreement(term, values, signs.get(split_term(term)[0]), strict)
        for term, values in by_term.items()
    }


def _after_second_net(
    first: Mapping[str, Decision], second: Mapping[str, Decision]
) -> dict[str, Decision]:
    """The first net's votes, as in Table 3, with the second's verdict where that differs."""
    decisions = {}
    for term, later in second.items():
        decision = decisions[term] = first.get(term, Decision(term, 0, None, later.expected_sign))
        if decision.final != later.final:
            reason = f"With the unpenalised terms held in: {later.reason[0].lower()}"
            decision.settle(later.final, "elastic_net", reason + later.reason[1:])
    return decisions


def _judged(
    proposed: list[str], lags: tuple[str, ...], held: list[str], judgement: ModelSettings
) -> tuple[list[str], tuple[str, ...]]:
    """The final list in its order, and the terms in it that judgement names."""
    cut = {*OWN_LAGS[judgement.pd_lags :], *CORPORATE_LAGS[judgement.corporate_lags :]}
    structure = [term for term in lags if term not in cut]
    wanted = judgement.add if judgement.terms is None else judgement.terms
    named = tuple(term for term in wanted if term not in structure)
    if judgement.terms is not None:
        return list(dict.fromkeys([*structure, *named])), named
    unwanted = (cut | set(judgement.drop)) - set(named)
    ordered = dict.fromkeys([*structure, *held, *named, *proposed])
    return [term for term in ordered if term not in unwanted], named


def decide(
    data: pd.DataFrame,
    segment: str,
    kind: str,
    estimates: pd.DataFrame,
    signs: Mapping[str, str | None],
    selection: SelectionSettings,
    judgement: ModelSettings | None,
    sample: Window,
    second_net: pd.DataFrame | None = None,
) -> list[Decision]:
    """Every term's fate in one segment, those of the final model first and in its order.

    `estimates` has a `term` and an `estimate` for each candidate at each λ, and so has the
    `second_net`, which holds the unpenalised terms in. A term is put down to judgement only if its
    fate would otherwise have been different.
    """
    decisions = _votes(estimates, signs, selection.require_signs)
    if second_net is not None and len(second_net):
        decisions = _after_second_net(decisions, _votes(second_net, signs, selection.require_signs))

    def decision(term: str) -> Decision:
        blank = Decision(term, expected_sign=signs.get(split_term(term)[0]))
        return decisions.setdefault(term, blank)

    lags = OWN_LAGS + (CORPORATE_LAGS if kind == "industry" else ())
    held = [term for term in selection.unpenalized if kind != "industry" and term not in lags]
    for term in lags:
        decision(term).settle(True, "structure", "A lagged PD of equation 6 or 8.")
    for term in held:
        decision(term).settle(True, "structure", "Unpenalised, so always kept.")
    final = list(dict.fromkeys([*lags, *held, *(t for t, d in decisions.items() if d.final)]))
    named: tuple[str, ...] = ()
    if judgement:
        final, named = _judged(final, lags, held, judgement)
        for term in dict.fromkeys([*decisions, *final]):
            if decision(term).final != (term in final):
                decision(term).settle(
                    term in final, "judgement", judgement.reason, judgement.author
                )

    found = design(data, segment, final, sample)
    require_quarters(found, len(final) + 6, segment, f"a model with {len(final)} terms")
    for term, causes in lost_rank(found).items():
        if term in named:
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
    second_nets: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`model_terms`, and its final rows alone, for the segments that have been through the net.

    `pd_history`, at any one λ, serves to find exact identities among the terms.
    """
    data, kinds = regressors(pd_history, predictors), segment_kinds(segment_loans)
    require_segments(models, kinds, "[models]")
    chosen, second = (
        nets[(nets["lags"] == selection.lags) & (nets["criterion"] == selection.criterion)]
        for nets in (selection_coefficients, second_nets)
    )
    rows = [
        asdict(decision) | {"segment": segment}
        for segment, estimates in chosen.groupby("segment")
        for decision in decide(
            data,
            segment,
            kinds[segment],
            estimates,
            signs,
            selection,
            models.get(segment),
            sample,
            second[second["segment"] == segment],
        )
    ]
    terms = MODEL_TERMS.conform(pd.DataFrame(rows))
    return terms, terms[terms["final"]]


@wraps(specify_models, assigned=())
def specify_aggregates(**given: Any) -> pd.DataFrame:
    """The aggregates' final terms, which the industries' selection starts from."""
    return specify_models(**given)[1]


def _idle_judgement(model_terms: pd.DataFrame, models: Mapping[str, ModelSettings]) -> pd.DataFrame:
    """A fixed list may happen to equal the net's. An `add` or a `drop` is meant to change it."""
    found = []
    for segment, rows in model_terms.groupby("segment"):
        if judgement := models.get(segment):
            changed = set(rows["term"][rows["source"] == "judgement"])
            for key, state in (("add", "in"), ("drop", "out of")):
                for term in getattr(judgement, key):
                    hint = "" if term in set(rows["term"]) else suggestion(term, set(rows["term"]))
                    found.append((segment, key, term, state, hint, int(term not in changed)))
    return pd.DataFrame(found, columns=["segment", "key", "term", "state", "hint", "value"])


JUDGEMENT_HAS_EFFECT = Rule(
    "judgement_has_effect",
    "Each term that judgement adds or drops changes its model.",
    _idle_judgement,
    'models.{segment}.{key} names "{term}", which is {state} that model anyway, so it changes '
    "nothing. Correct the name and its lag, or remove it.{hint}",
    high=0,
)
