"""The scenarios under the challenger models."""

from collections.abc import Iterator

import pandas as pd

from creditstress.release import Release
from creditstress.report.blocks import Block, Listing, Text, choose
from creditstress.report.charts import PD_UNIT, Chart, Series
from creditstress.report.formats import amount, display, model_name, number, percent, quoted
from creditstress.report.headline import (
    among,
    charted_rows,
    charted_scenarios,
    headline,
    main_segment,
    scenarios_by_severity,
)
from creditstress.tables.results import SCENARIO_SUMMARY
from creditstress.tables.validation import CHALLENGER_LOSS_BANDS, CHALLENGER_PARAMETERS

ORDER = 51
TITLE = "Challenger models"
TABLES = (CHALLENGER_PARAMETERS, SCENARIO_SUMMARY)


def _compared(rows: pd.DataFrame, poisson_lambda: float) -> pd.DataFrame:
    """The ARX and the challengers, without the paper's quantile paths."""
    quantile = rows["model"].str.fullmatch(r"q\d0|quantile_path")
    return rows[(rows["poisson_lambda"] == poisson_lambda) & ~quantile]


def _finding(summary: pd.DataFrame, scenario: str, unit: str) -> str:
    rows = summary[(summary["scenario"] == scenario) & (summary["model"] != "ar2")]
    losses = rows.set_index("model")["cumulative_loss"]
    low, high = (
        f"{amount(losses[model], unit)} ({model_name(model)})"
        for model in (losses.idxmin(), losses.idxmax())
    )
    spread = f"is {low}" if len(losses) == 1 else f"runs from {low} to {high}"
    return f"Among the models that read {quoted(scenario)}, its expected loss {spread}."


def finding(release: Release) -> tuple[str, str]:
    chosen = headline(release)
    summary = _compared(charted_rows(release, SCENARIO_SUMMARY.name), chosen.poisson_lambda)
    return TITLE, _finding(summary, scenarios_by_severity(release)[0], chosen.amount_unit)


def blocks(release: Release) -> Iterator[Block]:
    chosen = headline(release)
    summary = _compared(charted_rows(release, SCENARIO_SUMMARY.name), chosen.poisson_lambda)
    if summary["model"].nunique() < 2:
        yield Text("No challenger model was projected.", "lead")
        return
    bands = charted_rows(release, CHALLENGER_LOSS_BANDS.name).set_index(["scenario", "model"])
    for name, percentile in (("low", 10), ("high", 90)):
        end = bands.loc[bands["percentile"] == percentile, "cumulative_loss"].rename(name)
        summary = summary.join(end, on=["scenario", "model"])
    shown = main_segment(release)
    query = f"SELECT * FROM projections WHERE segment = ? AND {among(charted_scenarios(release))}"
    paths = _compared(release.sql(query, [shown]), chosen.poisson_lambda)

    def view(rows: pd.DataFrame) -> Iterator[Block]:
        scenario = rows["scenario"].iloc[0]
        own = summary[summary["scenario"] == scenario]
        lines = [
            Series(model_name(m), path["quarter"], path["pd"], "bold" if m == "arx" else "solid")
            for m, path in rows.groupby("model")
        ]
        yield Chart(f"{display(shown)}: PD by model", PD_UNIT, lines)
        table = {
            "Model": own["model"].map(model_name),
            "Peak PD": own["peak_pd"],
            "Expected loss": own["cumulative_loss"],
            "10th percentile": own["low"],
            "90th percentile": own["high"],
        }
        yield Listing(
            f"Loss on all loans over the scenario, in {chosen.amount_unit}",
            pd.DataFrame(table),
            dict.fromkeys(table, number) | {"Peak PD": percent},
            note="The percentiles come from draws that are joint across segments. They show how "
            "uncertain the PDs are, given the scenario.",
        )

    yield Text(finding(release)[1], "lead")
    yield Text(
        "Each model projects the same scenarios and takes the same overlays. The AR(2) "
        "ignores the scenario, so it shows what momentum alone "
        f"gives. The headline is “{model_name(chosen.model)}”."
    )
    yield choose(paths, ("scenario",), view)
