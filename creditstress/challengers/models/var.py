"""A vector autoregression over the industries (Technical Report 122, footnote 11)."""

from statistics import NormalDist
from typing import ClassVar

import numpy as np

from creditstress.cdm.segments import CORPORATE
from creditstress.cdm.terms import is_pd, make_term, pd_name
from creditstress.challengers.interface import (
    SHARED,
    Challenger,
    Forecast,
    Known,
    MacroPath,
    Parameters,
)
from creditstress.challengers.models.autoregressive import least_squares
from creditstress.challengers.system import regressor_history, step_system
from creditstress.errors import ModelError
from creditstress.settings.validation import ValidationBlock

_LAGS = 2
_Z_80 = NormalDist().inv_cdf(0.9)
_SPARE_QUARTERS = 6


def _terms(known: Known, industries: list[str]) -> list[str]:
    lags = [make_term(pd_name(name), lag) for lag in range(1, _LAGS + 1) for name in industries]
    return lags + [term for term in known.books[CORPORATE].terms if not is_pd(term)]


class IndustryVar(Challenger):
    """Each industry on two lags of every industry, and on the aggregate's macro terms."""

    description: ClassVar[str] = "A vector autoregression over all industries."

    def fit(self, known: Known) -> Parameters:
        industries = [name for name, book in known.books.items() if book.kind == "industry"]
        if not industries or CORPORATE not in known.books:
            raise ModelError("It needs industries, and the returns have none.")
        x = regressor_history(known, CORPORATE, _terms(known, industries))
        y = np.column_stack([known.books[name].pd for name in industries])
        rows = known.sample & np.isfinite(np.hstack([x, y])).all(axis=1)
        if rows.sum() < x.shape[1] + _SPARE_QUARTERS:
            raise ModelError(f"It has {rows.sum()} quarters for {x.shape[1]} terms.")
        fits = [least_squares(x[rows], column) for column in y[rows].T]
        weights, rank = np.array([fit[0] for fit in fits]), fits[0][2]
        residuals = y[rows] - weights[:, 0] - x[rows] @ weights[:, 1:].T
        return {
            name: {"coefficients": row} for name, row in zip(industries, weights, strict=True)
        } | {SHARED: {"residual covariance": residuals.T @ residuals / (rows.sum() - rank)}}

    def project(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, Forecast]:
        """Textbook bands. The aggregate's outflow is the sum of the industries'."""
        from statsmodels.tsa.vector_ar.var_model import forecast_cov, ma_rep

        industries = [name for name in parameters if name != SHARED]
        if absent := [name for name in industries if name not in known.books]:
            raise ModelError(f'"{absent[0]}" has no PD in {known.origin}.')
        terms, count = _terms(known, industries), len(industries)
        weights = np.array([parameters[name]["coefficients"] for name in industries])
        equations = {
            name: (terms, row[None]) for name, row in zip(industries, weights, strict=True)
        }
        pds = np.hstack(list(step_system(equations, known, path).values()))
        lags = weights[:, 1 : 1 + _LAGS * count].reshape(count, _LAGS, count).transpose(1, 0, 2)
        covariance = parameters[SHARED]["residual covariance"]
        errors = forecast_cov(ma_rep(lags, path.horizon), covariance, path.horizon)

        aggregate, books = known.books[CORPORATE], [known.books[name] for name in industries]
        shares = np.array([book.total_loans[-1] / book.scale for book in books])
        mixes = dict(zip(industries, np.eye(count), strict=True))
        mixes[CORPORATE] = shares * aggregate.scale / sum(book.total_loans[-1] for book in books)
        forecasts = {}
        for segment, mix in mixes.items():
            central, half = pds @ mix, _Z_80 * np.sqrt(np.maximum(errors @ mix @ mix, 0))
            forecasts[segment] = Forecast(central, central - half, central + half)
        return forecasts


def challengers(settings: ValidationBlock) -> dict[str, Challenger]:
    return {"var": IndustryVar()}
