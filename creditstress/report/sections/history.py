"""The PDs filtered from impaired loans (Technical Report 122, Figure 3)."""

from collections.abc import Iterator

import pandas as pd

from creditstress.release import Release
from creditstress.report.blocks import Block, Columns, Text, choose
from creditstress.report.charts import PD_UNIT, Chart, Series
from creditstress.report.formats import lambda_name, percent
from creditstress.report.headline import headline, main_history, subject, when_highest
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
        pds = _pd_chart(rows, anchors[anchors["segment"] == segment], chosen)
        impaired = _impaired_chart(loans[loans["segment"] == segment])
        yield Columns([[pds], [impaired]], wide_first=True)

    yield Text(_finding(main_history(release), subject(release)), "lead")
    yield Text(
        "Defaults are seldom reported far enough back, so they are inferred from the stock of "
        "impaired loans. λ is the number of quarters that a loan is assumed to stay impaired: a "
        "longer stay gives a later and smoother peak. Observed PDs, the anchor, set the level."
    )
    yield choose(history, ("segment",), view)


def _finding(pds: pd.Series, name: str) -> str:
    return (
        f"The {name} PD was {percent(pds.iloc[-1])} in {pds.index[-1]}. Since "
        f"{pds.index[0]} it has averaged {percent(pds.mean())}, and its highest was "
        f"{percent(pds.max())}, in {when_highest(pds)}."
    )


def _impaired_chart(loans: pd.DataFrame) -> Chart:
    ratio = loans["impaired_loans"] / loans["total_loans"]
    marks = [Series("Impaired loans", loans["quarter"], ratio, colour="grey")]
    return Chart("Impaired loans", "% of loans", marks)


def _pd_chart(history: pd.DataFrame, anchors: pd.DataFrame, chosen: float) -> Chart:
    marks = []
    for position, (value, rows) in enumerate(history.groupby("poisson_lambda")):
        name, colour = lambda_name(value), _LAMBDA_COLOURS[position % len(_LAMBDA_COLOURS)]
        marks.append(
            Series(name, rows["quarter"], rows["pd"], "bold", "ink")
            if value == chosen
            else Series(name, rows["quarter"], rows["pd"], "solid", colour)
        )
    if len(anchors):
        marks.append(Series("Anchor", anchors["quarter"], anchors["pd"], "points", "red"))
    return Chart(
        "Probability of default", PD_UNIT, marks, "After Figure 3 of Technical Report 122."
    )
