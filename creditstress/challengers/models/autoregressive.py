"""The paper's ARX, and the benchmarks of its Tables 5 and 8."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.cdm.fit import own_lag_weights
from creditstress.cdm.projection import band_half_widths
from creditstress.cdm.selection import CORPORATE_LAGS, OWN_LAGS
from creditstress.cdm.terms import INTERCEPT
from creditstress.challengers.interface import (
    Book,
    Challenger,
    Forecast,
    Known,
    MacroPath,
    Parameters,
)
from creditstress.challengers.system import regressor_history, step_system
from creditstress.errors import ModelError
from creditstress.settings.validation import ValidationBlock

ARX = "arx"
SIGMA = "residual standard error"


def least_squares(x: FloatArray, y: FloatArray) -> tuple[FloatArray, float, int]:
    """The coefficients with the intercept first, the sum of squared residuals, and the rank."""
    design = np.column_stack([np.ones(len(y)), x])
    size = np.abs(design).max(axis=0)
    size[size == 0] = 1
    solution, _, rank, _ = np.linalg.lstsq(design / size, y)
    return solution / size, float(np.sum((y - design @ (solution / size)) ** 2)), int(rank)


def as_equation(fitted: Mapping[str, FloatArray]) -> tuple[list[str], FloatArray]:
    """One segment's stored ARX as `step_system` takes it."""
    terms = [name for name in fitted if name not in (INTERCEPT, SIGMA)]
    return terms, np.array([[fitted[name] for name in (INTERCEPT, *terms)]])


class Arx(Challenger):
    """Least squares, with the textbook band: residual risk alone, and coefficients as known."""

    description: ClassVar[str] = "The paper's linear model (equations 6 and 8)."

    def terms(self, book: Book) -> tuple[str, ...]:
        return book.terms

    def fit(self, known: Known) -> Parameters:
        parameters = {}
        for segment, book in known.books.items():
            terms = self.terms(book)
            x = regressor_history(known, segment, terms)
            rows = known.sample & np.isfinite(book.pd) & np.isfinite(x).all(axis=1)
            if rows.sum() < len(terms) + 2:
                raise ModelError(f'"{segment}" has {rows.sum()} quarters for {len(terms)} terms.')
            coefficients, squares, rank = least_squares(x[rows], book.pd[rows])
            values = (*coefficients, np.sqrt(squares / (rows.sum() - rank)))
            names = (INTERCEPT, *terms, SIGMA)
            parameters[segment] = dict(zip(names, map(np.array, values), strict=True))
        return parameters

    def project(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, Forecast]:
        equations = {segment: as_equation(parameters[segment]) for segment in known.books}
        forecasts = {}
        for segment, pds in step_system(equations, known, path).items():
            terms, coefficients = equations[segment]
            own_lags = own_lag_weights(terms, coefficients[0, 1:].tolist())
            half = band_half_widths(own_lags, float(parameters[segment][SIGMA]), path.horizon)
            forecasts[segment] = Forecast(pds[:, 0], pds[:, 0] - half, pds[:, 0] + half)
        return forecasts


class Ar2(Arx):
    description: ClassVar[str] = "Two lags of the PD and no macro variable."

    def terms(self, book: Book) -> tuple[str, ...]:
        return OWN_LAGS


class Ar2Corporate(Arx):
    """Table 8's AR(2) + PD: the aggregate follows its ARX, and only it sees the macro path."""

    description: ClassVar[str] = "An industry's own two lags and the aggregate's."

    def terms(self, book: Book) -> tuple[str, ...]:
        if book.kind != "industry":
            return book.terms if book.kind == "aggregate" else OWN_LAGS
        return OWN_LAGS + tuple(term for term in CORPORATE_LAGS if term in book.terms)

    def project(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, Forecast]:
        forecasts = super().project(parameters, known, path)
        return {s: found for s, found in forecasts.items() if known.books[s].kind == "industry"}


def challengers(settings: ValidationBlock) -> dict[str, Challenger]:
    return {"ar2": Ar2(), "ar2_corporate": Ar2Corporate()}
