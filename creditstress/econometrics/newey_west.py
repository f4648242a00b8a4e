"""Least squares with Newey-West errors, light enough to refit at every origin of a backtest."""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.errors import ModelError

_RANK_TOLERANCE = 1e-9
_FEWEST_SPARE_OBSERVATIONS = 6


@dataclass(frozen=True)
class Regression:
    coefficients: FloatArray
    """(p,)."""
    root: FloatArray
    """(p, p): `root @ root.T` is the coefficients' covariance."""
    sigma: FloatArray
    """The residual standard error, a scalar."""

    @property
    def std_errors(self) -> FloatArray:
        return np.linalg.norm(self.root, axis=1)

    def spread(self, x: FloatArray) -> FloatArray:
        """The standard error of `x @ coefficients`."""
        return np.linalg.norm(x @ self.root, axis=-1)


def usual_bandwidth(observations: int) -> int:
    """Newey and West's (1994) rule of thumb."""
    return int(4 * (observations / 100) ** (2 / 9))


def long_run_products(series: FloatArray, bandwidth: int) -> FloatArray:
    """Σₜ sₜsₜ' plus the products up to `bandwidth` rows apart, with Bartlett's weights."""
    total = series.T @ series
    for lag in range(1, bandwidth + 1):
        apart = series[lag:].T @ series[:-lag]
        total += (1 - lag / (bandwidth + 1)) * (apart + apart.T)
    return total


def orthonormalise(x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Orthonormal columns q, and the b with `q = x @ b`. Refuses a thin or dependent design."""
    observations, terms = x.shape
    if observations < terms + _FEWEST_SPARE_OBSERVATIONS:
        raise ModelError(
            f"{observations} usable quarters are too few for {terms} coefficients. "
            "Use fewer variables or lags, or widen [sample]."
        )
    lengths = np.linalg.norm(x, axis=0)
    lengths[lengths == 0] = 1
    orthonormal, triangle = np.linalg.qr(x / lengths)
    if np.abs(np.diag(triangle)).min() < _RANK_TOLERANCE:
        raise ModelError(
            "Its terms are linearly dependent over the sample. Remove any variable that takes few "
            "distinct values, or that is a combination of the others."
        )
    return orthonormal, np.linalg.inv(triangle) / lengths[:, None]


def regress(x: FloatArray, y: FloatArray, overlap: int = 0) -> Regression:
    """`x` (n, p) includes the intercept. The bandwidth is at least `overlap`."""
    orthonormal, to_units = orthonormalise(x)
    weights = y @ orthonormal
    residuals = y - orthonormal @ weights
    freedom = len(y) - x.shape[1]
    bandwidth = max(overlap, usual_bandwidth(len(y)))
    middle = long_run_products(orthonormal * residuals[:, None], bandwidth) * len(y) / freedom
    # The symmetric root is unique, so seeded draws do not depend on the signs that LAPACK picks.
    variances, axes = np.linalg.eigh(middle)
    root = to_units @ (axes * np.sqrt(variances.clip(0))) @ axes.T
    return Regression(to_units @ weights, root, np.sqrt(residuals @ residuals / freedom))
