"""How the predictors were chosen (Technical Report 122, Tables 2 and 3)."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from creditstress.cdm.terms import is_pd
from creditstress.release import Release
from creditstress.report.blocks import Block, Choice, Details, Listing, Points, Text
from creditstress.report.estimates import UNITS_NOTE, in_percent, term_names
from creditstress.report.formats import coefficient, counted, lambda_name, number
from creditstress.report.grouping import records_by
from creditstress.report.headline import main_segment, subject
from creditstress.tables.models import MODEL_TERMS, SELECTION_COEFFICIENTS, SELECTION_SCORES

ORDER = 34
TITLE = "Choice of predictors"
TABLES = (SELECTION_SCORES, SELECTION_COEFFICIENTS, MODEL_TERMS)

_CRITERIA = {"min_mse": "Lowest error", "1se": "Within one standard error"}
_SOURCES = {
    "elastic_net": "the net",
    "judgement": "judgement",
    "structure": "design",
    "lost_rank": "redundancy",
}


def blocks(release: Release) -> Iterator[Block]:
    settings = release.manifest["settings"]["selection"]
    terms = release.table(MODEL_TERMS.name)
    used = release.sql(
        f"SELECT * FROM {SELECTION_COEFFICIENTS.name} WHERE lags = ? AND criterion = ?",
        [settings["lags"], settings["criterion"]],
    )
    names = term_names(release, pd.concat([terms["term"], used["term"]]))
    estimates = records_by(in_percent(used), "segment")
    scores = records_by(release.table(SELECTION_SCORES.name), "segment")

    def view(segment: str, decisions: list[Any]) -> Iterator[Block]:
        yield _coefficients(estimates[segment], decisions, names)
        judged = dict.fromkeys((d.author, d.reason) for d in decisions if d.source == "judgement")
        if judged:
            yield Points([(f"Judgement{f', {who}' if who else ''}:", why) for who, why in judged])
        yield _errors(scores[segment], settings["folds"])
        others = [
            (names[d.term], d.reason)
            for d in decisions
            if d.elastic_net != d.final and d.source != "judgement"
        ]
        if others:
            rows = pd.DataFrame(others, columns=["Term", "Reason"])
            yield Details("Other departures from the net's list", [Listing("", rows)])

    main = terms[terms["segment"] == main_segment(release)]
    yield Text(_finding(main, subject(release)), "lead")
    yield Text(
        "An elastic net, a regression that sets weak coefficients to zero, is run at every λ. It "
        "proposes the terms that it keeps with one sign at most values of λ. Any unpenalised "
        "terms are then held in, and the net is run again. Judgement has the last word, and both "
        "lists are kept."
    )
    by_segment = records_by(terms, "segment")
    yield Choice(("segment",), {(s,): list(view(s, rows)) for s, rows in by_segment.items()})


def _finding(terms: pd.DataFrame, name: str) -> str:
    final = terms[terms["final"] & ~terms["term"].map(is_pd)]
    return (
        f"The {name} model has {counted(len(final), 'macro term')}, of which the elastic net "
        f"proposed {final['elastic_net'].sum()}."
    )


def _errors(scores: list[Any], folds: int) -> Listing:
    rows: dict[tuple[str, int], dict[str, str]] = {}
    for score in sorted(scores, key=lambda score: (score.criterion == "1se", score.lags)):
        lags = f"0 to {score.lags}" if score.lags else "0"
        labels = {"Rule": _CRITERIA[score.criterion], "Lags": lags}
        row = rows.setdefault((score.criterion, score.lags), labels)
        row[lambda_name(score.poisson_lambda)] = f"{number(1e4 * score.mse)} ({score.nonzero})"
    return Listing(
        "Cross-validated mean squared error",
        pd.DataFrame(rows.values()),
        note=f"After Table 2 of Technical Report 122. In squared points of PD over {folds} folds, "
        "with the number of terms kept in brackets.",
    )


def _coefficients(estimates: list[Any], decisions: list[Any], names: dict[str, str]) -> Listing:
    table = {(row.term, row.poisson_lambda): row.estimate for row in estimates}
    values = sorted({row.poisson_lambda for row in estimates})
    kept = {row.term for row in estimates if row.estimate} | {d.term for d in decisions if d.final}
    verdicts = {d.term: f"{'In' if d.final else 'Out'}, by {_SOURCES[d.source]}" for d in decisions}
    rows = pd.DataFrame(
        [
            [name, *(table.get((term, value)) for value in values), verdicts[term]]
            for term, name in names.items()
            if term in kept
        ],
        columns=["Term", *map(lambda_name, values), "Final model"],
    )
    zeros = len({row.term for row in estimates} - kept)
    return Listing(
        "Elastic-net coefficients",
        rows,
        coefficient,
        note=f"After Table 3 of Technical Report 122. {UNITS_NOTE} Not shown: "
        f"{counted(zeros, 'candidate')} at zero for every λ. A dash marks a term that was not a "
        "candidate.",
    )
