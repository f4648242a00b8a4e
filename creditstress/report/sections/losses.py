"""Expected losses by bank and by segment."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.cdm.loans import segment_kinds
from creditstress.release import Release
from creditstress.report.blocks import Block, Columns, Details, Listing, Text, choose
from creditstress.report.charts import Chart, Series
from creditstress.report.formats import amount, display, percent, quoted
from creditstress.report.headline import (
    among,
    charted_scenarios,
    has_rows,
    headline,
    main_models,
    scenarios_by_severity,
)
from creditstress.tables.results import EXPECTED_LOSSES

ORDER = 22
TITLE = "Expected losses"
TABLES = (EXPECTED_LOSSES,)

_CASE = ("scenario", "poisson_lambda", "model")
_MOST_BARS = 15
_MOST_COLUMNS = 8
_MOST_ROWS = 50


def blocks(release: Release) -> Iterator[Block]:
    chosen = headline(release)
    books = release.sql(
        f"SELECT {', '.join(_CASE)}, bank, segment, arg_min(exposure, quarter) AS exposure, "
        "fsum(loss) AS loss, min(lgd) AS least_lgd, max(lgd) AS most_lgd "
        f"FROM {EXPECTED_LOSSES.name} WHERE {among(charted_scenarios(release))} "
        "AND list_contains(?, model) GROUP BY ALL ORDER BY ALL",
        [main_models(release)],
    )
    sources = (name for name in ("segment_loans", "loss_books") if has_rows(release, name))
    kinds = segment_kinds(
        pd.concat(release.sql(f"SELECT DISTINCT kind, segment FROM {n}") for n in sources)
    )
    for scenario in scenarios_by_severity(release)[:1]:
        severest = books.groupby(list(_CASE)).get_group(
            (scenario, chosen.poisson_lambda, chosen.model)
        )
        yield Text(_finding(severest, scenario, chosen.amount_unit), "lead")
    yield Text(
        "Loss is PD × loans × loss given default, added over the scenario with loans held at their "
        "starting level. In the paper's models every bank takes its segment's PD, so banks "
        "differ only in what they lend to; under “Recommended” each has its own. "
        f"Loss given default is {_lgd_range(books)}."
    )
    yield choose(books, _CASE, lambda case: _view(case, kinds, chosen.amount_unit))


def _lgd_range(books: pd.DataFrame) -> str:
    ends = books["least_lgd"].min(), books["most_lgd"].max()
    low, high = (f"{100 * value:.3g}%" for value in ends)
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
    """Banks and segments go from the largest loss to the smallest."""
    banks, segments = _totals(books, "bank"), _totals(books, "segment")
    losses = np.full((len(segments), len(banks)), np.nan)
    row, column = (
        segments.index.get_indexer(books["segment"]),
        banks.index.get_indexer(books["bank"]),
    )
    losses[row, column] = books["loss"]
    corporate = np.array([kinds[segment] == "industry" for segment in segments.index])
    names = np.array([display(segment) for segment in segments.index])
    by_bank, by_segment = [], []
    for part, of, colour in (
        ("Corporate", corporate, "blue"),
        ("Household and mortgage", ~corporate, "orange"),
    ):
        if of.any():
            largest = np.nansum(losses[of, :_MOST_BARS], axis=0)
            by_bank.append(Series(part, banks.index[:_MOST_BARS], largest, "bars", colour))
            by_segment.append(
                Series(part, names[of], np.nansum(losses[of], axis=1), "bars", colour)
            )
    note = f"The {_MOST_BARS} largest." if len(banks) > _MOST_BARS else ""
    yield Columns(
        [
            [
                Chart("By bank", unit, by_bank, note, stacked=True, horizontal=True),
                _listing("Bank", list(banks.index), banks, unit),
            ],
            [Chart("By segment", unit, by_segment, stacked=True, horizontal=True)],
        ]
    )
    tables = [
        _listing("Segment", list(names), segments, unit),
        _matrix(losses, list(names), list(banks.index), unit),
    ]
    yield Details("Tables by segment, and by bank and segment", tables)


def _totals(books: pd.DataFrame, by: str) -> pd.DataFrame:
    codes, names = books[by].factorize()
    loans, losses = (np.bincount(codes, books[column]) for column in ("exposure", "loss"))
    order = np.argsort(-losses, kind="stable")
    return pd.DataFrame({"exposure": loans[order], "loss": losses[order]}, names[order])


def _listing(heading: str, names: list[str], totals: pd.DataFrame, unit: str) -> Listing:
    amounts = totals[["exposure", "loss"]].to_numpy()
    if len(rest := amounts[_MOST_ROWS:]) > 1:
        names = [*names[:_MOST_ROWS], f"{len(rest):,} others"]
        amounts = np.vstack([amounts[:_MOST_ROWS], rest.sum(axis=0)])
    loans, losses = np.vstack([amounts, amounts.sum(axis=0)]).T
    rates = [loss / lent if lent else None for loss, lent in zip(losses, loans, strict=True)]
    rows = {heading: [*names, "Total"], "Loans": loans, "Loss": losses, "Loss rate": rates}
    return Listing(
        f"Loans and losses, {unit}", pd.DataFrame(rows), {"Loss rate": percent}, total=True
    )


def _matrix(losses: FloatArray, segments: list[str], banks: list[str], unit: str) -> Listing:
    """A column for each of the largest banks. A bank with no such loans has a dash."""
    headings, columns = banks[:_MOST_COLUMNS], [losses[:, :_MOST_COLUMNS]]
    if len(banks) > _MOST_COLUMNS:
        headings.append("Other banks")
        columns.append(np.nansum(losses[:, _MOST_COLUMNS:], axis=1))
    table = np.column_stack([*columns, np.nansum(losses, axis=1)])
    rows = pd.DataFrame([*table, np.nansum(table, axis=0)], columns=[*headings, "All banks"])
    rows.insert(0, "Segment", [*segments, "Total"], allow_duplicates=True)
    return Listing(f"Losses by bank and segment, {unit}", rows, total=True)
