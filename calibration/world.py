"""The effects on a banking system's impaired ratio, from the international panel."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from calibration import data
from creditstress.arrays import FloatArray
from creditstress.losses.books import Book, of_property
from creditstress.losses.borrowed import Borrowed, Effect
from creditstress.losses.drivers import DRIFT, NAMES, drivers
from creditstress.losses.economy import ahead
from creditstress.losses.roles import GENERAL

HORIZONS = (4, 8, 12)
# No credit spread is in the panel. A point of it is taken to be worth nothing, give or take 10%.
_SPREAD = Effect(estimate=0, standard_error=0.1, between_countries=0)
ESTIMATED = [name for name in NAMES if name != "credit_spread"]


def world_books(folder: Path, borrowed: Borrowed) -> dict[str, Book]:
    ratios, economies = data.world_ratios(folder), data.world_economies(folder)
    loans = {"Peru": {"loans": data.peru(folder)["loans"]}}
    return {
        country: data.one_book(
            {"ratio": ratios[country], **loans.get(country, {})}, economy, GENERAL, borrowed
        )
        for country, economy in economies.items()
        if country in ratios
    }


def rows_of(book: Book) -> pd.DataFrame:
    """The drivers and the `change` that followed, for each origin and horizon with an outcome."""
    origins, steps = np.arange(len(book.linked)), np.array(HORIZONS) - 1
    changes = book.economy.changes(origins, HORIZONS[-1])
    x = drivers(book.state(origins), changes, of_property(book.kind, changes))[:, steps]
    outcome = ahead(book.linked, origins, HORIZONS[-1])[:, steps] - book.linked[:, None]
    rows = pd.DataFrame(x.reshape(-1, len(NAMES)), columns=NAMES).assign(
        change=outcome.ravel(),
        origin=np.repeat(origins, len(steps)),
        years=np.tile(HORIZONS, len(origins)) // 4,
    )
    return rows.dropna(subset="change")


def panel(books: Mapping[str, Book]) -> pd.DataFrame:
    return pd.concat([rows_of(book).assign(country=name) for name, book in books.items()])


def scaled(rows: pd.DataFrame, columns: list[str]) -> FloatArray:
    """Errors add up from year to year, so longer horizons weigh less."""
    return rows[columns].to_numpy() / np.sqrt(rows[["years"]].to_numpy())


def _pooled(rows: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
    """Least squares, with the covariance of a jackknife over countries."""
    x, y = scaled(rows, ESTIMATED), scaled(rows, ["change"])[:, 0]
    others = [(rows["country"] != country).to_numpy() for country in rows["country"].unique()]
    without = np.array([np.linalg.lstsq(x[kept], y[kept])[0] for kept in others])
    return np.linalg.lstsq(x, y)[0], np.cov(without.T, ddof=0) * (len(others) - 1)


def _with_signs(estimate: FloatArray, covariance: FloatArray) -> FloatArray:
    """Draws of the effects, given that none but the drift is negative."""
    draws = np.random.default_rng(122).multivariate_normal(estimate, covariance, 400_000)
    return draws[(draws[:, DRIFT + 1 :] >= 0).all(axis=1)]


def _dispersion(rows: pd.DataFrame, estimate: FloatArray) -> tuple[FloatArray, float]:
    """How far countries' effects differ, and the yearly error, by maximum likelihood."""
    from scipy.optimize import minimize

    yearly = [own for _, own in rows[rows["years"] == 1].groupby("country")]
    blocks = [(own[ESTIMATED].to_numpy(), own["change"].to_numpy()) for own in yearly]

    def deviance(sds: FloatArray) -> float:
        total = 0.0
        for x, y in blocks:
            covariance = x * sds[1:] ** 2 @ x.T + sds[0] ** 2 * np.eye(len(x))
            error = y - x @ estimate
            total += np.linalg.slogdet(covariance)[1] + error @ np.linalg.solve(covariance, error)
        return total

    best = np.abs(minimize(deviance, [0.2, *(np.abs(estimate) / 2)]).x)
    return best[1:], best[0]


def estimate_world(rows: pd.DataFrame) -> tuple[dict[str, Effect], FloatArray, float]:
    """The effects, the drivers' moments and the yearly error, from the rows with every driver."""
    rows = rows.dropna()
    draws = _with_signs(*_pooled(rows))
    mean = draws.mean(axis=0)
    between, yearly = _dispersion(rows, mean)
    effects = {
        name: Effect(estimate=m, standard_error=se, between_countries=sd)
        for name, m, se, sd in zip(ESTIMATED, mean, draws.std(axis=0), between, strict=True)
    }
    x = scaled(rows, list(NAMES))
    return effects | {"credit_spread": _SPREAD}, x.T @ x / len(x), yearly
