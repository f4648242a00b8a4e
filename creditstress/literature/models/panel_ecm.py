"""Technical Report 113's model of total and impaired loans, passed through the PD filter."""

from typing import ClassVar, Protocol

import numpy as np

from creditstress.challengers.interface import Challenger, Forecast, Known, MacroPath, Parameters
from creditstress.literature.panel import fit_panels, kept_draws, simulate_panels, summed_variables
from creditstress.settings.cdm import Variable
from creditstress.settings.literature import PanelEcmSettings

_DRAWS_FOR_A_BAND = 400


class PanelEcm(Challenger):
    description: ClassVar[str] = "Technical Report 113's panel error-correction model of loans."
    options: PanelEcmSettings = PanelEcmSettings()
    summed: tuple[str, ...] = ()

    def fit(self, known: Known) -> Parameters:
        return fit_panels(known, self.options, self.summed)

    def project(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, Forecast]:
        options = self.options
        if path.scenario is None:  # one of the many paths of a backtest or a reverse stress
            options = options.model_copy(update={"draws": min(options.draws, _DRAWS_FOR_A_BAND)})
        loans = simulate_panels(parameters, known, path, options, self.summed)
        judgement = [entry for entry in options.judgement if entry.scenario == path.scenario]
        kept, forecasts = kept_draws(loans, judgement), {}
        for segment, paths in loans.items():
            pds = paths.pds(known.books[segment], known.poisson_lambda)
            draws = pds[:, 1:][:, kept]
            central = draws.mean(axis=1) if judgement else pds[:, 0]
            ranked, tail = np.sort(draws, axis=1), draws.shape[1] // 10
            lower, upper = ranked[:, tail], ranked[:, -1 - tail]
            forecasts[segment] = Forecast(
                central, np.minimum(lower, central), np.maximum(upper, central), draws.T
            )
        return forecasts


class _Settings(Protocol):
    variables: dict[str, Variable]
    panel_ecm: PanelEcmSettings | None


def challengers(settings: _Settings) -> dict[str, PanelEcm]:
    options = settings.panel_ecm or PanelEcmSettings()
    summed = summed_variables(settings.variables, options)
    return {"panel_ecm": PanelEcm(options=options, summed=summed)}
