"""The firm-level models (Bank of Japan 2019; Drehmann, Patton and Sorensen 2005)."""

from collections.abc import Iterator

import pandas as pd

from creditstress.release import Release
from creditstress.report import formats
from creditstress.report.blocks import (
    Block,
    Choice,
    Columns,
    Details,
    Heading,
    Listing,
    Text,
)
from creditstress.report.charts import PD_UNIT, Band, Chart, Level, Mark, Panels, Series
from creditstress.report.formats import display, percent
from creditstress.report.grouping import Group, arrays_by
from creditstress.report.headline import (
    AGGREGATE,
    charted_rows,
    has_rows,
    headline,
    headline_scenario,
    rows_of,
)
from creditstress.tables import firms as tables

ORDER = 70
TITLE = "Firms"
TABLES = (tables.FIRM_SAMPLE,)

_NAMES = {
    "kicr": "KICR model",
    "icr": "Model on plain interest cover",
    "kicr_alone": "KICR alone",
    "icr_alone": "Plain interest cover alone",
    "missing_roa": "Missing ROA",
    "probit_linear": "Linear probit",
    "probit_cubic": "Cubic probit",
    "boj_baseline": "Economy unchanged",
    "boj_downturn": "Output gap −7 points",
    "boj_rate_rise": "Yields +100 basis points",
}
_COLOURS = {"kicr": "blue", "probit_linear": "green", "probit_cubic": "purple", "icr": "grey"}
_ANNUAL = "% per year"


def _name(name: str) -> str:
    return _NAMES.get(name, display(name))


def blocks(release: Release) -> Iterator[Block]:
    if has_rows(release, tables.FIRM_SUMMARY.name):
        summary = charted_rows(release, tables.FIRM_SUMMARY.name)
        yield from _introduction(_peak(release, summary), set(summary["model"]))
        yield from _scenarios(release, summary)
    if has_rows(release, tables.FIRM_COMPARISON.name):
        yield _comparison(charted_rows(release, tables.FIRM_COMPARISON.name))
    if has_rows(release, tables.FIRM_DECOMPOSITION.name):
        decomposition = charted_rows(release, tables.FIRM_DECOMPOSITION.name)
        yield _decomposition(decomposition[decomposition["segment"] == AGGREGATE])
    yield Heading("How far to trust the models")
    yield from _held_out(release)
    yield _sample(release.table(tables.FIRM_SAMPLE.name))
    if has_rows(release, tables.FIRM_PD_FUNCTIONS.name):
        yield Details("PD functions and satellite models", list(_kicr_model(release)))
    if has_rows(release, tables.FIRM_RESPONSES.name):
        yield Details("Responses to macro shocks", list(_shocks(release)))


def finding(release: Release) -> tuple[str, str] | None:
    """None where the model extrapolates: its section gives that figure with the warning."""
    if not has_rows(release, tables.FIRM_SUMMARY.name):
        return None
    summary = charted_rows(release, tables.FIRM_SUMMARY.name)
    peak = _peak(release, summary)
    path = summary[(summary["model"] == peak["model"]) & (summary["scenario"] == peak["scenario"])]
    return None if path["extrapolated"].any() else (TITLE, _peak_sentence(peak))


def _peak(release: Release, summary: pd.DataFrame) -> pd.Series:
    """The supplying model's worst year: in the headline scenario, or else in the project's own."""
    firms = release.manifest["settings"]["firms"]
    model = firms["supplies"] or ("probit_cubic" if firms["kicr"] is None else "kicr")
    rows = summary[summary["segment"] == AGGREGATE]
    own, chosen = set(rows["scenario"]) - set(_NAMES), {headline_scenario(release)}
    for column, wanted in (("model", {model}), ("scenario", own), ("scenario", chosen)):
        preferred = rows[column].isin(wanted)
        rows = rows[preferred] if preferred.any() else rows
    return rows.loc[rows["annual_pd"].idxmax()]


