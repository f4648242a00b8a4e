"""Interest rates and scheduled payments (Technical Report 113, §3.1.3)."""

from dataclasses import dataclass, replace

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.households.conditions import Conditions
from creditstress.households.population import STANDARD_TERM, Finances, Mortgages, Traits
from creditstress.settings.households import LendingSettings


@dataclass(frozen=True)
class Instalment:
    """A quarter's scheduled payment on one kind of debt."""

    interest: FloatArray
    due: FloatArray


def annuity(rate: FloatArray | float, quarters: FloatArray | float) -> FloatArray:
    """The level quarterly payment that repays 1: r ÷ (1 − (1 + r)^−n), with r = `rate` ÷ 4."""
    r = np.maximum(rate / 4, 1e-15)
    return r / -np.expm1(-quarters * np.log1p(r))


def reset_rates(
    mortgages: Mortgages, now: Conditions, before: Conditions, origin: Conditions
) -> Mortgages:
    """Variable rates move with the short rate, and fixed ones renew when their term ends.

    A term of five years or more renews at the scenario's mortgage rate. A shorter one starts from
    the same rate before the scenario, and follows the short rate more the shorter it is.
    """
    long = np.minimum(mortgages.term / STANDARD_TERM, 1)
    short_path = origin.mortgage_rate + now.short_rate - origin.short_rate
    offered = long * now.mortgage_rate + (1 - long) * short_path
    renews = mortgages.to_renewal <= 1
    fixed = np.where(renews, offered, mortgages.rate)
    variable = mortgages.rate + (now.short_rate - before.short_rate)
    return replace(
        mortgages,
        rate=np.where(mortgages.term == 0, variable, fixed),
        to_renewal=np.where(renews, mortgages.term, mortgages.to_renewal - 1),
    )


def mortgage_instalment(mortgages: Mortgages) -> Instalment:
    rate = np.maximum(mortgages.rate, 0)
    return Instalment(
        interest=mortgages.balance * rate / 4,
        due=mortgages.balance * annuity(rate, mortgages.amortization),
    )


def consumer_instalment(
    finances: Finances,
    traits: Traits,
    now: Conditions,
    origin: Conditions,
    lending: LendingSettings,
) -> Instalment:
    change = lending.consumer_pass_through * (now.short_rate - origin.short_rate)
    rate = np.maximum(traits.consumer_rate + change, 0)
    interest = finances.consumer_debt * rate / 4
    return Instalment(interest, interest + traits.consumer_repayment * finances.consumer_debt)


def due_at_starting_rates(
    finances: Finances, traits: Traits, origin: Conditions, lending: LendingSettings
) -> FloatArray:
    """Both scheduled payments, had no rate moved since before the scenario."""
    mortgage = mortgage_instalment(replace(finances.mortgages, rate=traits.mortgage_rate))
    return mortgage.due + consumer_instalment(finances, traits, origin, origin, lending).due


def top_up(mortgages: Mortgages, amount: FloatArray, lending: LendingSettings) -> Mortgages:
    """Add `amount` at the mortgage's own rate, blending its amortization with a new loan's."""
    balance = mortgages.balance + amount
    new_share = np.divide(amount, balance, out=np.zeros(len(balance)), where=amount > 0)
    longer = np.maximum(4 * lending.amortization_years - mortgages.amortization, 0)
    return replace(
        mortgages, balance=balance, amortization=mortgages.amortization + new_share * longer
    )
