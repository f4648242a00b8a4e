"""How households meet their debt payments, or fail to (Technical Report 113, §3.1.3)."""

from dataclasses import dataclass, replace

import numpy as np

from creditstress.arrays import BoolArray, FloatArray
from creditstress.households.debts import Instalment, top_up
from creditstress.households.population import Finances, Traits
from creditstress.settings.households import HouseholdModel

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Payments:
    """`surplus` is the income left after debt payments and `minimum` consumption.

    It is negative only for those who cannot afford that minimum even with no debt payments.
    """

    minimum: FloatArray
    surplus: FloatArray
    interest: FloatArray
    sale_proceeds: FloatArray
    strained: BoolArray


def minimum_consumption(
    usual_income: FloatArray, rent: FloatArray, due: FloatArray, model: HouseholdModel
) -> FloatArray:
    """Rent, and a share of what the household could spend on other things when in work."""
    spending = model.spending
    least = spending.minimum_consumption * (usual_income - rent - due)
    return rent + np.maximum(least, spending.subsistence * usual_income)


def pay_debts(
    finances: Finances,
    traits: Traits,
    income: FloatArray,
    minimum: FloatArray,
    mortgage: Instalment,
    consumer: Instalment,
    model: HouseholdModel,
) -> tuple[Finances, Payments]:
    """Cover any shortfall from savings, credit lines and home equity, or else miss payments.

    Consumer debt goes unpaid before the mortgage. Unpaid interest is not added to the balance.
    """
    secured_room = model.lending.max_loan_to_value * finances.house - finances.mortgages.balance
    heloc = np.clip(secured_room, 0, finances.undrawn_heloc)
    due = mortgage.due + consumer.due
    strained = minimum + due > income
    cornered = minimum + due > income + finances.assets + finances.undrawn_credit + heloc

    proceeds = (1 - model.spending.selling_cost) * finances.house
    equity = proceeds - finances.mortgages.balance - mortgage.interest
    sells = cornered & (due > 0) & (equity > 0) & traits.would_sell
    finances = _sell(finances, sells, equity, model)
    mortgage_due = mortgage.due * ~sells

    need = np.maximum(minimum + mortgage_due + consumer.due - income, 0)
    from_assets = np.minimum(need, finances.assets)
    from_credit = np.minimum(need - from_assets, finances.undrawn_credit)
    from_heloc = np.minimum(need - from_assets - from_credit, heloc * ~sells)
    unmet = need - from_assets - from_credit - from_heloc
    consumer_paid = consumer.due - np.minimum(unmet, consumer.due)
    mortgage_paid = mortgage_due - np.clip(unmet - consumer.due, 0, mortgage_due)

    consumer_repaid = np.maximum(consumer_paid - consumer.interest, 0)
    mortgage_repaid = np.maximum(mortgage_paid - mortgage.interest, 0)
    missed_mortgage = _missed(finances.missed_mortgage, mortgage_paid, mortgage_due)
    balance = finances.mortgages.balance - mortgage_repaid
    amortized = replace(
        finances.mortgages,
        balance=balance * (balance > _ROUNDING * mortgage_repaid),
        amortization=np.maximum(finances.mortgages.amortization - (missed_mortgage == 0), 1),
    )
    after = replace(
        finances,
        assets=finances.assets - from_assets,
        mortgages=top_up(amortized, from_heloc, model.lending),
        consumer_debt=np.maximum(finances.consumer_debt - consumer_repaid, 0) + from_credit,
        undrawn_credit=_undrawn(
            finances.undrawn_credit, from_credit, consumer_repaid * ~strained, traits.credit_limit
        ),
        undrawn_heloc=_undrawn(
            finances.undrawn_heloc, from_heloc, mortgage_repaid * ~strained, traits.heloc_limit
        ),
        missed_mortgage=missed_mortgage,
        missed_consumer=_missed(finances.missed_consumer, consumer_paid, consumer.due),
    )
    raised = from_assets + from_credit + from_heloc
    mortgage_interest = np.where(sells, mortgage.interest, mortgage_paid - mortgage_repaid)
    return after, Payments(
        minimum=minimum,
        surplus=income + raised - minimum - mortgage_paid - consumer_paid,
        interest=mortgage_interest + consumer_paid - consumer_repaid,
        sale_proceeds=proceeds * sells,
        strained=strained,
    )


def _sell(
    finances: Finances, sells: BoolArray, equity: FloatArray, model: HouseholdModel
) -> Finances:
    """Sellers repay the mortgage, keep the rest, and rent from the next quarter."""
    return replace(
        finances,
        assets=finances.assets + equity * sells,
        house=finances.house * ~sells,
        rent=finances.rent + model.spending.rent_yield / 4 * finances.house * sells,
        mortgages=replace(finances.mortgages, balance=finances.mortgages.balance * ~sells),
    )


def _missed(before: FloatArray, paid: FloatArray, due: FloatArray) -> FloatArray:
    """Payments missed in a row. One made in full puts the loan back on schedule."""
    unpaid = np.divide(due - paid, due, out=np.zeros(len(due)), where=due > 0)
    return (before + unpaid) * (unpaid > _ROUNDING)


def _undrawn(
    before: FloatArray, drawn: FloatArray, repaid: FloatArray, limit: FloatArray
) -> FloatArray:
    return np.minimum(before - drawn + repaid, limit)
