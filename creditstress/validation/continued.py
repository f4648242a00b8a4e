"""The loss model in the race on filtered PDs: the filter, continued along its impaired ratio."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from pydantic import InstanceOf

from creditstress.arrays import FloatArray
from creditstress.challengers.cohorts import Cohorts
from creditstress.challengers.interface import Known, MacroPath, Parameters
from creditstress.challengers.simulated import Simulated
from creditstress.losses.effects import Effects
from creditstress.validation.observed import Replays


class Continued(Simulated):
    """Only for backtests, since it follows the actual macro path whatever it is given."""

    description: ClassVar[str] = "The loss model's impaired ratio, passed through the filter."
    replays: Mapping[str, InstanceOf[Replays]]

    def fit(self, known: Known) -> Parameters:
        parameters = {}
        for segment in self.replays.keys() & known.books.keys():
            own = self.replays[segment]
            upto = np.arange(len(own.sample)) <= own.book.economy.position(known.origin)
            found = vars(own.effects(own.sample & upto))
            parameters[segment] = {name: np.asarray(value) for name, value in found.items()}
        return parameters

    def paths(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, FloatArray]:
        ratios = {}
        for segment in (name for name in known.books if name in parameters):
            own, fitted = self.replays[segment], parameters[segment]
            effects = Effects(
                fitted["estimate"], fitted["covariance"], float(fitted["yearly_error"])
            )
            at = own.book.economy.position(known.origin)
            ratios[segment] = own.paths(at, path.horizon, effects).ratio.T
        loans = {
            s: known.books[s].total_loans[-1] for s in ratios if known.books[s].kind == "industry"
        }
        for segment, book in known.books.items():
            if book.kind == "aggregate" and loans:
                ratios[segment] = np.average([ratios[s] for s in loans], 0, list(loans.values()))
        cohorts = {
            s: Cohorts.of(known.books[s], known.poisson_lambda, path.horizon) for s in ratios
        }
        return {s: cohorts[s].pd_from_impaired_ratio(ratio) for s, ratio in ratios.items()}
