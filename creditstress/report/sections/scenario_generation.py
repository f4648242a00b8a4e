"""Generated scenarios, and the regimes behind them (Technical Report 113, Figures 2 to 5)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from creditstress.release import Release
from creditstress.report.blocks import Block, Columns, Details, Heading, Listing, Text
from creditstress.report.charts import Band, Chart, Level, Mark, Panels, Series, series_by
from creditstress.report.formats import decimals, display, listed, percent, quoted, signed
from creditstress.report.headline import charted_rows, has_rows, headline_scenario, rows_of
from creditstress.tables.feeds import MACRO_SERIES, SCENARIO_SERIES
from creditstress.tables.scenarios import (
    EQUATIONS,
    OUTLOOK,
    OVERALL,
    PARAMETERS,
    PATHS,
    REGIME_SHARES,
    REGIMES,
    RESPONSES,
    SATELLITE_TERMS,
    SEVERITY,
)

ORDER = 75
TITLE = "Scenario generation"
TABLES = (PARAMETERS, REGIMES, REGIME_SHARES, EQUATIONS, OUTLOOK)

_PAST_QUARTERS = 12
_REGIME_COLOURS = {"low": "blue", "high": "red"}


def blocks(release: Release) -> Iterator[Block]:
    severity, shares = _severity(release), release.table(REGIME_SHARES.name)
    equations, parameters = release.table(EQUATIONS.name), release.table(PARAMETERS.name)
    transforms = dict(zip(equations["series"], equations["transform"], strict=True))
    paths = charted_rows(release, PATHS.name)

    yield Text(_finding(severity, shares), "lead")
    yield Text(
        "A monthly model of the economy, with one regime for calm markets and one for stressed "
        "ones, generates scenarios and measures how unusual any scenario is. A generated scenario "
        "is the mean path under the smallest shocks that meet its conditions. It is not a forecast."
    )
    if severity is not None:
        generated = release.sql(f"SELECT DISTINCT scenario FROM {PATHS.name}")["scenario"]
        yield _ranking(severity, set(generated), transforms)
    yield _against_outlook(release, equations["origin"].iloc[0])

    yield Heading("Financial stress and its regimes")
    regimes = release.table(REGIMES.name).groupby("block")
    yield Columns([[_stress_history(str(block), rows, parameters)] for block, rows in regimes])
    yield _shares(shares)
    if len(paths):
        yield Details("Stress in the generated scenarios", [_stress_ahead(paths)])
    if (responses := rows_of(release, RESPONSES.name)) is not None:
        panels = [_responses(rows, transforms) for _, rows in responses.groupby("shock")]
        yield Details("Responses to a rise in stress, by regime", panels)
    yield Details("Thresholds and convergence", [_estimates(parameters)])
    terms = release.table(SATELLITE_TERMS.name)
    yield Details("How each series is carried forward", [_equations(equations, terms)])


def finding(release: Release) -> tuple[str, str] | None:
    severity = _severity(release)
    if severity is None:
        return None
    return "Severity", _how_severe(severity, headline_scenario(release))


def _severity(release: Release) -> pd.DataFrame | None:
    """Of the scenarios that get charts, and of the one that is worst for the economy."""
    if not has_rows(release, SEVERITY.name):
        return None
    worst = f"SELECT scenario FROM {SEVERITY.name} WHERE measure = ? ORDER BY rank, 1 LIMIT 1"
    rows = release.sql(f"SELECT * FROM {SEVERITY.name} WHERE scenario = ({worst})", [OVERALL])
    both = pd.concat([charted_rows(release, SEVERITY.name), rows], ignore_index=True)
    return both.drop_duplicates(["scenario", "measure"])


def _chance(share: float, paths: int) -> str:
    return percent(share) if share else f"none of {paths:,}"


def _finding(severity: pd.DataFrame | None, shares: pd.DataFrame) -> str:
    high = shares.loc[shares["domestic_regime"] == "high", "share"].sum()
    sentences = [f"Domestic financial stress was high in {high:.0%} of the months studied."]
    sentences = sentences if high else ["The domestic economy is modelled with a single regime."]
    return " ".join(sentences if severity is None else [_how_severe(severity), *sentences])


def _how_severe(severity: pd.DataFrame, scenario: str | None = None) -> str:
    """Of that scenario if it is ranked, or else of the most severe."""
    ranked = list(severity[severity["measure"] == OVERALL].sort_values("rank").itertuples())
    worst = next((row for row in ranked if row.scenario == scenario), ranked[0])
    place = "is the most severe scenario"
    if worst is not ranked[0]:
        place = f"is less severe than {quoted(ranked[0].scenario)}"
    count = round(worst.tail_probability * worst.paths)
    return (
        f"{quoted(worst.scenario)} {place} for the economy: "
        f"{f'{count:,}' if count else 'none'} of the macro model's {worst.paths:,} simulated paths "
        f"{'is' if count <= 1 else 'are'} as bad."
    )


def _ranking(severity: pd.DataFrame, generated: set[str], transforms: dict[str, str]) -> Listing:
    overall = severity[severity["measure"] == OVERALL].sort_values("rank").set_index("scenario")
    moves = severity.dropna(subset="worst_move").pivot(
        index="scenario", columns="measure", values="worst_move"
    )
    moves.columns = [display(name) + ", %" * (transforms[name] == "growth") for name in moves]
    rows = pd.DataFrame(
        {
            "Scenario": overall.index.map(display),
            "Source": np.where(overall.index.isin(generated), "Generated", "File"),
            "Quarters": overall["quarters"],
            "Severity score": overall["score"],
            "Model paths this bad": list(
                map(_chance, overall["tail_probability"], overall["paths"])
            ),
        }
    ).join(moves)
    return Listing(
        "Scenarios by severity, with each series' worst move",
        rows,
        {"Severity score": decimals(1)} | dict.fromkeys(moves, signed),
        note="The score is the mean, over the series, of how many standard deviations the worst "
        "move lies beyond that of the model's own paths. Moves are from the quarter before the "
        "scenario, in the series' own unit unless marked.",
    )


def _against_outlook(release: Release, origin: str) -> Panels:
    history = release.table(MACRO_SERIES.name)
    scenarios = charted_rows(release, SCENARIO_SERIES.name)
    starts = scenarios.groupby("scenario")["quarter"].transform("min")
    scenarios, charts = scenarios[starts > origin], []
    for series, fan in release.table(OUTLOOK.name).groupby("series"):
        past = history[(history["series"] == series) & (history["quarter"] <= origin)]
        past = past.tail(_PAST_QUARTERS)
        marks: list[Mark] = [
            Series("History", past["quarter"], past["value"], colour="ink"),
            Band("80% of paths", fan["quarter"], fan["lower_80"], fan["upper_80"], "grey"),
            Series("Worst 1% of paths", fan["quarter"], fan["extreme"], "dotted", "grey"),
            *series_by(scenarios[scenarios["series"] == series], "scenario", "value"),
        ]
        charts.append(Chart(display(str(series)), "level", marks, from_zero=False))
    return Panels(
        "Scenarios against the model's own paths",
        charts,
        note="In the units of the macro history. Scenarios that replay the past are not drawn.",
    )


def _stress_ahead(paths: pd.DataFrame) -> Panels:
    charts = []
    for block, rows in paths.groupby("block"):
        name = display(str(block))
        charts.append(Chart(f"{name} stress", "index", series_by(rows, "scenario", "stress")))
        if rows["high_share"].any():
            marks = series_by(rows, "scenario", "high_share")
            charts.append(Chart(f"{name} paths in the high regime", "%", marks))
    names = listed([display(name) for name in paths["scenario"].unique()])
    return Panels("Financial stress along the generated scenarios", charts, note=f"{names}.")


def _stress_history(block: str, rows: pd.DataFrame, parameters: pd.DataFrame) -> Chart:
    marks: list[Mark] = [Series("Stress index", rows["month"], rows["stress"], colour="ink")]
    threshold = parameters[
        (parameters["block"] == block) & (parameters["parameter"] == "threshold")
    ]
    if len(threshold):
        high = rows[rows["high_probability"] > 0.5]
        marks += [
            Series("High-stress regime", high["month"], high["stress"], "points", "red"),
            Level("Threshold", threshold["median"].item()),
        ]
    sample = rows.loc[rows["estimated_on"], "month"]
    return Chart(
        f"{display(block)} financial stress",
        "index",
        marks,
        note=f"Estimated on {len(sample)} months, from {sample.min()} to {sample.max()}. "
        "After Figure 2 of Technical Report 113.",
    )


def _shares(shares: pd.DataFrame) -> Listing:
    table = shares.pivot(index="foreign_regime", columns="domestic_regime", values="share")
    table = table.sort_index(ascending=False)
    rows = pd.DataFrame(
        {
            "Foreign stress": table.index.map(display),
            "Low domestic stress": table["low"],
            "High domestic stress": table["high"],
        }
    )
    return Listing(
        "Share of months in each pair of regimes",
        rows,
        percent,
        note="After Table 2 of Technical Report 113.",
    )


def _responses(rows: pd.DataFrame, transforms: dict[str, str]) -> Panels:
    charts = []
    for variable, own in rows.groupby("variable"):
        marks: list[Mark] = []
        for regime, path in own.groupby("regime"):
            name, colour = f"From {regime} stress", _REGIME_COLOURS[str(regime)]
            marks += [
                Series(name, path["horizon"], path["response"], colour=colour),
                Band(f"{name}, 80%", path["horizon"], path["lower_80"], path["upper_80"], colour),
            ]
        unit = "per cent" if transforms[str(variable)] == "growth" else "own unit"
        charts.append(Chart(display(str(variable)), unit, marks, x_title="Months"))
    return Panels(
        f"{display(rows['shock'].iloc[0])} rises by {rows['size'].iloc[0]:.2g}",
        charts,
        note="Effects on the level. The shock is not identified: these are the paths that tend to "
        "go with a surprise in stress. After Figures 3 to 5 of Technical Report 113.",
    )


def _estimates(parameters: pd.DataFrame) -> Listing:
    medians = parameters.pivot_table("median", "block", "parameter")
    medians = medians.reindex(columns=["threshold", "delay"])
    sampled = parameters[~parameters["parameter"].isin(["root", "high_share"])].groupby("block")
    rows = pd.DataFrame(
        {
            "Block": medians.index.map(display),
            "Threshold": medians["threshold"],
            "Delay, months": medians["delay"],
            "Highest R-hat": sampled["r_hat"].max(),
            "Fewest effective draws": sampled["effective_draws"].min(),
        }
    )
    whole = dict.fromkeys(["Delay, months", "Fewest effective draws"], decimals(0))
    return Listing(
        "Posterior medians, and the worst diagnostics of any parameter",
        rows,
        whole | {"Highest R-hat": decimals(3)},
        note="R-hat is 1 when the four chains agree.",
    )


def _equations(equations: pd.DataFrame, terms: pd.DataFrame) -> Listing:
    slopes = terms[terms["term"] != "intercept"].groupby("series")["term"]
    regressors = {series: listed(list(own), 8) for series, own in slopes}
    sources = {"var": "VAR", "satellite": "Satellite", "identity": "Identity", "none": "Left out"}
    rows = pd.DataFrame(
        {
            "Series": equations["series"],
            "Source": equations["source"].map(sources),
            "Taken in": equations["transform"],
            "Terms": equations["series"].map(regressors).fillna(equations["problem"]).fillna(""),
            "R²": equations["r_squared"].where(equations["source"] == "satellite"),
        }
    )
    return Listing("Equations", rows, decimals(2))
