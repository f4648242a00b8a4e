"""How the predictors were chosen (Technical Report 122, Tables 2 and 3)."""

from collections.abc import Iterator

import pandas as pd

from creditstress.cdm.terms import INTERCEPT, is_pd
from creditstress.release import Release
from creditstress.report.blocks import Block, Details, Listing, Points, Text, choose
from creditstress.report.estimates import UNITS_NOTE, in_percent, term_names
from creditstress.report.formats import coefficient, counted, lambda_name, number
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
    scores, terms = release.table(SELECTION_SCORES.name), release.table(MODEL_TERMS.name)
    estimates = release.table(SELECTION_COEFFICIENTS.name)
    used = (estimates["lags"] == settings["lags"]) & (
        estimates["criterion"] == settings["criterion"]
    )
    estimates = in_percent(estimates[used])
    names = term_names(release, pd.concat([terms["term"], estimates["term"]]))

    def view(decisions: pd.DataFrame) -> Iterator[Block]:
        segment = decisions["segment"].iloc[0]
        yield _coefficients(estimates[estimates["segment"] == segment], decisions, names)
        judged = decisions[decisions["source"] == "judgement"]
        if len(judged):
            reasons = judged[["author", "reason"]].fillna("").drop_duplicates().to_numpy()
            yield Points([(f"Judgement{who and ', ' + who}:", why) for who, why in reasons])
        if len(scored := scores[scores["segment"] == segment]):
            yield _errors(scored, settings["folds"])
        why = {"Term": decisions["term"].map(names), "Reason": decisions["reason"]}
        others = pd.DataFrame(why)[decisions["elastic_net"] != decisions["final"]]
        if len(others):
            yield Details("Where the final list departs from the net's", [Listing("", others)])

    yield Text(_finding(terms[terms["segment"] == main_segment(release)], subject(release)), "lead")
    yield Text(
        "An elastic net, a regression that sets weak coefficients to zero, is run at every λ. It "
        "proposes the terms that it keeps with one sign at most values of λ. Judgement has the "
        "last word, and both lists are kept."
    )
    yield choose(terms, ("segment",), view)


def _finding(terms: pd.DataFrame, name: str) -> str:
    final = terms[terms["final"] & ~terms["term"].map(is_pd)]
    return (
        f"The {name} model has {counted(len(final), 'macro term')}, of which the elastic net "
        f"proposed {final['elastic_net'].sum()}."
    )


def _errors(scores: pd.DataFrame, folds: int) -> Listing:
    rows: dict[tuple[str, int], dict[str, str]] = {}
    for score in scores.sort_values(["criterion", "lags"], ascending=[False, True]).itertuples():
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


def _coefficients(
    estimates: pd.DataFrame, decisions: pd.DataFrame, names: dict[str, str]
) -> Listing:
    table = estimates.pivot(index="term", columns="poisson_lambda", values="estimate")
    kept = {*table.index[table.ne(0).any(axis=1)], *decisions.loc[decisions["final"], "term"]}
    shown = [term for term in names if term in kept and term != INTERCEPT]
    verdicts = {
        row.term: f"{'In' if row.final else 'Out'}, by {_SOURCES[row.source]}"
        for row in decisions.itertuples()
    }
    rows = table.reindex(shown).rename(columns=lambda_name)
    rows.insert(0, "Term", [names[term] for term in shown])
    rows["Final model"] = [verdicts.get(term, "Out") for term in shown]
    zeros = len(set(table.index) - kept)
    return Listing(
        "Elastic-net coefficients",
        rows,
        coefficient,
        note=f"After Table 3 of Technical Report 122. {UNITS_NOTE} Not shown: "
        f"{counted(zeros, 'candidate')} at zero for every λ. A dash marks a term that was not a "
        "candidate.",
    )
