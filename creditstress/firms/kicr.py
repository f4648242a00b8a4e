"""The kinked interest coverage ratio (Bank of Japan 2019, Box 1)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.errors import ModelError
from creditstress.firms.statements import winsorized

SMOOTHING = 1e-6  # k

# `plain` has no kink: it is the ordinary ratio, against which the KICR is judged.
Root = Literal["monotone", "printed", "plain"]


@dataclass(frozen=True)
class Kicr:
    """The ratio with its two standard deviations frozen, so that a stress cannot rescale them."""

    cover_sd: float
    product_sd: float
    min_burden: float
    root: Root = "monotone"

    def __call__(self, roa: FloatArray, burden: FloatArray) -> FloatArray:
        """A root K of (K − A)(K − B) = k, where A = ROA ÷ burden and B = ROA × burden, both scaled.

        The paper wants K ≈ A for a profit and K ≈ B for a loss. That is the upper root while A
        is the steeper in ROA, and the lower one for a burden above √(product_sd ÷ cover_sd).
        """
        burden = np.maximum(burden, self.min_burden)
        cover = roa / burden / self.cover_sd
        if self.root == "plain":
            return cover
        product = roa * burden / self.product_sd
        spread = np.sqrt((cover - product) ** 2 + 4 * SMOOTHING)
        if self.root == "monotone":
            spread = np.where(burden**2 * self.cover_sd <= self.product_sd, spread, -spread)
        return (cover + product + spread) / 2


def scale_kicr(
    roa: FloatArray, burden: FloatArray, min_burden: float, winsorize: float, root: Root
) -> Kicr:
    """Measure the standard deviations on the firms above the floor, whose cover is their own."""
    paying = burden > min_burden
    roa, burden = roa[paying], burden[paying]
    spreads = [
        float(winsorized(values, winsorize).std(ddof=1)) if len(values) > 1 else 0.0
        for values in (roa / burden, roa * burden)
    ]
    if min(spreads) < 1e-12:
        raise ModelError(
            f"landing/firms: the KICR cannot be scaled, because ROA and interest do not vary among "
            f"the {len(roa):,} usable statements that pay interest. Check those columns."
        )
    return Kicr(spreads[0], spreads[1], min_burden, root)
