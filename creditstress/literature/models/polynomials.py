"""Misina and Tessier's logit models and the local projections, linear and cubic."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.challengers.interface import (
    SHARED,
    Challenger,
    Forecast,
    Known,
    MacroPath,
    Parameters,
)
from creditstress.econometrics.newey_west import Regression
from creditstress.literature.local_projections import fit_conditional, project_conditional
from creditstress.literature.logit import logit_design
from creditstress.literature.polynomial import estimating, fit_on, floor_of, log_odds, logistic
from creditstress.literature.variables import (
    chosen_variables,
    require_values,
    sample_ranges,
    stored_ranges,
)
from creditstress.settings.literature import LiteratureBlock

_Z_80 = 1.2815515655446004
_PARTS = ("coefficients", "root", "sigma")


class Polynomial(Challenger):
    """Regressions of each segment's log-odds. Bands carry residual and coefficient uncertainty."""

    degree: ClassVar[int] = 1
    variables: tuple[str, ...] | None = None
    lags: int = 1

    @abstractmethod
    def regress(self, odds: FloatArray, macro: FloatArray, sample: BoolArray) -> list[Regression]:
        """One segment's regressions."""

    @abstractmethod
    def ahead(
        self, fits: list[Regression], odds: float, macro: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Log-odds and their spread. `macro` begins `lags` quarters before the first of them."""

    def fit(self, known: Known) -> Parameters:
        names = chosen_variables(known, self.variables)
        parameters, macro = {SHARED: sample_ranges(known, names)}, known.columns(names)
        for segment, book in known.books.items():
            with estimating(f'The model of "{segment}"'):
                floor = floor_of(book.pd, known.sample)
                fits = self.regress(log_odds(book.pd, floor), macro, known.sample)
            stored = {part: np.array([getattr(fit, part) for fit in fits]) for part in _PARTS}
            parameters[segment] = stored | {"floor": np.array(floor)}
        return parameters

    def inputs(self, parameters: Parameters, path: MacroPath) -> dict[str, FloatArray]:
        """The values that a projection reads: those of the path's last quarter never act."""
        padding = np.full(self.lags, np.nan)
        return {
            name: np.r_[padding, path.macro[name]][path.history : -1]
            for name in stored_ranges(parameters)
        }

    def project(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, Forecast]:
        inputs = self.inputs(parameters, path)
        require_values(inputs, self.lags)
        macro, forecasts = np.column_stack(list(inputs.values())), {}
        for segment, book in known.books.items():
            stored = parameters[segment]
            fits = [Regression(*parts) for parts in zip(*map(stored.get, _PARTS), strict=True)]
            odds, spread = self.ahead(fits, float(log_odds(book.pd[-1], stored["floor"])), macro)
            forecasts[segment] = Forecast(
                *(logistic(odds + z * spread) for z in (0, -_Z_80, _Z_80))
            )
        return forecasts


class LinearLogit(Polynomial):
    description: ClassVar[str] = "Log-odds linear in lagged macro variables (Misina and Tessier)."
    lags: int = 4

    def regress(self, odds: FloatArray, macro: FloatArray, sample: BoolArray) -> list[Regression]:
        return [fit_on(logit_design(macro, self.lags, self.degree), odds, sample)]

    def ahead(
        self, fits: list[Regression], odds: float, macro: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        with_last = np.vstack([macro, np.full_like(macro[:1], np.nan)])
        x = logit_design(with_last, self.lags, self.degree)[self.lags :]
        return x @ fits[0].coefficients, np.hypot(fits[0].spread(x), fits[0].sigma)


class CubicLogit(LinearLogit):
    description: ClassVar[str] = "Log-odds cubic in lagged macro variables (Misina and Tessier)."
    degree: ClassVar[int] = 3


class LinearProjections(Polynomial):
    description: ClassVar[str] = "A linear regression of the log-odds for each horizon."
    horizon: int = 8

    def regress(self, odds: FloatArray, macro: FloatArray, sample: BoolArray) -> list[Regression]:
        return fit_conditional(odds, macro, sample, self.degree, self.horizon)

    def ahead(
        self, fits: list[Regression], odds: float, macro: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        return project_conditional(fits, odds, macro, self.degree)


class CubicProjections(LinearProjections):
    description: ClassVar[str] = "A cubic regression of the log-odds for each horizon."
    degree: ClassVar[int] = 3


def challengers(settings: LiteratureBlock) -> dict[str, Polynomial]:
    logit, local = settings.polynomial_logit, settings.local_projections
    for_logit = logit.model_dump(include={"variables", "lags"}) if logit else {}
    for_local = local.model_dump(include={"variables", "horizon"}) if local else {}
    return {
        "logit_linear": LinearLogit(**for_logit),
        "logit_cubic": CubicLogit(**for_logit),
        "lp_linear": LinearProjections(**for_local),
        "lp_cubic": CubicProjections(**for_local),
    }