def _peak_sentence(peak: pd.Series) -> str:
    return (
        f"In “{_name(peak['scenario'])}”, the mean annual PD of {peak['firms']:,} firms peaks at "
        f"{percent(peak['annual_pd'])} in year {peak['scenario_year']}, against "
        f"{percent(peak['unchanged_annual_pd'])} with the economy unchanged "
        f"({_name(peak['model'])})."
    )


def _introduction(peak: pd.Series, models: set[str]) -> Iterator[Text]:
    lead = _peak_sentence(peak)
    if peak["unscored_firms"]:
        lead += f" Another {peak['unscored_firms']:,} have no PD: they fail a rule or lack a ratio."
    yield Text(lead, "lead")
    sentences = [
        "Each firm gets a PD from its own statements. It is annual unless marked otherwise."
    ]
    if "kicr" in models:
        sentences.append(
            "The KICR model moves profits and interest with the economy, and rests on the kinked "
            "interest coverage ratio: profit ÷ interest, bent so that more interest is also worse "
            "for a firm that makes a loss."
        )
    if "probit_linear" in models:
        sentences.append("The probit models link defaults to the economy directly.")
    sentences.append(
        "A statement foretells the next year's defaults, so in the project's scenarios weaker "
        "accounts raise PDs a year later."
    )
    yield Text(" ".join(sentences))


def _scenarios(release: Release, summary: pd.DataFrame) -> Iterator[Block]:
    provision = f"Provision ({headline(release).amount_unit})"

    def row(scenario: str, model: str, years: Group) -> dict[str, object]:
        return {
            "Scenario": _name(scenario),
            "Model": _name(model) + " †" * bool(years["extrapolated"].any()),
            "Years": years["quarters"].sum() / 4,
            "Unchanged PD": years["unchanged_annual_pd"][0],
            "Peak PD": years["annual_pd"].max(),
            "Peak, by exposure": years["weighted_annual_pd"].max(),
            provision: years["provision"][-1],
        }

    by_segment: dict[str, list[dict[str, object]]] = {}
    for (segment, *place), years in arrays_by(summary, "segment", "scenario", "model").items():
        by_segment.setdefault(segment, []).append(row(place[0], place[1], years))
    shown = dict.fromkeys(["Unchanged PD", "Peak PD", "Peak, by exposure"], percent)
    note = "The provision is the expected loss over the scenario, undiscounted."
    if summary["provision"].isna().all():
        note = "The feed gives no exposures, so there are no provisions."
    if summary["extrapolated"].any():
        note += " † The scenario leaves the macro values on which the model was estimated."
    yield Choice(
        ("segment",),
        {
            (segment,): [
                Listing(
                    "Firms' mean annual PD by scenario",
                    pd.DataFrame(rows).dropna(axis=1, how="all"),
                    shown | {"Years": "{:g}".format},
                    note,
                )
            ]
            for segment, rows in by_segment.items()
        },
    )


def _comparison(rows: pd.DataFrame) -> Choice:
    views: dict[tuple[str, ...], list[Mark]] = {}
    for (*place, model), path in arrays_by(rows, "scenario", "segment", "model").items():
        top_down = Series("Top-down model", path["quarter"], path["top_down_pd"], "bold", "ink")
        marks = views.setdefault(tuple(place), [] if pd.isna(top_down.y).all() else [top_down])
        marks.append(Series(_name(model), path["quarter"], path["pd"], "solid", _COLOURS[model]))
    note = "Firms are weighted by exposure where it is given. The KICR model moves once a year."
    title = "Quarterly PD from the firms and from the top down"
    return Choice(
        ("scenario", "segment"),
        {place: [Chart(title, PD_UNIT, marks, note)] for place, marks in views.items()},
    )


def _listing(rows: pd.DataFrame, headings: dict[str, str], *named: str) -> pd.DataFrame:
    """The columns in `headings` under their headings, with those in `named` as prose."""
    prose = rows.assign(**{column: rows[column].map(_name) for column in named})
    return prose[list(headings)].rename(columns=headings)


