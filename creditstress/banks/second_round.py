"""The MacroFinancial Risk Assessment Framework, on arrays (Technical Report 113, §4.2).

Period 1 brings its credit and market losses, then fire sales. Creditors then decide on the funding
that matures. Period 2 brings the remaining losses, fire sales again, and interbank clearing.
"""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.banks.clearing import recovery_rates
from creditstress.banks.fire_sales import Market, restore_leverage
from creditstress.banks.funding import funding_run
from creditstress.banks.regulation import Requirements
from creditstress.settings.banks import SecondRoundSettings


@dataclass(frozen=True)
class Position:
    """The solvency tool's banks at the end of a period."""

    cet1: FloatArray
    tier1: FloatArray
    rwa: FloatArray
    leverage_exposure: FloatArray
    total_assets: FloatArray
    cash: FloatArray
    rules: Requirements


@dataclass(frozen=True)
class System:
    """Arrays run over banks. `holdings` is (banks, classes) at the prices that end period 1, and
    `repricing` multiplies those prices in period 2.

    The classes are in the order of sale. `liabilities[i, j]` is what bank i owes bank j, and
    `maturing` and `years` are the funding that falls due in period 2 and that period's length.
    """

    interim: Position
    final: Position
    holdings: FloatArray
    repricing: FloatArray
    impact: FloatArray
    maturing: FloatArray
    years: float
    liabilities: FloatArray


@dataclass(frozen=True)
class Outcome:
    """Arrays are (draws, banks). The `changes` to final CET1 are in the order of the waterfall.

    `early_loss` is the part that falls in period 1. `repaid` is the debt that asset sales and cash
    paid off, which leaves the leverage exposure.
    """

    changes: dict[str, FloatArray]
    early_loss: FloatArray
    repaid: FloatArray
    fire_sale: BoolArray
    run: BoolArray
    interbank_default: BoolArray


def propagate(
    system: System, early: FloatArray, late: FloatArray, settings: SecondRoundSettings
) -> Outcome:
    """`early` and `late`, (draws, banks), are capital less the solvency tool's as periods end."""
    interim, final = system.interim, system.final
    draws, rounds = len(early), settings.max_iterations
    market = Market(
        np.broadcast_to(system.holdings, (draws, *system.holdings.shape)),
        np.ones((draws, len(system.impact))),
        system.impact,
    )

    first_sale = restore_leverage(
        market,
        interim.tier1 + early,
        interim.leverage_exposure + early,
        interim.rules.leverage_minimum,
        rounds,
    )
    ratio = np.maximum((interim.cet1 + early - first_sale.loss) / interim.rwa, 0)
    spread = settings.funding_premium * np.maximum(interim.rules.cet1_buffer_top - ratio, 0)

    change = late - first_sale.loss
    failure_ratio = settings.failure_ratio
    failure = final.rwa * (final.rules.cet1_minimum if failure_ratio is None else failure_ratio)
    run = funding_run(
        first_sale.market,
        final.cet1 + change - failure,
        spread * min(system.years, 1),
        system.maturing,
        interim.cash,
        final.rwa,
        settings,
    )
    change = change - run.sale.loss - run.premium_paid
    repaid = first_sale.proceeds + run.withdrawn

    last_sale = restore_leverage(
        run.sale.market.repriced(system.repricing),
        final.tier1 + change,
        final.leverage_exposure + change - repaid,
        final.rules.leverage_minimum,
        rounds,
    )
    change, repaid = change - last_sale.loss, repaid + last_sale.proceeds
    recovery = recovery_rates(
        system.liabilities,
        final.tier1 + change,
        failure + final.tier1 - final.cet1,
        settings.liquidation_cost * np.maximum(final.total_assets + change - repaid, 0),
    )
    return Outcome(
        changes={
            "fire_sales": -first_sale.loss - last_sale.loss,
            "funding_sales": -run.sale.loss,
            "funding_cost": -run.premium_paid,
            "interbank_losses": (recovery - 1) @ system.liabilities,
        },
        early_loss=first_sale.loss,
        repaid=repaid,
        fire_sale=first_sale.proceeds + last_sale.proceeds > 0,
        run=run.withdrawn > 0,
        interbank_default=recovery < 1,
    )
