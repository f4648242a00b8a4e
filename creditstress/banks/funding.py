"""Runs on maturing funding as a global game, after Rochet and Vives (2004).

θ is the capital above the point of failure that a bank would end with if nobody withdrew, and C(w)
its loss from paying out a share w. It survives if θ ≥ C(w). Each creditor sees θ with an error
that is uniform on ±σ, and rolls over if the chance of survival is at least γ.

All creditors withdraw below one signal, x*. The creditor who sees exactly x* takes w to be uniform
on [0, 1], with θ = x* − σ(2w − 1), and is indifferent when the bank just survives w = γ:

    x* = C(γ) + σ(2γ − 1),    w = ½ + (x* − θ) ÷ 2σ, held to [0, 1].
"""

from dataclasses import dataclass, replace

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.banks.fire_sales import Market, Sale, sell
from creditstress.settings.banks import SecondRoundSettings


@dataclass(frozen=True)
class Run:
    """By draw and bank: the funding repaid, the sales that it forces, the premium on the rest."""

    withdrawn: FloatArray
    sale: Sale
    premium_paid: FloatArray


def withdrawing_share(
    headroom: FloatArray, critical_loss: FloatArray, confidence: FloatArray, noise: FloatArray
) -> FloatArray:
    """w from θ, C(γ), γ and σ."""
    threshold = critical_loss + noise * (2 * confidence - 1)
    return np.clip(0.5 + (threshold - headroom) / (2 * noise), 0, 1)


def raise_cash(market: Market, need: FloatArray, settings: SecondRoundSettings) -> Sale:
    """Sell securities, then other assets at a discount. The loss is on both."""
    sale = sell(market, need, settings.max_iterations)
    rest = np.maximum(need - sale.proceeds, 0)
    discount = settings.asset_discount
    return replace(
        sale, loss=sale.loss + rest * discount / (1 - discount), proceeds=sale.proceeds + rest
    )


def funding_run(
    market: Market,
    headroom: FloatArray,
    premium: FloatArray,
    maturing: FloatArray,
    cash: FloatArray,
    rwa: FloatArray,
    settings: SecondRoundSettings,
) -> Run:
    """`premium` is the extra interest over the period on each unit that is rolled over.

    It makes creditors readier to stay, and they count all of it against the bank's capital. They
    foresee the price impact of their own bank's sales, but not that of other banks'.
    """
    confidence = settings.conservatism / (1 + premium)
    critical_need = (confidence * maturing - cash).reshape(-1, 1)
    critical_loss = raise_cash(market.each_bank_alone(), critical_need, settings).loss
    share = withdrawing_share(
        headroom - premium * maturing,
        critical_loss.reshape(headroom.shape),
        confidence,
        settings.signal_noise * rwa,
    )
    withdrawn = share * maturing
    sale = raise_cash(market, withdrawn - cash, settings)
    return Run(withdrawn, sale, premium * (maturing - withdrawn))
