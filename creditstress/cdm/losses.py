"""Expected loss = PD × EAD × LGD, on a constant balance sheet."""

import numpy as np
import pandas as pd

from creditstress.cdm.reconciliation import origins
from creditstress.cdm.segments import CORPORATE
from creditstress.settings.cdm import LossSettings
from creditstress.tables.results import BANK_PROJECTIONS, EXPECTED_LOSSES, SCENARIO_SUMMARY

_PATH = ["scenario", "poisson_lambda", "model"]


def lgd_of(losses: LossSettings, segment: str, kind: str) -> float:
    given = losses.lgd_by_segment
    return given.get(
        segment, given.get(CORPORATE, losses.lgd) if kind == "industry" else losses.lgd
    )


def _sums(rows: pd.DataFrame, by: list[str], columns: list[str]) -> pd.DataFrame:
    """Added row by row. The last digits of pandas' own sums depend on the other groups' rows."""
    groups = rows.groupby(by)
    places = groups.ngroup().to_numpy()
    sums = {name: np.bincount(places, weights=rows[name]) for name in columns}
    return pd.DataFrame(sums, index=groups.size().index)


def _summary(projections: pd.DataFrame, rows: pd.DataFrame, segment: str) -> pd.DataFrame:
    corporate = projections[projections["segment"] == segment].sort_values(
        "quarter", ignore_index=True
    )
    peaks = corporate.loc[corporate.groupby(_PATH)["pd"].idxmax()].set_index(_PATH)
    lengths = corporate.groupby(_PATH).size()
    firms = rows["loss"].where(rows["kind"] == "industry", 0.0)
    sums = _sums(rows.assign(corporate_loss=firms), _PATH, ["exposure", "corporate_loss", "loss"])
    summary = pd.DataFrame(
        {"quarters": lengths, "peak_pd": peaks["pd"], "peak_quarter": peaks["quarter"]}
    ).join(sums.rename(columns={"loss": "cumulative_loss"}), how="inner")
    return summary.assign(
        peak_segment=segment, exposure=summary["exposure"] / summary["quarters"]
    ).reset_index()


def main_segment(books: pd.DataFrame) -> str:
    """The segment whose peak a summary gives."""
    has_industries = (books["kind"] == "industry").any()
    return CORPORATE if has_industries else books.groupby("segment")["exposure"].sum().idxmax()


def expected_losses(
    projections: pd.DataFrame, bank_loans: pd.DataFrame, losses: LossSettings
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """`expected_losses`, `bank_projections` and `scenario_summary`.

    Every bank takes its segment's PD, so banks differ only by what they lend to (footnote 14).
    """
    if not len(projections):
        return EXPECTED_LOSSES.empty(), BANK_PROJECTIONS.empty(), SCENARIO_SUMMARY.empty()
    books = origins(projections).merge(
        bank_loans.rename(columns={"quarter": "origin", "total_loans": "exposure"}), on="origin"
    )
    books = books[books["segment"].isin(projections["segment"].unique())]
    kinds = dict(zip(bank_loans["segment"], bank_loans["kind"], strict=True))
    books["lgd"] = books["segment"].map({s: lgd_of(losses, s, kind) for s, kind in kinds.items()})
    # In this order, and with labels as codes, the rows need no sorting and are quick to sum.
    ordered = books.sort_values(["scenario", "bank", "segment"])
    held = ordered[["scenario", "bank", "segment", "kind", "exposure", "lgd"]]
    paths = _coded(projections[[*_PATH, "segment", "quarter", "pd"]])
    shared = {name: paths[name].dtype for name in ("scenario", "segment")}
    rows = _coded(held.astype(shared)).merge(paths, on=list(shared))
    rows["loss"] = rows["pd"] * rows["exposure"] * rows["lgd"]
    return summarise(paths, rows, main_segment(books))


def _coded(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.astype(dict.fromkeys(rows.select_dtypes(["str", "object"]), "category"))


def summarise(
    projections: pd.DataFrame, rows: pd.DataFrame, main: str
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The three tables, from the rows of `expected_losses` with each segment's `kind`."""
    rows = rows.assign(defaults=rows["pd"] * rows["exposure"])
    lent = rows[(rows["kind"] == "industry") & (rows["exposure"] > 0)]
    banks = _sums(lent, [*BANK_PROJECTIONS.key], ["defaults", "exposure"]).reset_index()
    banks["pd"] = banks["defaults"] / banks["exposure"]
    return (
        EXPECTED_LOSSES.conform(rows),
        BANK_PROJECTIONS.conform(banks),
        SCENARIO_SUMMARY.conform(_summary(projections, rows, main)),
    )
