"""The companion papers: whether PDs respond in proportion, and how wide their range is."""

from collections.abc import Iterator

import pandas as pd

from creditstress.release import Release
from creditstress.report.blocks import Block, Details, Heading, Listing, Text, choose
from creditstress.report.cautions import beyond_range
from creditstress.report.charts import PD_UNIT, Band, Chart, Level, Mark, Panels, Series, series_by
from creditstress.report.formats import counted, decimals, display, listed, percent, quoted
from creditstress.report.headline import (
    AGGREGATE,
    charted_rows,
    has_rows,
    headline_scenario,
    rows_of,
    term_name,
)
from creditstress.settings.literature import AVERAGE_START
from creditstress.tables import literature as tables
from creditstress.tables.schema import Table

ORDER = 55
TITLE = "Other papers' models"
TABLES = ()

_EXPERIMENTS = {
    "recession": "The recession as it was",
    "severity": "Its growth rates × {:g}",
    "initial_growth": "Entered from a growth rate of {:.2g}",
}
_BEYOND = "beyond the range of the sample, where a cubic is not to be trusted"


def blocks(release: Release) -> Iterator[Block]:
    parts = (
        (tables.ECM_DISTRIBUTIONS, "Impaired loans by error correction", _distributions),
        (tables.LOGIT_EXPERIMENTS, "A past recession, altered", _experiments),
        (tables.PD_RESPONSES, "Small and large shocks", _responses),
        (tables.BANKRUPTCY_PDS, "Default rates from bankruptcies", _proxy),
    )
    if any(has_rows(release, table.name) for table, _, _ in parts):
        yield Text(
            "These models come from other central-bank papers. They are a second opinion on how "
            "wide the range of outcomes is, and on whether large shocks do more than their share."
        )
    for table, title, part in parts:
        if has_rows(release, table.name):
            yield Heading(title)
            yield from part(release, _rows(release, table))


def _rows(release: Release, table: Table) -> pd.DataFrame:
    by_scenario = "scenario" in table.names
    return charted_rows(release, table.name) if by_scenario else release.table(table.name)


def finding(release: Release) -> tuple[str, str] | None:
    """None where the model extrapolates: its section gives that figure with the warning."""
    if not has_rows(release, tables.ECM_DISTRIBUTIONS.name):
        return None
    peak = _central_peak(_of_headline(release, _rows(release, tables.ECM_DISTRIBUTIONS)))
    if _drivers_beyond_range(release, peak["scenario"]):
        return None
    return (
        "Error-correction model",
        f"In {quoted(peak['scenario'])}, {_impaired(peak['segment'])} peak at "
        f"{percent(peak['impaired_ratio'])} of the book.",
    )


def _impaired(segment: str) -> str:
    if segment == AGGREGATE:
        return "impaired corporate loans"
    return f"impaired loans in {quoted(segment)}"


def _of_headline(release: Release, rows: pd.DataFrame) -> pd.DataFrame:
    chosen = rows["scenario"] == headline_scenario(release)
    return rows[chosen] if chosen.any() else rows[rows["scenario"] == rows["scenario"].iloc[0]]


def _drivers_beyond_range(release: Release, scenario: str) -> list[str]:
    terms = release.table(tables.ECM_COEFFICIENTS.name)["term"]
    drivers, beyond = {term.partition("@")[0] for term in terms}, beyond_range(release)
    return sorted(drivers & set(beyond["variable"][beyond["scenario"] == scenario]))


def _central_peak(rows: pd.DataFrame) -> pd.Series:
    central = _main(rows[~rows["judged"]])
    return central.loc[central["impaired_ratio"].idxmax()]


def _main(rows: pd.DataFrame) -> pd.DataFrame:
    """The aggregate's rows, or else the first segment's."""
    segments = rows["segment"]
    return rows[segments == (AGGREGATE if (segments == AGGREGATE).any() else segments.iloc[0])]


def _form(model: str) -> str:
    return display(model.rpartition("_")[2])


def _deviations(size: float) -> str:
    return f"{size:+g} s.d.".replace("-", "−")


def _distributions(release: Release, rows: pd.DataFrame) -> Iterator[Block]:
    rows = _of_headline(release, rows)
    peak, judged = _central_peak(rows), _main(rows).query("judged")
    scenario = peak["scenario"]
    yield Text(
        f"Under {quoted(scenario)}, Technical Report 113's model takes "
        f"{_impaired(peak['segment'])} to {percent(peak['impaired_ratio'])} of the book in "
        f"{peak['quarter']}, with 90% of draws between {percent(peak['p5'])} and "
        f"{percent(peak['p95'])}."
        + (
            f" The {judged['draws'].iloc[0]:,} draws that judgement keeps peak at "
            f"{percent(judged['impaired_ratio'].max())} on average."
            if len(judged)
            else ""
        ),
        "lead",
    )
    if beyond := [term_name(release, name) for name in _drivers_beyond_range(release, scenario)]:
        yield Text(
            f"The scenario takes {listed(beyond, 3)} beyond the range of the sample. The model "
            "is in logarithms, so its answer there grows exponentially.",
            "warning",
        )
    yield choose(rows, ("segment",), lambda segment: [_fan(segment, scenario)])


def _fan(rows: pd.DataFrame, scenario: str) -> Chart:
    drawn, judged = rows[~rows["judged"]], rows[rows["judged"]]
    marks: list[Mark] = [
        Series("Central path", drawn["quarter"], drawn["impaired_ratio"], "bold", "blue"),
        Band("Middle 50% of draws", drawn["quarter"], drawn["p25"], drawn["p75"], "blue"),
        Band("Middle 90% of draws", drawn["quarter"], drawn["p5"], drawn["p95"], "sky"),
    ]
    if len(judged):
        kept = judged["impaired_ratio"]
        marks.append(Series("With judgement", judged["quarter"], kept, "dashed", "red"))
    return Chart(
        f"Impaired share of loans: {display(scenario)}",
        "% of loans",
        marks,
        note="The draws replay past residuals. They leave out the uncertainty of the coefficients.",
    )


