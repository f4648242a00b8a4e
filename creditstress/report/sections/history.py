"""The PDs filtered from impaired loans (Technical Report 122, Figure 3)."""

from collections.abc import Iterator

import pandas as pd

from creditstress.release import Release
from creditstress.report.blocks import Block, Text, choose
from creditstress.report.charts import Chart, Series
from creditstress.report.formats import lambda_name, percent
from creditstress.report.headline import headline, main_history, subject
from creditstress.tables.history import ANCHOR_PDS, PD_HISTORY, SEGMENT_LOANS

ORDER = 30
TITLE = "Default history"
TABLES = (PD_HISTORY, SEGMENT_LOANS)

_LAMBDA_COLOURS = ("sky", "green", "purple", "olive", "teal", "wine", "indigo")


def blocks(release: Release) -> Iterator[Block]:
    history = release.table(PD_HISTORY.name)
    loans = release.table(SEGMENT_LOANS.name)
    anchors = release.table(ANCHOR_PDS.name)
    chosen = headline(release).poisson_lambda

    def view(rows: pd.DataFrame) -> Iterator[Block]:
        segment = rows["segment"].iloc[0]
        yield _chart(
            rows, loans[loans["segment"] == segment], anchors[anchors["segment"] == segment], chosen
        )

    yield Text(_finding(main_history(release), subject(release)), "lead")
    yield Text(
        "Defaults are not reported far enough back, so they are inferred from the stock of "
        "impaired loans. λ is the number of quarters that a loan is assumed to stay impaired: a "
        "longer stay gives a later and smoother peak. Observed PDs, the anchor, set the level."
    )
    yield choose(history, ("segment",), view)


def _finding(pds: pd.Series, name: str) -> str:
    return (
        f"The {name} PD was {percent(pds.iloc[-1])} in {pds.index[-1]}. Since "
        f"{pds.index[0]} it has averaged {percent(pds.mean())}, and its highest was "
        f"{percent(pds.max())}, in {pds.idxmax()}."
    )


def _chart(
    history: pd.DataFrame, loans: pd.DataFrame, anchors: pd.DataFrame, chosen: float
) -> Chart:
    ratio = loans["impaired_loans"] / loans["total_loans"]
    marks = [Series("Impaired share of loans", loans["quarter"], ratio, "dashed", "grey")]
    for position, (value, rows) in enumerate(history.groupby("poisson_lambda")):
        name, colour = f"PD, {lambda_name(value)}", _LAMBDA_COLOURS[position % len(_LAMBDA_COLOURS)]
        marks.append(
            Series(name, rows["quarter"], rows["pd"], "bold", "ink")
            if value == chosen
            else Series(name, rows["quarter"], rows["pd"], "solid", colour)
        )
    if len(anchors):
        marks.append(Series("Anchor", anchors["quarter"], anchors["pd"], "points", "red"))
    return Chart(
        "Quarterly default probability and impaired loans",
        "%",
        marks,
        note="After Figure 3 of Technical Report 122.",
    )
