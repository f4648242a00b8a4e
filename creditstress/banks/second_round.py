"""The MacroFinancial Risk Assessment Framework, on arrays (Technical Report 113, §4.2).

Period 1 brings credit and market losses, then fire sales. Creditors then decide on the funding that
matures. Period 2 brings the remaining credit losses, fire sales again, and interbank clearing.
"""

from dataclasses import dataclass

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.banks.clearing import recovery_rates
from creditstress.banks.fire_sales import Market, restore_leverage
from creditstress.banks.funding import funding_run
from creditstress.banks.regulation import Requirements, payout_share, permitted_dividend
from creditstress.settings.banks import SecondRoundSettings


@dataclass(frozen=True)
class Position:
    """The solvency tool's banks at the end of a period, and their flows within it."""

    cet1: FloatArray
    tier1: FloatArray
    rwa: FloatArray
    leverage_exposure: FloatArray
    total_assets: FloatArray
    cash: FloatArray
    net_income: FloatArray
    dividends: FloatArray
    rules: Requirements


@dataclass(frozen=True)
class System:
    """Arrays run over banks. `holdings` is (banks, classes), at prices after the market shock.

    The classes are in the order of sale. `liabilities[i, j]` is what bank i owes bank j, and
    `maturing` and `years` are the funding that falls due in period 2 and that period's length.
    """

    interim: Position
    final: Position
    market_loss: FloatArray
    holdings: FloatArray
    impact: FloatArray
    maturing: FloatArray
    years: float
    liabilities: FloatArray


@dataclass(frozen=True)
class Outcome:
    """Arrays are (draws, banks). The changes to final CET1 are in the order of the waterfall.

    `repaid` is the debt that asset sales and cash paid off, which leaves the leverage exposure.
    """

    first_round: dict[str, FloatArray]
    second_round: dict[str, FloatArray]
    repaid: FloatArray
    fire_sale: BoolArray
    run: BoolArray
    interbank_default: BoolArray


def withheld_dividends(system: System, change: FloatArray, late_surprise: FloatArray) -> FloatArray:
    """Period 2's dividends that the buffers stop, once period 1 has moved capital by `change`.

    Only a band stricter than the one the solvency tool saw withholds anything, so that a draw at
    the mean pays what that tool pays.
    """
    interim, final = system.interim, system.final

    def share(moved: FloatArray | float) -> FloatArray:
        leverage = (interim.tier1 + moved) / (interim.leverage_exposure + moved)
        return payout_share((interim.cet1 + moved) / interim.rwa, leverage, interim.rules)

    stricter = np.where(share(change) < share(0.0), share(change), np.inf)
    earnings = final.net_income - late_surprise
    return final.dividends - permitted_dividend(final.dividends, earnings, stricter)


def propagate(system: System, surprises: FloatArray, settings: SecondRoundSettings) -> Outcome:
    """`surprises`, (2 periods, draws, banks), are credit losses beyond the solvency tool's."""
    interim, final, (early, late) = system.interim, system.final, surprises
    draws, rounds = len(early), settings.max_iterations
    market = Market(
        np.broadcast_to(system.holdings, (draws, *system.holdings.shape)),
        np.ones((draws, len(system.impact))),
        system.impact,
    )

    change = -early - system.market_loss
    withheld = withheld_dividends(system, change, late)
    first_sale = restore_leverage(
        market,
        interim.tier1 + change,
        interim.leverage_exposure + change,
        interim.rules.leverage_minimum,
        rounds,
    )
    change = change - first_sale.loss
    ratio = np.maximum((interim.cet1 + change) / interim.rwa, 0)
    spread = settings.funding_premium * np.maximum(interim.rules.cet1_buffer_top - ratio, 0)

    change = change - late + withheld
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
        run.sale.market,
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
        first_round={
            "credit_surprise": -early - late,
            "market_losses": np.broadcast_to(-system.market_loss, early.shape),
            "dividends_withheld": withheld,
        },
        second_round={
            "fire_sales": -first_sale.loss - last_sale.loss,
            "funding_sales": -run.sale.loss,
            "funding_cost": -run.premium_paid,
            "interbank_losses": (recovery - 1) @ system.liabilities,
        },
        repaid=repaid,
        fire_sale=first_sale.proceeds + last_sale.proceeds > 0,
        run=run.withdrawn > 0,
        interbank_default=recovery < 1,
    )
