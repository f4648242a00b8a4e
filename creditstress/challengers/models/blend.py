"""Three views of the same book, averaged."""

from typing import ClassVar

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.challengers.interface import Challenger, Known, MacroPath, Parameters
from creditstress.challengers.models.arx_signed import SignedArx
from creditstress.challengers.models.impaired_ratio import ImpairedRatio
from creditstress.challengers.models.inflow import Inflow
from creditstress.challengers.simulated import Simulated
from creditstress.settings.validation import ValidationBlock

MEMBERS: dict[str, Simulated] = {
    "impaired_ratio": ImpairedRatio(),
    "inflow": Inflow(),
    "arx_signed": SignedArx(),
}
# Each member's share of the turns is its weight. Ten years hold one credit cycle, which is too
# little to estimate weights from, so they are fixed.
TURNS = (
    "impaired_ratio",
    "impaired_ratio",
    "inflow",
    "impaired_ratio",
    "impaired_ratio",
    "arx_signed",
)


def _own(parameters: Parameters, member: str) -> Parameters:
    prefix = f"{member}: "
    return {
        segment: {k.removeprefix(prefix): v for k, v in fitted.items() if k.startswith(prefix)}
        for segment, fitted in parameters.items()
    }


class Blend(Simulated):
    """The weighted mean of the members' paths.

    The draws take the members in turn, in every segment alike, so bands widen where they differ.
    """

    description: ClassVar[str] = "A weighted mean of impaired_ratio, inflow and arx_signed."

    def fit(self, known: Known) -> Parameters:
        parameters: Parameters = {}
        for member, model in MEMBERS.items():
            for segment, fitted in known.fitted(model).items():
                named = {f"{member}: {name}": value for name, value in fitted.items()}
                parameters.setdefault(segment, {}).update(named)
        return parameters

    def paths(self, parameters: Parameters, known: Known, path: MacroPath) -> dict[str, FloatArray]:
        own = {
            member: model.paths(_own(parameters, member), known, path)
            for member, model in MEMBERS.items()
        }
        members = [own[member] for member in TURNS]
        combined = {}
        for segment in known.books:
            pds = np.empty_like(members[0][segment])
            for turn, member in enumerate(members):
                pds[:, turn :: len(members)] = member[segment][:, turn :: len(members)]
            pds[:, 0] = np.mean([member[segment][:, 0] for member in members], axis=0)
            combined[segment] = pds
        return combined


def challengers(settings: ValidationBlock) -> dict[str, Challenger]:
    return {"blend": Blend()}
