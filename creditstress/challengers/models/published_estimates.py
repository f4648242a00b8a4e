"""The published Table 4, laid over the project's own baseline."""

from typing import ClassVar

import numpy as np

from creditstress.cdm.segments import CORPORATE
from creditstress.challengers.interface import (
    SHARED,
    Challenger,
    Forecast,
    Known,
    MacroPath,
    Parameters,
)
from creditstress.challengers.models.autoregressive import Arx
from creditstress.challengers.published import (
    pd_deviation,
    published_coefficients,
    published_transforms,
)
from creditstress.errors import ModelError
from creditstress.settings.cdm import CdmBlock


class PublishedEstimates(Challenger):
    """The ARX's corporate PD under the baseline, plus Table 4's response to the scenario."""

    description: ClassVar[str] = "The paper's published coefficients, around the ARX's baseline."
    backtested: ClassVar[bool] = False  # history has no baseline

    transforms: dict[str, str]
    """The project's transform of each variable."""

    def fit(self, known: Known) -> Parameters:
        for name, transform in published_transforms().items():
            if self.transforms.get(name) != transform:
                raise ModelError(
                    f'It needs {name} under [variables], with transform "{transform}".'
                )
        if CORPORATE not in known.books:
            raise ModelError("It needs industries, and the returns have none.")
        published = published_coefficients(known.poisson_lambda)
        return Arx().fit(known) | {SHARED: {term: np.array(b) for term, b in published.items()}}

    def project(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, Forecast]:
        if path.baseline is None:
            raise ModelError(
                "It needs a baseline that starts with the scenario and is as long. Name one in "
                "challengers.baseline."
            )
        names = list(published_transforms())
        gaps = dict(zip(names, (path.columns(names) - path.baseline.columns(names)).T, strict=True))
        published = {term: float(value) for term, value in parameters[SHARED].items()}
        usual = Arx().project(parameters, known, path.baseline)[CORPORATE].pd
        return {CORPORATE: Forecast(usual + pd_deviation(published, gaps))}


def challengers(settings: CdmBlock) -> dict[str, Challenger]:
    used = published_transforms()
    transforms = {name: str(v.transform) for name, v in settings.variables.items() if name in used}
    return {"published_estimates": PublishedEstimates(transforms=transforms)}
