"""The synthetic Canada as frames, together with the PDs that real data never show."""

from dataclasses import dataclass, field

import pandas as pd

from creditstress import quarters
from creditstress.randomness import generator
from creditstress.sample import economy
from creditstress.sample.books import INDUSTRIES, PRODUCTS, simulate_books
from creditstress.sample.loans import simulate_loans

SEED = 122

_A2_START, _N3_START, _RAPID2_START = "1994Q2", "1997Q1", "2014Q1"
_NOT_IN_RAPID2 = "other_corporates"


@dataclass(frozen=True)
class World:
    """Each feed in its plain CSV form, up to `last_quarter`. Amounts are in CAD millions.

    `macro` and each of the `scenarios` have `quarter` and a column per series, with rates in per
    cent. `true_pds` has `quarter, segment, pd`, for every industry and product and `corporate`.
    """

    seed: int
    last_quarter: str
    macro: pd.DataFrame
    scenarios: dict[str, pd.DataFrame]
    a2: pd.DataFrame
    n3: pd.DataFrame
    rapid2: pd.DataFrame
    anchors: pd.DataFrame
    true_pds: pd.DataFrame
    write_offs: pd.DataFrame = field(default_factory=pd.DataFrame)


def simulate(seed: int = SEED, through: str | None = None) -> World:
    """The world of `seed` as it is known at the end of `through`, by default 2025Q4."""
    last = through or economy.LAST_QUARTER
    if last not in quarters.span(_RAPID2_START, economy.LAST_QUARTER):
        raise ValueError(
            f"through must be a quarter from {_RAPID2_START} to {economy.LAST_QUARTER}"
        )
    macro = economy.history(seed, economy.LAST_QUARTER)
    books = simulate_books(macro, seed)
    true_pds = _true_pds(books)
    in_rapid2 = books.segment.isin(set(INDUSTRIES) - {_NOT_IN_RAPID2})
    rapid2 = simulate_loans(_cut(books[in_rapid2], _RAPID2_START, last), true_pds, seed)

    def regulatory_return(segments: list[str], column: str, first: str) -> pd.DataFrame:
        rows = _cut(books[books.segment.isin(segments)], first, last)
        return rows.drop(columns=["defaults", "net_write_offs"]).rename(columns={"segment": column})

    return World(
        seed=seed,
        last_quarter=last,
        macro=_cut(macro, economy.FIRST_QUARTER, last),
        scenarios=economy.scenarios(seed, last),
        a2=regulatory_return(list(INDUSTRIES), "industry", _A2_START),
        n3=regulatory_return(list(PRODUCTS), "product", _N3_START),
        rapid2=rapid2,
        anchors=_cut(_anchors(true_pds, seed), _RAPID2_START, last),
        true_pds=_cut(true_pds, _A2_START, last),
        write_offs=_cut(books, _N3_START, last)[["quarter", "bank", "segment", "net_write_offs"]],
    )


def _true_pds(books: pd.DataFrame) -> pd.DataFrame:
    corporate = books[books.segment.isin(list(INDUSTRIES))].assign(segment="corporate")
    by_segment = pd.concat([books, corporate]).groupby(["quarter", "segment"])
    sums = by_segment[["defaults", "total_loans"]].sum()
    return (sums.defaults / sums.total_loans).rename("pd").reset_index()


def _anchors(true_pds: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The true PDs of the segments that RAPID2 lacks, observed with an error."""
    rows = true_pds[true_pds.segment.isin([*PRODUCTS, _NOT_IN_RAPID2])]
    error = generator(seed, "anchors").lognormal(0, 0.04, len(rows))
    return rows.assign(pd=(rows.pd * error).round(7))


def _cut(frame: pd.DataFrame, first: str, last: str) -> pd.DataFrame:
    return frame[frame.quarter.between(first, last)].reset_index(drop=True)
