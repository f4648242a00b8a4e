"""The loan books behind each segment."""

import pandas as pd

from creditstress.cdm.segments import CORPORATE
from creditstress.errors import InputError

_AMOUNTS = ["total_loans", "impaired_loans"]


def loan_books(a2: pd.DataFrame, n3: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Loans by bank and segment, and by segment with the sum of all industries added.

    A line of the return in which no bank ever lends is not a segment.
    """
    if shared := sorted(set(a2["industry"]) & set(n3["product"])):
        raise InputError(
            f'"{shared[0]}" is both an industry in landing/a2 and a product in landing/n3. '
            "Rename one of them."
        )
    industries = a2.rename(columns={"industry": "segment"}).assign(kind="industry")
    products = n3.rename(columns={"product": "segment"}).assign(kind="product")
    by_bank = pd.concat([industries, products], ignore_index=True)
    by_bank = by_bank[by_bank.groupby("segment")["total_loans"].transform("max") > 0]
    aggregate = industries.assign(segment=CORPORATE, kind="aggregate")
    books = pd.concat([by_bank, aggregate], ignore_index=True)
    return by_bank, books.groupby(["segment", "kind", "quarter"], as_index=False)[_AMOUNTS].sum()


def segment_kinds(segment_loans: pd.DataFrame) -> dict[str, str]:
    """Each segment's kind, the aggregate first."""
    pairs = segment_loans[["kind", "segment"]].drop_duplicates().sort_values(["kind", "segment"])
    return dict(zip(pairs["segment"], pairs["kind"], strict=True))
