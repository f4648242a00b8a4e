"""The Minnesota prior in its conjugate form, and the closed forms that follow from it.

For Y = XB + E, with rows of E drawn from N(0, Σ):

    Σ ~ inverse Wishart(S, degrees),    vec(B) | Σ ~ N(vec(M), Σ ⊗ P⁻¹).

The matrix [[P, PM], [M'P, S + M'PM]] holds S, M and P. Data add [X Y]'[X Y] to it, and its
Cholesky factor gives both the posterior and the marginal likelihood.
"""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import FloatArray, IntArray

_INTERCEPT_DEVIATION = 10.0
_MOST_PERSISTENT = 0.99


@dataclass(frozen=True)
class NormalWishart:
    """`moments` is the matrix above, with the `regressors` first."""

    moments: FloatArray
    degrees: float
    regressors: int

    def updated(self, rows: FloatArray) -> "NormalWishart":
        """The posterior after `rows` of [X Y]."""
        moments = self.moments + rows.T @ rows
        return NormalWishart(moments, self.degrees + len(rows), self.regressors)

    def draw(self, count: int, random: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """Independent draws of B (count × k × n) and of Σ (count × n × n)."""
        from scipy.stats import invwishart

        k, n = self.regressors, len(self.moments) - self.regressors
        factor = np.linalg.cholesky(self.moments)
        scale = factor[k:, k:] @ factor[k:, k:].T
        covariances = invwishart.rvs(self.degrees, scale, count, random).reshape(count, n, n)
        noise = random.standard_normal((count, k, n)) @ np.linalg.cholesky(covariances).mT
        return np.linalg.inv(factor[:k, :k].T) @ (factor[k:, :k].T + noise), covariances

    def log_evidence(self, products: FloatArray, counts: IntArray) -> FloatArray:
        """log p(Y | X) for each of a stack of samples, given its [X Y]'[X Y] and its size."""
        n = len(self.moments) - self.regressors
        posterior = self._log_constant(self.moments + products, self.degrees + counts.astype(float))
        prior = self._log_constant(self.moments, np.asarray(self.degrees))
        return posterior - prior - counts * n / 2 * np.log(np.pi)

    def _log_constant(self, moments: FloatArray, degrees: FloatArray) -> FloatArray:
        from scipy.special import multigammaln

        k, n = self.regressors, len(self.moments) - self.regressors
        logs = np.log(np.diagonal(np.linalg.cholesky(moments), axis1=-2, axis2=-1))
        determinants = n * logs[..., :k].sum(-1) + degrees * logs[..., k:].sum(-1)
        return multigammaln(degrees / 2, n) - determinants


def first_order_fit(now: FloatArray, before: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each column's AR(1) coefficient, kept in [0, 0.99], and its residual deviation."""
    now, before = now - now.mean(axis=0), before - before.mean(axis=0)
    slopes = (now * before).sum(axis=0) / (before**2).sum(axis=0)
    slopes = slopes.clip(0, _MOST_PERSISTENT)
    return slopes, (now - slopes * before).std(axis=0)


def minnesota_prior(
    persistence: FloatArray, lags: IntArray, tightness: float, decay: float
) -> NormalWishart:
    """The prior for centred variables, each divided by its AR(1) residual deviation.

    The regressors are the intercept, the n first own lags, and any others; `lags` gives the lag
    of each but the intercept. A first own lag is centred on `persistence` and every other
    coefficient on zero, with standard deviation `tightness` ÷ lag^`decay`. E[Σ] is the identity.
    """
    n, k = len(persistence), len(lags) + 1
    deviations = np.r_[_INTERCEPT_DEVIATION, tightness / np.maximum(lags, 1) ** decay]
    means = np.zeros((k, n))
    means[1 : n + 1] = np.diag(persistence)
    dummies = np.block([[np.eye(k), means], [np.zeros((n, k)), np.eye(n)]])
    dummies[:k] /= deviations[:, None]
    return NormalWishart(dummies.T @ dummies, n + 2, k)
