"""One segment's impaired ratio and write-offs after an origin, with draws around them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.losses import write_offs
from creditstress.losses.books import Book, log_odds, logistic, of_property
from creditstress.losses.drivers import DRIFT, NAMES, PROPERTY
from creditstress.losses.economy import Changes
from creditstress.losses.effects import Effects, drivers_of
from creditstress.randomness import generator
from creditstress.settings.cdm import LossSettings

# Of the rise in write-offs per impaired dollar, in logs. The rest is loans that no longer cure.
_LGD_SHARE = 0.5


@lru_cache(maxsize=256)
def normals(seed: int, purpose: str, draws: int, columns: int) -> FloatArray:
    """(1 + draws, columns): zeros, then mirrored pairs. More columns leave the first ones alone."""
    half = generator(seed, "losses", purpose).standard_normal((columns, draws // 2)).T
    return np.vstack([np.zeros(columns), half, -half])


@dataclass(frozen=True)
class Paths:
    """`ratio` and `pd` are (1 + draws, horizon), and their first row is free of chance."""

    ratio: FloatArray
    pd: FloatArray
    lgd: FloatArray
    lgd_multiple: FloatArray


@dataclass(frozen=True)
class Segment:
    name: str
    book: Book
    is_industry: bool
    lgd: float
    anchored_pd: FloatArray  # the filtered PD by quarter; NaN without a return

    @property
    def _usual_lgd(self) -> float:
        """A book whose losses are all insured still has defaults."""
        return self.lgd or LossSettings().lgd

    @cached_property
    def rates(self) -> tuple[FloatArray, FloatArray]:
        return write_offs.rates(self.book, self._usual_lgd * self.anchored_pd)

    def _chance(self, seed: int, purpose: str, draws: int, columns: int) -> FloatArray:
        """Standard normal draws, part of which all segments share."""
        shared = self.book.borrowed.errors.correlation
        common, own = (normals(seed, f"{purpose}:{who}", draws, columns) for who in ("", self.name))
        return np.sqrt(shared) * common + np.sqrt(1 - shared) * own

    def paths(
        self, effects: Effects, origin: int, changes: Changes, seed: int, draws: int
    ) -> Paths:
        """`changes` holds one path of the economy, shaped (1, horizon)."""
        book = self.book
        x = drivers_of(book, np.array([origin]), changes)[0]
        doubt = self._chance(seed, "effects", draws, len(NAMES))
        drawn = effects.estimate + doubt @ np.linalg.cholesky(effects.covariance).T
        drawn[:, DRIFT + 1 :] = drawn[:, DRIFT + 1 :].clip(0)
        shocks = (
            effects.yearly_error / 2 * self._chance(seed, "shocks", draws, len(x)).cumsum(axis=1)
        )
        ratio = logistic(log_odds(book.ratio)[origin] + drawn @ x.T + shocks)

        given = -of_property(book.kind, changes)[0]
        fall = np.where(np.isnan(given), x[:, PROPERTY[1]], given)
        severity = book.severity_at(book.below_peak[origin] + fall)
        recent, long_run = (float(rate[origin]) for rate in self.rates)
        loss_rate = write_offs.along(book, origin, ratio, severity, recent, long_run)
        luck = self.book.borrowed.errors.write_off_rate * self._chance(seed, "write-offs", draws, 1)
        lgd = np.minimum(self._usual_lgd * severity**_LGD_SHARE, 1)
        return Paths(
            ratio, loss_rate * np.exp(luck) / lgd, lgd * (self.lgd > 0), lgd / self._usual_lgd
        )
