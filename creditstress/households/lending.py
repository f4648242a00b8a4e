"""New borrowing, shared out so that debts follow the scenario (Technical Report 113, §3.1.3)."""

from dataclasses import replace

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.errors import ModelError
from creditstress.households.allocation import draw_until, spread
from creditstress.households.conditions import Conditions
from creditstress.households.debts import annuity
from creditstress.households.population import STANDARD_TERM, Finances, Mortgages, Traits
from creditstress.settings.households import LendingSettings

_TOLERANCE = 1e-9


def affordable_debt(
    income: FloatArray, due: FloatArray, now: Conditions, lending: LendingSettings
) -> FloatArray:
    """The further mortgage debt that the debt-service limit allows, at the qualifying rate."""
    payment = annuity(now.mortgage_rate + lending.qualifying_margin, 4 * lending.amortization_years)
    return np.maximum(lending.max_debt_service * income - due, 0) / payment


def buy_first_homes(
    finances: Finances,
    traits: Traits,
    candidates: BoolArray,
    affordable: FloatArray,
    new_lending: float,
    now: Conditions,
    lending: LendingSettings,
    rng: np.random.Generator,
) -> tuple[Finances, FloatArray]:
    """Draw buyers who meet the wealth and debt-service constraints. Also returns the prices paid.

    A buyer puts down its savings, up to the point at which the loan is within `max_loan_to_value`.
    """
    price = traits.entry_price * now.house_prices
    wanted = max(1 - lending.max_loan_to_value, lending.min_down_payment) * price
    down_payment = np.minimum(finances.assets, wanted)
    loan = price - down_payment
    wealthy_enough = finances.assets >= lending.min_down_payment * price
    eligible = candidates & finances.may_buy & wealthy_enough & (loan <= affordable)
    quota = lending.first_time_share * new_lending
    buys = draw_until(eligible, rng.random(len(price)), traits.weight * loan, quota)
    old = finances.mortgages
    bought = replace(
        finances,
        assets=finances.assets - down_payment * buys,
        house=finances.house + price * buys,
        rent=finances.rent * ~buys,
        may_buy=finances.may_buy & ~buys,
        mortgages=Mortgages(
            balance=old.balance + loan * buys,
            rate=np.where(buys, now.mortgage_rate, old.rate),
            term=np.where(buys, STANDARD_TERM, old.term),
            to_renewal=np.where(buys, STANDARD_TERM + 1, old.to_renewal),
            amortization=np.where(buys, 4 * lending.amortization_years, old.amortization),
        ),
    )
    return bought, price * buys


def move_to_target(
    name: str,
    balance: FloatArray,
    target: float,
    room: FloatArray,
    cash: FloatArray,
    traits: Traits,
) -> FloatArray:
    """Each household's new borrowing, or early repayment if negative, that brings debt to `target`.

    Both go in proportion to `balance`: borrowing up to `room`, and repayment up to `cash`.
    """
    gap = target - traits.total(balance)
    cap = room if gap > 0 else np.minimum(cash, balance)
    change = np.sign(gap) * spread(abs(gap), balance, cap, traits.weight)
    reached = traits.total(balance + change)
    if abs(reached - target) <= _TOLERANCE * target:
        return change
    raise ModelError(
        f"{name} reaches {reached / target:.1%} of its target, and no household "
        f"{'may borrow' if gap > 0 else 'can repay'} more."
    )