def _decomposition(rows: pd.DataFrame) -> Listing:
    earlier, later = rows["earlier_year"].iloc[0], rows["later_year"].iloc[0]
    headings = {
        "scenario": "Scenario",
        "earlier_rise": f"Rise, {earlier} firms",
        "exit_effect": "Firms that left",
        "internal_effect": "Firms that stayed",
        "entry_effect": "Firms that came",
        "later_rise": f"Rise, {later} firms",
    }
    return Listing(
        f"Why the same stress moves the firms of {earlier} and {later} differently",
        _listing(rows, headings, "scenario"),
        formats.points,
        "Percentage points of mean annual PD, averaged over the scenario. The middle columns are "
        "the exit, internal and entry effects.",
    )


def _held_out(release: Release) -> Iterator[Block]:
    if (validation := rows_of(release, tables.FIRM_VALIDATION.name)) is None:
        yield Text("There are too few defaults to test the models on held-out firms.", "warning")
        return
    headings = {
        "score": "Model",
        "auc": "AUC",
        "auc_std_error": "Standard error",
        "mean_annual_pd": "Mean PD",
        "default_rate": "Default rate",
    }
    shown = dict.fromkeys(["AUC", "Standard error"], formats.decimals(3))
    note = "The AUC is the chance that a firm which defaults is ranked riskier than a survivor."
    if "share_tested" in validation and (share := validation["share_tested"].min()) < 1:
        note += f" The test is on a random sample of firms, with {share:.0%} of the statements."
    listing = Listing(
        "Discrimination on held-out firms",
        _listing(validation.sort_values("auc", ascending=False), headings, "score"),
        shown | dict.fromkeys(["Mean PD", "Default rate"], percent),
        note,
    )
    deciles = arrays_by(release.table(tables.FIRM_CALIBRATION.name), "score")
    top = max(rows["mean_annual_pd"].max() for rows in deciles.values())
    marks = [Series("Perfect calibration", [0.0, 100 * top], [0.0, top], "dotted", "grey")]
    marks += [
        Series(
            _name(score), 100 * x["mean_annual_pd"], x["default_rate"], "points", _COLOURS[score]
        )
        for score, x in deciles.items()
        if score != "icr"
    ]
    chart = Chart("Default rate by decile of PD", _ANNUAL, marks, x_title="Predicted, % per year")
    yield Columns([[listing], [chart]])


def _sample(rows: pd.DataFrame) -> Block:
    """Folded away, unless more than 5% of the statements are faulty."""
    headings = {
        "model": "Model",
        "status": "Statements that are",
        "statements": "Number",
        "defaults": "Defaults",
        "default_rate": "Default rate",
    }
    ordered = rows.sort_values(["model", "statements"], ascending=[True, False])
    ordered["defaults"] = ordered["defaults"].where(ordered["known_outcomes"] > 0)
    note = (
        "Where dropped statements default more often than used ones, the PDs understate the risk "
        "of the whole population."
    )
    if (rows["status"] == "not_sampled").any():
        note += (
            " The probit models use a sample that is rich in defaults, with weights that make it "
            "stand for the statements not sampled."
        )
    listing = Listing(
        "Statements by status",
        _listing(ordered, headings, "model", "status"),
        {"Defaults": formats.decimals(0), "Default rate": percent},
        note,
    )
    faulty = rows["statements"][rows["status"].str.match("missing_|impossible_")].sum()
    if faulty > 0.05 * rows["statements"].sum():
        return listing
    return Details("What the estimation uses and drops", [listing])


