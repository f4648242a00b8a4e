"""The scenarios beside the worst episodes of history (Technical Report 122, Table 9)."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.cdm.terms import split_term
from creditstress.release import Release
from creditstress.report.blocks import Block, Listing, Text
from creditstress.report.charts import Chart, Panels, Series, series_by
from creditstress.report.formats import MISSING, decimals, display, number, percent
from creditstress.report.headline import (
    charted_rows,
    headline_summary,
    main_history,
    main_segment,
    subject,
    term_name,
)
from creditstress.tables.history import PD_HISTORY, PREDICTORS, SCENARIO_PREDICTORS
from creditstress.tables.models import COEFFICIENTS
from creditstress.tables.results import SCENARIO_SUMMARY

ORDER = 26
TITLE = "The scenarios"
TABLES = (SCENARIO_PREDICTORS, PREDICTORS, PD_HISTORY, COEFFICIENTS, SCENARIO_SUMMARY)

_EPISODES = 3
_EPISODE_QUARTERS = 16
_YEARS_APART = 4
_UNITS = {
    "level": "level",
    "growth": "growth, % on the quarter",
    "difference": "change on the quarter",
    "drop": "share of the two-year high",
}


def blocks(release: Release) -> Iterator[Block]:
    settings = release.manifest["settings"]["variables"]
    query = f"SELECT term FROM {COEFFICIENTS.name} WHERE segment = ?"
    terms = release.sql(query, [main_segment(release)])["term"]
    used = {split_term(term)[0] for term in terms}
    variables = {
        name: variable
        for name, variable in settings.items()
        if name in used or _is_output_growth(name, variable)
    }
    history = release.table(PREDICTORS.name)
    paths = charted_rows(release, SCENARIO_PREDICTORS.name)
    yield Text(
        "The table sets each scenario beside the four years that led up to each of history's "
        "highest default peaks. It covers output, and the variables of the "
        f"{subject(release)} model."
    )
    yield _comparison(release, variables, history, paths)
    first = main_history(release).index[0]
    charts = []
    for name, variable in variables.items():
        past = history[(history["variable"] == name) & (history["quarter"] >= first)]
        marks = [Series("History", past["quarter"], past["value"], colour="grey")]
        marks += series_by(paths[paths["variable"] == name], "scenario", "value")
        unit = _UNITS[variable["transform"]]
        charts.append(Chart(term_name(release, name), unit, marks, from_zero=False))
    if charts:
        yield Panels("The variables' paths", charts, "Levels are in the units of the macro files.")


def _is_output_growth(name: str, variable: dict[str, Any]) -> bool:
    words = name.lower().split("_")
    growth = variable["transform"] == "growth" or "growth" in words
    return growth and "gdp" in words and "to" not in words


def episodes(history: pd.Series) -> list[str]:
    """The quarters of the highest PD peaks, in time order, each the highest for years around."""
    around = history.rolling(8 * _YEARS_APART + 1, center=True, min_periods=1).max()
    peaks = history[history == around].drop_duplicates()
    return sorted(peaks.nlargest(_EPISODES).index)


def peak_to_trough(growth: np.ndarray) -> float:
    """The deepest fall, in per cent, of a level whose `growth` is 100 × its log difference."""
    level = np.cumsum(np.r_[0.0, growth]) / 100
    return float(100 * np.expm1((level - np.maximum.accumulate(level)).min()))


def longest_fall(growth: np.ndarray) -> int:
    return max((len(list(run)) for fell, run in groupby(growth < 0) if fell), default=0)


def _measures(name: str, variable: dict[str, Any]) -> dict[str, Callable[[np.ndarray], str]]:
    found: dict[str, Callable[[np.ndarray], str]] = {}
    if variable["transform"] == "growth":
        found["Fall in the level, peak to trough"] = lambda x: decimals(1)(peak_to_trough(x)) + "%"
    elif variable["sign"] == "-":
        found["Lowest"] = lambda x: number(x.min())
    else:
        found["Highest"] = lambda x: number(x.max())
        found["Average"] = lambda x: number(x.mean())
    if _is_output_growth(name, variable):
        found["Falling quarters in a row"] = lambda x: str(longest_fall(x))
    return found


def _comparison(
    release: Release, variables: dict[str, Any], history: pd.DataFrame, paths: pd.DataFrame
) -> Listing:
    pds = main_history(release)
    peaks = headline_summary(release)["peak_pd"]
    cases = [
        (
            display(name),
            rows.pivot(index="quarter", columns="variable", values="value"),
            peaks[name],
        )
        for name, rows in paths.groupby("scenario")
    ]
    past = history.pivot(index="quarter", columns="variable", values="value")
    earliest = max((past[name].first_valid_index() for name in variables), default=past.index[0])
    for peak in episodes(pds[earliest:]):
        span = quarters.span(max(earliest, quarters.shift(peak, 1 - _EPISODE_QUARTERS)), peak)
        cases.append((f"{span[0]} to {peak}", past.reindex(span), pds[peak]))
    tables = [table.reindex(columns=list(variables)) for _, table, _ in cases]
    rows = [
        [
            term_name(release, name) if position == 0 else "",
            measure,
            *(MISSING if t[name].isna().any() else write(t[name].to_numpy()) for t in tables),
        ]
        for name, variable in variables.items()
        for position, (measure, write) in enumerate(_measures(name, variable).items())
    ]
    rows.append(
        [f"{display(subject(release))} PD", "Highest", *(percent(peak) for *_, peak in cases)]
    )
    return Listing(
        "Scenarios and past episodes",
        pd.DataFrame(rows, columns=["Variable", "Measure", *(name for name, *_ in cases)]),
        note="After Table 9 of Technical Report 122. A dash means that a quarter is missing.",
        total=True,
    )