def _experiments(release: Release, rows: pd.DataFrame) -> Iterator[Block]:
    main = _main(rows)
    real = main[main["experiment"] == "recession"]
    peaks = real.groupby("model")["pd"].max()
    outcome = real["actual"].max()
    yield Text(
        f"{display(main['segment'].iloc[0])} PDs after the recession that began in "
        f"{main['recession_start'].iloc[0]} peak at {percent(peaks['logit_linear'])} in Misina and "
        f"Tessier's linear model, and at {percent(peaks['logit_cubic'])} in their cubic one."
        + (f" They reached {percent(outcome)}." if pd.notna(outcome) else ""),
        "lead",
    )
    yield from _source(release, "polynomial_logit")
    yield choose(rows, ("segment",), _experiment_panels)


def _source(release: Release, analysis: str) -> Iterator[Text]:
    rates = rows_of(release, tables.ANALYSED_PDS.name)
    if rates is not None and "bankruptcies" in set(rates["source"][rates["analysis"] == analysis]):
        yield Text("These default rates are built from bankruptcies, and not from banks' loans.")


def _experiment_panels(rows: pd.DataFrame) -> Iterator[Block]:
    charts = []
    for model in ("logit_linear", "logit_cubic"):
        own = rows[rows["model"] == model]
        real = own[own["experiment"] == "recession"]
        marks = [Series("Actual", real["quarter"], real["actual"], "bold", "ink")]
        for experiment, label in _EXPERIMENTS.items():
            for setting, case in own[own["experiment"] == experiment].groupby("setting"):
                marks.append(Series(label.format(setting), case["quarter"], case["pd"]))
        charts.append(Chart(_form(model), PD_UNIT, marks))
    note = "Growth is altered up to the recession's end, and projected from there."
    if rows["outside_range"].any():
        note += f" An experiment goes {_BEYOND}."
    yield Panels("Default probability after the recession", charts, note)


def _responses(release: Release, rows: pd.DataFrame) -> Iterator[Block]:
    main = _main(rows)
    usual = main[main["start"] == AVERAGE_START].set_index(["shocked", "size", "horizon"])
    cubic, linear = (usual[usual["model"] == model] for model in ("lp_cubic", "lp_linear"))
    # A cubic's extrapolation is no finding, unless nothing else is on offer.
    ranked = cubic.sort_values(["outside_range", "ratio"], ascending=[True, False], kind="stable")
    (shocked, size, horizon), worst = ranked.index[0], ranked.iloc[0]
    yield Text(
        f"From average conditions, a shock of {_deviations(size)} to {term_name(release, shocked)} "
        f"multiplies the PD by {worst['ratio']:.2f} after {counted(horizon, 'quarter')} in the "
        f"cubic local projection (95% band {worst['lower_95']:.2f} to {worst['upper_95']:.2f}), "
        f"and by {linear['ratio'][ranked.index[0]]:.2f} in the linear one. "
        + (
            f"It goes {_BEYOND}."
            if worst["outside_range"]
            else "No shock that stays within the sample's range does more."
        ),
        "lead",
    )

    yield from _source(release, "local_projections")

    def panels(view: pd.DataFrame) -> Iterator[Block]:
        charts = [
            _response_chart(term_name(release, name), group)
            for name, group in view.groupby("shocked")
        ]
        note = "By the variable shocked. After Figures 2 and 3 of Drehmann, Patton and Sorensen."
        if view["outside_range"].any():
            note += f" A shock here goes {_BEYOND}."
        yield Panels(f"{display(view['segment'].iloc[0])}: PD ÷ PD without the shock", charts, note)

    sizes = main.assign(shock=main["size"].map(_deviations))
    first = sizes.assign(later=(sizes["start"] != AVERAGE_START), other=sizes["size"] != size)
    ordered = first.sort_values(["later", "other", "size"], kind="stable")
    yield choose(ordered, ("start", "shock"), panels)


def _response_chart(title: str, rows: pd.DataFrame) -> Chart:
    cubic, linear = (rows[rows["model"] == model] for model in ("lp_cubic", "lp_linear"))
    marks: list[Mark] = [
        Series("Cubic", cubic["horizon"], cubic["ratio"], "bold", "red"),
        Band("Its 95% band", cubic["horizon"], cubic["lower_95"], cubic["upper_95"]),
        Series("Linear", linear["horizon"], linear["ratio"], "dashed", "blue"),
        Level("No effect", 1),
    ]
    return Chart(title, "ratio", marks, x_title="Quarters after the shock", from_zero=False)


def _proxy(release: Release, rows: pd.DataFrame) -> Iterator[Block]:
    yield Chart(
        "Quarterly default rates built from bankruptcies",
        PD_UNIT,
        series_by(rows, "segment", "pd"),
        note="After Box 1 of Misina and Tessier.",
    )
    sectors = rows.groupby("segment", as_index=False).agg(
        ratio=("defaults_per_bankruptcy", "mean"),
        scale=("scale", "first"),
        observed=("observed_pd", "count"),
    )
    headings = ["Sector", "Defaults per bankruptcy", "Scale to observed rates", "Quarters observed"]
    listing = sectors.assign(segment=sectors["segment"].map(display)).set_axis(headings, axis=1)
    yield Details("The two adjustments", [Listing("Factors by sector", listing, decimals(2))])
