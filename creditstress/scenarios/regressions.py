"""Least squares for satellite equations: fitting, choosing terms, and finding identities."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray

MOST_ADDITIONS = 3
SPARE_QUARTERS = 12
# Unexplained deviation ÷ the series' own, below which an equation is an identity up to rounding.
_EXACT = 2e-3


@dataclass(frozen=True)
class Fit:
    """`estimates` starts with the intercept."""

    terms: tuple[str, ...]
    estimates: FloatArray
    quarters: int
    squared_error: float
    r_squared: float
    full_rank: bool

    @property
    def residual_sd(self) -> float:
        return float(np.sqrt(self.squared_error / (self.quarters - len(self.estimates))))

    @property
    def exact(self) -> bool:
        return 1 - self.r_squared < _EXACT**2

    @property
    def bic(self) -> float:
        penalty = len(self.estimates) * np.log(self.quarters)
        return self.quarters * np.log(max(1 - self.r_squared, _EXACT**2)) + penalty


class Regression:
    """One series and its possible terms, over the quarters in which all are known."""

    def __init__(self, explained: pd.Series, terms: pd.DataFrame) -> None:
        known = (explained.notna() & terms.notna().all(axis=1)).to_numpy()
        self.y, self.x = explained.to_numpy()[known], terms.to_numpy(float)[known]
        self.positions = {term: position for position, term in enumerate(terms.columns)}

    def __len__(self) -> int:
        return len(self.y)

    def fit(self, terms: Sequence[str]) -> Fit:
        x = self.x[:, [self.positions[term] for term in terms]]
        centres, deviations = x.mean(axis=0), x.std(axis=0)
        deviations[np.ptp(x, axis=0) == 0] = np.inf
        y = self.y - self.y.mean()
        standard, _, rank, _ = np.linalg.lstsq((x - centres) / deviations, y, rcond=1e-9)
        slopes = standard / deviations
        error = float(np.sum((y - (x - centres) @ slopes) ** 2))
        varies = np.ptp(self.y) > 1e-9 * np.abs(self.y).max()
        r_squared = 1 - error / float(y @ y) if varies else 1.0
        estimates = np.r_[self.y.mean() - centres @ slopes, slopes]
        return Fit(tuple(terms), estimates, len(y), error, r_squared, rank == len(terms))

    def forward_selection(self, start: Sequence[str], additions: Sequence[Sequence[str]]) -> Fit:
        """From `start`, make up to three of the `additions`, each time the best by BIC."""
        best = self.fit(start)
        for _ in range(MOST_ADDITIONS):
            trials = [
                self.fit([*best.terms, *added])
                for added in additions
                if not set(added) & set(best.terms)
                and len(best.terms) + len(added) + SPARE_QUARTERS < len(self)
            ]
            best = min([best, *(fit for fit in trials if fit.full_rank)], key=lambda fit: fit.bic)
        return best

    def identity(self) -> Fit | None:
        """The fewest terms found to reproduce the series exactly, if all of them together do."""
        if len(self) < len(self.positions) + SPARE_QUARTERS:
            return None
        best = self.fit(list(self.positions))
        if not best.exact:
            return None
        for term in reversed(self.positions):
            fewer = self.fit([other for other in best.terms if other != term])
            best = fewer if fewer.exact else best
        return best
