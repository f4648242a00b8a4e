"""Expected losses by bank and by segment."""

from collections.abc import Iterator

import pandas as pd

from creditstress.cdm.loans import segment_kinds
from creditstress.release import Release
from creditstress.report.blocks import Block, Columns, Details, Listing, Text, choose
from creditstress.report.charts import Chart, Series
from creditstress.report.formats import amount, display, percent, quoted
from creditstress.report.headline import (
    charted_rows,
    headline,
    main_models,
    scenarios_by_severity,
)
from creditstress.tables.history import SEGMENT_LOANS
from creditstress.tables.results import EXPECTED_LOSSES

ORDER = 22
TITLE = "Expected losses"
TABLES = (EXPECTED_LOSSES, SEGMENT_LOANS)

_CASE = ("scenario", "poisson_lambda", "model")
_MOST_BARS = 15
_MOST_COLUMNS = 8


def blocks(release: Release) -> Iterator[Block]:
    chosen = headline(release)
    rows = charted_rows(release, EXPECTED_LOSSES.name, main_models(release))
    books = rows.groupby([*_CASE, "bank", "segment"], as_index=False).agg(
        exposure=("exposure", "first"), loss=("loss", "sum")
    )
    kinds = segment_kinds(release.table(SEGMENT_LOANS.name))
    for scenario in scenarios_by_severity(release)[:1]:
        severest = (books[list(_CASE)] == (scenario, chosen.poisson_lambda, chosen.model)).all(
            axis=1
        )
        yield Text(_finding(books[severest], scenario, chosen.amount_unit), "lead")
    yield Text(
        "Loss is PD × loans × loss given default, added over the scenario with loans held at their "
        "starting level. Every bank takes its segment's PD, so banks differ only in what they lend "
        f"to. Loss given default is {_lgd_range(rows['lgd'])}."
    )
    yield choose(books, _CASE, lambda case: _view(case, kinds, chosen.amount_unit))


def _lgd_range(lgd: pd.Series) -> str:
    low, high = (f"{100 * value:.3g}%" for value in (lgd.min(), lgd.max()))
    return low if low == high else f"between {low} and {high}"


def _finding(books: pd.DataFrame, scenario: str, unit: str) -> str:
    total = books["loss"].sum()
    text = f"In {quoted(scenario)}, expected losses come to {amount(total, unit)}."
    by_segment = books.groupby("segment")["loss"].sum()
    if total > 0 and len(by_segment) > 1:
        largest = quoted(by_segment.idxmax())
        text += f" The largest part, {by_segment.max() / total:.0%}, is in {largest}."
    return text


def _view(books: pd.DataFrame, kinds: dict[str, str], unit: str) -> Iterator[Block]:
    losses = books.pivot(index="segment", columns="bank", values="loss")
    banks, segments = _totals(books, "bank"), _totals(books, "segment")
    losses = losses.loc[segments.index, banks.index]
    segments.index = segments.index.map(display)
    corporate = losses.index.map(kinds) == "industry"
    parts = (("Corporate", corporate, "blue"), ("Household and mortgage", ~corporate, "orange"))
    bars = {
        "bank": [
            Series(name, losses.columns[:_MOST_BARS], losses[of].sum()[:_MOST_BARS], "bars", colour)
            for name, of, colour in parts
            if of.any()
        ],
        "segment": [
            Series(name, segments.index[of], segments["loss"][of], "bars", colour)
            for name, of, colour in parts
            if of.any()
        ],
    }
    largest = f"The {_MOST_BARS} largest." if len(banks) > _MOST_BARS else ""
    yield Columns(
        [
            [
                Chart("By bank", unit, bars["bank"], largest, stacked=True, horizontal=True),
                _listing(banks, "Bank", unit),
            ],
            [Chart("By segment", unit, bars["segment"], stacked=True, horizontal=True)],
        ]
    )
    tables = [_listing(segments, "Segment", unit), _matrix(losses, unit)]
    yield Details("Tables by segment, and by bank and segment", tables)


def _totals(books: pd.DataFrame, by: str) -> pd.DataFrame:
    totals = books.groupby(by)[["exposure", "loss"]].sum()
    return totals.sort_values("loss", ascending=False, kind="stable")


def _listing(totals: pd.DataFrame, heading: str, unit: str) -> Listing:
    loans, losses = ([*totals[name], totals[name].sum()] for name in ("exposure", "loss"))
    rates = [loss / lent if lent else None for loss, lent in zip(losses, loans, strict=True)]
    rows = {heading: [*totals.index, "Total"], "Loans": loans, "Loss": losses, "Loss rate": rates}
    return Listing(
        f"Loans and losses, {unit}", pd.DataFrame(rows), {"Loss rate": percent}, total=True
    )


def _matrix(losses: pd.DataFrame, unit: str) -> Listing:
    """A column for each of the largest banks. A bank with no such loans has a dash."""
    columns = [losses.iloc[:, :_MOST_COLUMNS]]
    if losses.shape[1] > _MOST_COLUMNS:
        columns.append(losses.iloc[:, _MOST_COLUMNS:].sum(axis=1).rename("Other banks"))
    table = pd.concat([*columns, losses.sum(axis=1).rename("All banks")], axis=1)
    table = pd.concat([table.rename(index=display), table.sum().to_frame("Total").T])
    rows = table.reset_index(names="Segment", allow_duplicates=True)
    return Listing(f"Losses by bank and segment, {unit}", rows, total=True)
