"""A segment's own PD under the ARX, a quantile model or a challenger."""

from creditstress import quarters
from creditstress.cdm.terms import INTERCEPT, is_pd, split_term
from creditstress.explanation.history import loan_history
from creditstress.explanation.nodes import Node, Working, formula, named, words
from creditstress.explanation.series import macro_history, origin_of
from creditstress.explanation.stored import Row, Run, only

_PATH = ("scenario", "segment", "poisson_lambda", "model", "quarter")


def _terms(run: Run, row: Row) -> list[str]:
    fit = run.rows("coefficients", **only(row, "segment", "poisson_lambda"), model="arx")
    return [own["term"] for own in fit]


def _series_behind(run: Run, terms: list[str]) -> Node:
    names = [split_term(term)[0] for term in terms if term != INTERCEPT and not is_pd(term)]
    return macro_history(run, [run.settings["variables"][name]["series"] or name for name in names])


def coefficient(run: Run, row: Row, column: str) -> Working | None:
    if column != "estimate":
        return None
    fit = run.row("fit_diagnostics", **only(row, "segment", "poisson_lambda"))
    terms, inputs = _terms(run, row), {}
    listed = [term for term in terms if term != INTERCEPT]
    if entry := run.settings["models"].get(row["segment"]):
        inputs["terms"] = run.judgement(f"models.{row['segment']}", listed, entry)
    else:
        inputs["terms"] = run.given(
            "The terms that the elastic net kept.", listed, setting="selection"
        )
    method = (
        "Least squares" if row["model"] == "arx" else f"Quantile regression ({row['quantile']})"
    )
    return words(
        f"{method} of pd_history on the terms, {fit['first_quarter']} to {fit['last_quarter']}.",
        **inputs,
        sample=run.setting("sample"),
        returns=loan_history(run, only(row, "segment")),
        scale=run.cell("filter_diagnostics", "scale", row),
        macro=_series_behind(run, terms),
    )


def _weight(run: Run, row: Row, term: str) -> Node:
    """An industry has no quantile models, and takes the ARX's estimates under each."""
    key = only(row, "segment", "poisson_lambda") | {"term": term}

    def at(percentile: int) -> Node:
        return run.cell(
            "coefficients", "estimate", key, model="quantile", quantile=percentile / 100
        )

    if row["model"] == "arx" or not run.rows("coefficients", **key, model="quantile"):
        return run.cell("coefficients", "estimate", key, model="arx", quantile=None)
    if row["model"] != "quantile_path":
        return at(int(row["model"][1:]))
    path = run.settings["projection"]["path"]
    step = quarters.ordinal(row["quarter"]) - quarters.ordinal(origin_of(run, row["scenario"]))
    return run.node(
        f"The coefficient on its way from percentile {path['start']} to {path['end']}.",
        only(row, *_PATH) | {"term": term},
        lambda: formula(
            f"first + clip(({step} - hold) / glide, 0, 1) * (last - first)",
            first=at(path["start"]),
            last=at(path["end"]),
            **{name: run.setting("projection", "path", name) for name in ("hold", "glide")},
        ),
    )


def _regressor(run: Run, row: Row, term: str) -> Node:
    (name, lag), origin = split_term(term), origin_of(run, row["scenario"])
    quarter = quarters.shift(row["quarter"], -lag)
    if not is_pd(term):
        table = "scenario_predictors" if quarter > origin else "predictors"
        return run.cell(table, "value", row, variable=name, quarter=quarter)
    segment = row["segment"] if name == "pd" else name.removesuffix("_pd")
    if quarter > origin:
        return run.cell("projections", "pd_unadjusted", row, segment=segment, quarter=quarter)
    given = run.settings["projection"]["starting_pds"].get(segment, {})
    if quarter in given and quarter >= quarters.shift(origin, -1):
        return run.setting("projection", "starting_pds", segment, quarter)
    return run.cell("pd_history", "pd", row, segment=segment, quarter=quarter)


def equation(run: Run, row: Row) -> Working:
    def part(term: str) -> Node:
        if term == INTERCEPT:
            return _weight(run, row, term)
        name = "lagged_pd" if is_pd(term) else "predictor"
        return run.node(
            f"What {term} adds to the PD.",
            only(row, *_PATH),
            lambda: formula(
                f"coefficient * {name}",
                coefficient=_weight(run, row, term),
                **{name: _regressor(run, row, term)},
            ),
        )

    inputs = named((term.replace("@", " lag "), part(term)) for term in _terms(run, row))
    return Working(f"clip(sum({', '.join(inputs)}), 0, 1)", inputs)


def challenger(run: Run, row: Row) -> Working:
    """It stops at the stored parameters: each challenger has mathematics of its own."""
    fitted = run.rows("challenger_parameters", **only(row, "poisson_lambda", "model"))
    text = f'The challenger "{row["model"]}", with these entries of challenger_parameters.'
    if not any(own["segment"] in (row["segment"], "(shared)") for own in fitted):
        fitted = run.rows("challenger_parameters", **only(row, "poisson_lambda"), model="arx")
        text = f'The ARX, following the PDs of "{row["model"]}", which leaves this segment out.'
    parameters: dict[tuple[str, str], list[float | None]] = {}
    for own in (own for own in fitted if own["segment"] in (row["segment"], "(shared)")):
        parameters.setdefault((own["segment"], own["parameter"]), []).append(own["value"])

    def parameter(segment: str, name: str, values: list[float | None]) -> Node:
        return run.node(
            f"The stored parameter {name}.",
            only(row, "poisson_lambda", "model") | {"segment": segment},
            lambda: words(
                "Fitted by the challenger.",
                challengers=run.setting("challengers"),
                returns=loan_history(run, {"segment": row["segment"]}),
            ),
            values[0] if len(values) == 1 and values[0] is not None else values,
        )

    return words(text, **named((n, parameter(s, n, v)) for (s, n), v in parameters.items()))
