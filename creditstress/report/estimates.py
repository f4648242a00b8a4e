"""Coefficients as Technical Report 122 prints them, with the PD in per cent."""

import numpy as np
import pandas as pd

from creditstress.cdm.terms import INTERCEPT, OWN_PD, is_pd, split_term
from creditstress.release import Release
from creditstress.report.headline import term_name

UNITS_NOTE = "Points of PD per unit of the variable."


def in_percent(rows: pd.DataFrame) -> pd.DataFrame:
    """`estimate` and `std_error` for a PD in per cent. Those of a lagged PD have no unit."""
    lagged_pds = [term for term in rows["term"].unique() if is_pd(term)]
    scale = np.where(rows["term"].isin(lagged_pds), 1, 100)
    return rows.assign(**{c: rows[c] * scale for c in ("estimate", "std_error") if c in rows})


def term_names(release: Release, terms: pd.Series) -> dict[str, str]:
    """Each term's name in the paper's order: PD lags, then variables by lag, then the intercept."""
    listed = list(release.manifest["settings"]["variables"])

    def place(term: str) -> tuple[bool, bool, bool, int, int, str]:
        name, lag = split_term(term)
        position = listed.index(name) if name in listed else 0
        return term == INTERCEPT, not is_pd(term), name != OWN_PD, lag, position, name

    return {term: term_name(release, term) for term in sorted(terms.unique(), key=place)}
