"""The ARX with the expected signs imposed."""

from typing import ClassVar

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.cdm.terms import split_term
from creditstress.challengers.interface import Challenger, Known, MacroPath, Parameters
from creditstress.challengers.signed import fit_signed, usable_rows
from creditstress.challengers.simulated import Simulated, chance
from creditstress.challengers.system import regressor_history, step_system
from creditstress.settings.validation import ValidationBlock


class SignedArx(Simulated):
    """The ARX's own terms. One whose coefficient would have the wrong sign gets zero."""

    description: ClassVar[str] = "The ARX with each variable held to its expected sign."

    def fit(self, known: Known) -> Parameters:
        parameters = {}
        for segment, book in known.books.items():
            x = regressor_history(known, segment, book.terms)
            rows = usable_rows(segment, known.sample, x, book.pd)
            signs = np.array([known.signs.get(split_term(term)[0], 0) for term in book.terms])
            parameters[segment] = fit_signed(x[rows], book.pd[rows], signs).stored()
        return parameters

    def paths(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, FloatArray]:
        draws = chance(parameters, known, path)
        equations = {
            segment: (book.terms, draws.coefficients(parameters[segment]))
            for segment, book in known.books.items()
        }
        shocks = {segment: draws.shocks(parameters[segment], path.horizon) for segment in equations}
        return step_system(equations, known, path, shocks)


def challengers(settings: ValidationBlock) -> dict[str, Challenger]:
    return {"arx_signed": SignedArx()}
