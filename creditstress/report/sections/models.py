"""The fitted models (Technical Report 122, Tables 4, 6 and 7, Figures 4, 5, 10, 12 and 14)."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
import pandas as pd

from creditstress.cdm.loans import segment_kinds
from creditstress.release import Release
from creditstress.report.blocks import Block, Choice, Heading, Listing, Text, choose
from creditstress.report.charts import PD_UNIT, Band, Chart, Mark, Panels, Series
from creditstress.report.estimates import UNITS_NOTE, in_percent, term_names
from creditstress.report.formats import (
    coefficient,
    decimals,
    display,
    lambda_name,
    number,
    p_value,
    stars,
)
from creditstress.report.grouping import Group, arrays_by
from creditstress.report.headline import headline, main_segment, rows_of, subject
from creditstress.tables.contributions import SIMULATED_HISTORY
from creditstress.tables.history import SEGMENT_LOANS
from creditstress.tables.models import COEFFICIENTS, FIT_DIAGNOSTICS, FITTED_VALUES, SLOPE_TESTS

ORDER = 36
TITLE = "The fitted models"
TABLES = (COEFFICIENTS, FIT_DIAGNOSTICS, FITTED_VALUES, SIMULATED_HISTORY, SEGMENT_LOANS)

_MODEL = ("segment", "poisson_lambda")
_INDUSTRIES_ACROSS = 5
_Z_90 = NormalDist().inv_cdf(0.95)
_STARS_NOTE = "*, ** and *** mark significance at 10%, 5% and 1%."


def blocks(release: Release) -> Iterator[Block]:
    coefficients = in_percent(release.table(COEFFICIENTS.name))
    names = term_names(release, coefficients["term"])
    linear = coefficients[coefficients["model"] == "arx"]
    diagnostics = release.table(FIT_DIAGNOSTICS.name).set_index(list(_MODEL)).to_dict("index")
    fitted = release.table(FITTED_VALUES.name)[[*_MODEL, "quarter", "fitted"]]
    runs = arrays_by(release.table(SIMULATED_HISTORY.name).merge(fitted), *_MODEL)
    main_run = runs[main_segment(release), headline(release).poisson_lambda]
    yield Text(_finding(main_run, subject(release)), "lead")
    yield Choice(_MODEL, {key: [_fit_chart(run)] for key, run in runs.items()})

    yield Heading("Linear model")
    yield choose(linear, ("segment",), lambda rows: [_arx_table(rows, names, diagnostics)])
    kinds = segment_kinds(release.table(SEGMENT_LOANS.name))
    industries = linear[linear["segment"].map(kinds) == "industry"]
    if industries["segment"].nunique() > 1:
        yield Heading("Industry models")
        yield choose(industries, ("poisson_lambda",), lambda rows: _industry_tables(rows, names))

    yield Heading("Quantile models")
    yield Text(
        "A coefficient that changes across percentiles means that defaults respond differently "
        "in bad times than in good."
    )
    yield _quantile_views(coefficients, rows_of(release, SLOPE_TESTS.name), names)


def _finding(run: Group, name: str) -> str:
    miss, plain_miss = (
        100 * np.sqrt(np.nanmean((run[column] - run["pd"]) ** 2))
        for column in ("simulated", "simulated_ar2")
    )
    return (
        f"Run from {run['quarter'][0]} to {run['quarter'][-1]} on macro data alone, the {name} "
        f"model misses the PD by {number(miss, 2)} points (root mean square); without macro data "
        f"it misses by {number(plain_miss, 2)}. That is a fit to its own sample, not a forecast."
    )


def _fit_chart(run: Group) -> Chart:
    marks = [
        Series("History", run["quarter"], run["pd"], "bold", "ink"),
        Series("ARX, one quarter ahead", run["quarter"], run["fitted"], "dotted", "sky"),
        Series("ARX on macro data alone", run["quarter"], run["simulated"], colour="red"),
        Series("AR(2) without macro data", run["quarter"], run["simulated_ar2"], "dashed", "grey"),
    ]
    return Chart(
        "The model against history",
        PD_UNIT,
        marks,
        "After Figure 4 of Technical Report 122. The simulations feed on their own output, so "
        "errors accumulate. The PDs of other segments take their actual values.",
    )


def _starred(
    rows: pd.DataFrame, by: str, names: dict[str, str], errors: bool = False
) -> dict[str, dict[str, str]]:
    """By term, in the order of `names`, each value of `by` with its estimate and stars."""
    cells: dict[str, dict[str, str]] = {}
    columns = ["term", by, "estimate", "std_error", "p_value"]
    for term, key, estimate, error, p in rows[columns].to_numpy():
        # Spaces about as wide as a star keep the digits in line.
        cell = coefficient(estimate) + stars(p).ljust(3, "\u2004")
        cells.setdefault(term, {})[key] = f"{cell} ({coefficient(error)})" if errors else cell
    return {term: cells[term] for term in names if term in cells}


def _arx_table(rows: pd.DataFrame, names: dict[str, str], diagnostics: dict) -> Listing:
    values = sorted(set(rows["poisson_lambda"]))
    fits = [diagnostics[rows["segment"].iloc[0], value] for value in values]
    body = [
        [names[term], *map(cells.get, values)]
        for term, cells in _starred(rows, "poisson_lambda", names, errors=True).items()
    ]
    for label, name, write in (
        ("Persistence: sum of own lags", "persistence", decimals(3)),
        ("R²", "r_squared", decimals(3)),
        ("Quarters", "observations", decimals(0)),
    ):
        body.append([label, *(write(fit[name]) for fit in fits)])
    return Listing(
        "ARX estimates",
        pd.DataFrame(body, columns=["Term", *map(lambda_name, values)]),
        note=f"After Table 4 of Technical Report 122. {UNITS_NOTE} Standard errors are in "
        f"brackets; {_STARS_NOTE}",
    )


def _industry_tables(rows: pd.DataFrame, names: dict[str, str]) -> Iterator[Listing]:
    """As many tables as it takes to fit the industries across a sheet of paper."""
    industries, starred = sorted(set(rows["segment"])), _starred(rows, "segment", names)
    for first in range(0, len(industries), _INDUSTRIES_ACROSS):
        shown = industries[first : first + _INDUSTRIES_ACROSS]
        body = [
            [names[term], *(cells.get(industry, "") for industry in shown)]
            for term, cells in starred.items()
            if cells.keys() & shown
        ]
        yield Listing(
            "ARX estimates by industry" + ", continued" * (first > 0),
            pd.DataFrame(body, columns=["Term", *map(display, shown)]),
            note=f"After Table 7 of Technical Report 122. {UNITS_NOTE} {_STARS_NOTE}",
        )


def _quantile_views(
    coefficients: pd.DataFrame, tests: pd.DataFrame | None, names: dict[str, str]
) -> Choice:
    tails = arrays_by(coefficients[coefficients["model"] == "quantile"], *_MODEL, "term")
    linear = coefficients[coefficients["model"] == "arx"].set_index([*_MODEL, "term"])
    averages = linear["estimate"].to_dict()
    tested = {} if tests is None else arrays_by(tests, *_MODEL)
    views: dict[tuple[str, float], list[Block]] = {}
    for model in dict.fromkeys(key[:2] for key in tails):
        charts = [
            _quantile_chart(name, tails[*model, term], averages[*model, term])
            for term, name in names.items()
            if (*model, term) in tails
        ]
        note = f"After Figures 5, 10, 12 and 14 of Technical Report 122. {UNITS_NOTE}"
        views[model] = [
            Panels("Quantile and ARX estimates by percentile", charts, note),
            _slope_table(tested[model])
            if model in tested
            else Text("This λ was not bootstrapped, so it has no bands or slope tests.", "note"),
        ]
    return Choice(_MODEL, views)


def _quantile_chart(name: str, tail: Group, average: float) -> Chart:
    percentiles, margin = 100 * tail["quantile"], _Z_90 * tail["std_error"]
    marks: list[Mark] = [Series("Quantile model", percentiles, tail["estimate"], colour="blue")]
    if not np.isnan(margin).all():
        marks.append(
            Band("90% interval", percentiles, tail["estimate"] - margin, tail["estimate"] + margin)
        )
    marks.append(Series("ARX", percentiles, np.full(len(percentiles), average), "dashed", "ink"))
    return Chart(name, "coefficient", marks, x_title="Percentile", from_zero=False)


def _slope_table(tests: Group) -> Listing:
    pairs = zip(100 * tests["upper_quantile"], 100 * tests["lower_quantile"], strict=True)
    rows = {
        "Percentiles": [f"{upper:.0f}th against {lower:.0f}th" for upper, lower in pairs],
        "χ²": tests["statistic"],
        "Degrees of freedom": tests["degrees_of_freedom"],
        "p-value": tests["p_value"],
    }
    return Listing(
        "Are the slopes equal?",
        pd.DataFrame(rows),
        {"χ²": decimals(2), "p-value": p_value},
        "After Table 6 of Technical Report 122. A small p-value says that they differ.",
    )
