"""The inflow model: forecast what enters impairment, and let the filter's weights do the rest."""

from typing import ClassVar

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.challengers.cohorts import Cohorts, inflow_rate
from creditstress.challengers.drivers import SHRINKAGE, drivers_along, fit_drivers
from creditstress.challengers.interface import (
    SHARED,
    Challenger,
    Known,
    MacroPath,
    Parameters,
    lagged,
)
from creditstress.challengers.signed import fit_signed, usable_rows
from creditstress.challengers.simulated import Simulated, chance
from creditstress.settings.validation import ValidationBlock


class Inflow(Simulated):
    """rateₜ = a + φ rateₜ₋₁ + b'driversₜ, with φ ≥ 0, and b ≥ 0 shrunk towards zero."""

    description: ClassVar[str] = "The rate of inflow into impairment, through the Poisson weights."

    def fit(self, known: Known) -> Parameters:
        definition, drivers, signs = fit_drivers(known)
        penalty = np.concatenate([[0.0], np.full(len(signs), SHRINKAGE)])
        parameters = {SHARED: definition}
        for segment, book in known.books.items():
            rate = inflow_rate(book)
            x = np.column_stack([lagged(rate, 1), drivers])
            rows = usable_rows(segment, known.sample, x, rate)
            fitted = fit_signed(x[rows], rate[rows], np.concatenate([[1.0], signs]), penalty)
            parameters[segment] = fitted.stored()
        return parameters

    def paths(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, FloatArray]:
        drivers, draws = drivers_along(parameters[SHARED], path), chance(parameters, known, path)
        pds = {}
        for segment, book in known.books.items():
            coefficients = draws.coefficients(parameters[segment]).T
            persistence = coefficients[1].clip(0, 1)
            rate = coefficients[0] + drivers @ coefficients[2:]
            rate += draws.shocks(parameters[segment], path.horizon)
            last = inflow_rate(book)[-1]
            for step in range(path.horizon):
                last = rate[step] = np.maximum(rate[step] + persistence * last, 0)
            cohorts = Cohorts.of(book, known.poisson_lambda, path.horizon)
            pds[segment] = cohorts.pd_from_inflow_rate(rate)
        return pds


def challengers(settings: ValidationBlock) -> dict[str, Challenger]:
    return {"inflow": Inflow()}
