"""An invented loan-level return: large loans with the one-year PDs that their banks report."""

import numpy as np
import pandas as pd

from creditstress.randomness import generator

_LOANS = 3_125  # in each quarter
_COVERAGE = 0.45  # of the A2 book
_REPAYMENT_CHANCE = 0.05
_RESOLUTION_CHANCE = 0.3


def simulate_loans(books: pd.DataFrame, true_pds: pd.DataFrame, seed: int) -> pd.DataFrame:
    """RAPID2 for the quarters and industries of `books`.

    Performing loans' PDs average to their industry's true PD, give or take a reporting error. A
    loan that defaults stays in the return until it is resolved, and a new one takes its place.
    """
    rng = generator(seed, "loans")
    totals = books.pivot(index="quarter", columns=["bank", "segment"], values="total_loans")
    banks, industries = (totals.columns.get_level_values(level) for level in (0, 1))
    industry_of_book, names = pd.factorize(industries)
    pds = true_pds.pivot(index="quarter", columns="segment", values="pd")[names]
    counts = np.ceil(_LOANS * totals.iloc[0] / totals.iloc[0].sum()).astype(int).to_numpy()
    book = np.repeat(np.arange(len(counts)), counts)
    industry, n = industry_of_book[book], len(book)

    serial, size, risk = np.zeros(n, dtype=int), np.ones(n), np.ones(n)
    defaulted, new = np.zeros(n, dtype=bool), np.ones(n, dtype=bool)
    filings = []
    for quarter, total in zip(totals.index, totals.to_numpy(), strict=True):
        serial[new] = serial.max() + 1 + np.arange(new.sum())
        size = np.where(new, rng.lognormal(-0.18, 0.6, n), size)
        risk = np.where(new, rng.lognormal(0, 0.8, n), risk * rng.lognormal(0, 0.05, n))
        outstanding = _COVERAGE * (total / counts)[book] * size
        weight = outstanding * ~defaulted
        mean_risk = np.bincount(industry, weight * risk) / np.bincount(industry, weight)
        reported = pds.loc[quarter].to_numpy() * rng.lognormal(0, 0.04, len(names))
        quarterly = np.minimum(risk * (reported / mean_risk)[industry], 0.4)
        filings.append(
            pd.DataFrame(
                {
                    "quarter": quarter,
                    "bank": banks[book],
                    "loan_id": np.char.add("L", (100_000 + serial).astype(str)),
                    "industry": industries[book],
                    "outstanding": outstanding.round(2),
                    "pd_1y": np.where(defaulted, 1.0, 1 - (1 - quarterly) ** 4).round(6),
                    "defaulted": defaulted.astype(int),
                }
            )
        )
        new = rng.random(n) < np.where(defaulted, _RESOLUTION_CHANCE, _REPAYMENT_CHANCE)
        defaulted = ~new & (defaulted | (rng.random(n) < quarterly))
    return pd.concat(filings, ignore_index=True)