def _kicr_model(release: Release) -> Iterator[Block]:
    bins = arrays_by(release.table(tables.FIRM_PD_BINS.name), "segment", "leverage_group")
    charts = [
        Chart(
            f"{display(segment)}, {group} leverage",
            _ANNUAL,
            [
                Series("Default rate", rows["kicr"], rows["default_rate"], "points", "grey"),
                Series("Fitted PD", rows["kicr"], rows["fitted_annual_pd"], "points", "blue"),
            ],
            x_title="KICR",
        )
        for (segment, group), rows in bins.items()
    ]
    yield Panels(
        "Default rates and fitted PDs, bin by bin", charts, "After Chart 3-8 of the paper."
    )
    headings = {
        "segment": "Industry",
        "leverage_group": "Leverage",
        "fitted_on": "Fitted on",
        "defaults": "Own defaults",
        "form": "Form",
        "ceiling": "Ceiling",
    } | {"beta": "β", "gamma": "γ", "delta": "δ", "rho": "ρ"}
    functions = release.table(tables.FIRM_PD_FUNCTIONS.name)
    yield Listing(
        "PD functions",
        _listing(functions, headings, "segment", "leverage_group", "fitted_on", "form"),
        dict.fromkeys("βγδρ", formats.decimals(2)) | {"Ceiling": percent},
        "A group with too few defaults takes the function of its leverage group, or of all firms.",
    )
    terms = {
        ("roa_low", "output_gap"): "ROA on the gap, low profit",
        ("roa_high", "output_gap"): "ROA on the gap, others",
        ("borrowing_rate", "short_yield"): "Rate on the short yield",
        ("borrowing_rate", "short_yield_lag"): "A year later",
        ("borrowing_rate", "term_spread"): "Rate on the term spread",
        ("borrowing_rate", "credit_spread"): "Rate on the credit spread",
        ("borrowing_rate", "credit_spread_lag"): "That, a year later",
    }
    satellites = release.table(tables.FIRM_SATELLITES.name)
    estimates = satellites.pivot(index="industry", columns=["equation", "term"], values="estimate")
    table = estimates.reindex(columns=list(terms)).set_axis(list(terms.values()), axis=1)
    sources = satellites.groupby("industry")["fitted_on"].unique().map(", ".join)
    table = table.dropna(axis=1, how="all").assign(Source=sources)
    table = table.rename(index=display).rename_axis("Industry")
    yield Listing("Satellite models, points per point", table.reset_index(), formats.decimals(2))


def _shocks(release: Release) -> Iterator[Block]:
    responses = release.table(tables.FIRM_RESPONSES.name)
    charts = []
    usual = responses[responses["start"] == "sample"]
    paths = arrays_by(usual, "shock", "size", "model")
    for (shock, size, model), cubic in paths.items():
        if model == "probit_cubic":
            x, linear = cubic["horizon"], paths[shock, size, "probit_linear"]
            marks: list[Mark] = [
                Series(_name(model), x, cubic["ratio"], "solid", _COLOURS[model]),
                Band("Its 95% band", x, cubic["lower_95"], cubic["upper_95"]),
                Series("Linear probit", x, linear["ratio"], "dashed", _COLOURS["probit_linear"]),
                Level("No shock", 1.0),
            ]
            title = _shock_name(shock, size) + " †" * bool(cubic["extrapolated"].any())
            charts.append(Chart(title, "× the PD", marks, x_title="Quarters ahead"))
    yield Panels(
        "The average firm's PD after a shock, relative to none",
        charts,
        "Shocks are in standard deviations. † Outside the range of the estimation, where the cubic "
        "terms are unreliable.",
    )
    distribution = release.table(tables.FIRM_PD_DISTRIBUTION.name)
    chosen = (distribution["model"] == "probit_cubic") & (distribution["size"].abs() != 1)
    yield _distribution(distribution[chosen & (distribution["horizon"] == 1)])


def _shock_name(shock: str, size: int) -> str:
    return f"{display(shock)} {size:+d}".replace(" -", " −") if size else "No shock"


def _distribution(rows: pd.DataFrame) -> Listing:
    bands = {"mean": "Mean", "upper_97_5": "97.5% band", "maximum": "Maximum"}
    ordered = rows.sort_values(["shock", "size", "mean_pd"], key=lambda x: x.replace("none", ""))
    table = ordered.assign(
        shock=list(map(_shock_name, ordered["shock"], ordered["size"])),
        band=ordered["band"].map(bands),
    )
    headings = {"shock": "Shock", "band": "Each firm's PD", "mean_pd": "Mean firm"}
    headings |= {f"p{p}": f"{p}th percentile" for p in tables.PERCENTILES}
    return Listing(
        "Next quarter's PDs across firms, cubic probit",
        _listing(table, headings),
        percent,
        "The bands reflect the uncertainty of the coefficients.",
    )
