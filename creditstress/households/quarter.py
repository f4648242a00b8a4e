"""One quarter in the life of every household."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray
from creditstress.errors import ModelError
from creditstress.households import debts, labour, lending, payments
from creditstress.households.conditions import Conditions
from creditstress.households.population import Finances, Traits, Work, populate
from creditstress.randomness import generator
from creditstress.settings.households import HouseholdModel


@dataclass(frozen=True)
class Quarter:
    """Every household's flows in a quarter, and its balance sheet at either end.

    `step` counts from 1 in the scenario; the settling quarters lead up to 0. The budget is

        consumption + interest + purchase + Δassets
            = income + asset_return + sale_proceeds + Δmortgage + Δconsumer_debt
    """

    step: int
    conditions: Conditions
    traits: Traits
    work: Work
    opening: Finances
    closing: Finances
    gross_income: FloatArray
    income: FloatArray
    asset_return: FloatArray
    due: FloatArray
    interest: FloatArray
    sale_proceeds: FloatArray
    purchase: FloatArray
    minimum_consumption: FloatArray
    consumption: FloatArray


@dataclass(frozen=True)
class _Economy:
    """What holds for a whole run. The totals are the survey's."""

    traits: Traits
    model: HouseholdModel
    seed: int
    origin: Conditions
    mortgage_credit: float
    consumer_credit: float

    def draws(self, purpose: str, step: int) -> np.random.Generator:
        """The same in every scenario, so that scenarios differ by their economics alone."""
        return generator(self.seed, "households", purpose, str(step))


@dataclass
class Households:
    """Everyone between two quarters. `step` is the last that they lived, under `conditions`.

    `advance` alters no array, so a shallow copy goes its own way.
    """

    economy: _Economy
    work: Work
    finances: Finances
    step: int
    conditions: Conditions
    peak_income: float
    starting_income: float = math.nan

    @classmethod
    def of(
        cls, survey: pd.DataFrame, origin: Conditions, model: HouseholdModel, seed: int
    ) -> "Households":
        """Before the settling quarters, which are lived at the conditions of `origin`."""
        traits, work, finances = populate(survey, origin, model, seed)
        credit = traits.total(finances.mortgages.balance), traits.total(finances.consumer_debt)
        economy = _Economy(traits, model, seed, origin, *credit)
        return cls(economy, work, finances, -model.settling_quarters, origin, origin.income)

    def advance(self, now: Conditions) -> Quarter:
        economy, before, step = self.economy, self.conditions, self.step + 1
        self.work = _work(economy, self.work, step, now, self.starting_income * now.income)
        self.peak_income = max(self.peak_income, now.income)
        habit = self.peak_income / now.income
        try:
            quarter = _spend(economy, self.work, self.finances, step, now, before, habit)
        except ModelError as error:
            raise ModelError(_unreachable(error, step, now)) from None
        if step == 0:
            self.starting_income = economy.traits.total(quarter.gross_income)
        # Rent follows incomes, a quarter late.
        closing = quarter.closing
        self.finances = replace(closing, rent=closing.rent * now.income / before.income)
        self.step, self.conditions = step, now
        return quarter


def _unreachable(error: ModelError, step: int, now: Conditions) -> str:
    if step > 0:
        return f"{now.quarter}: {error} Soften that credit path, or review households.lending."
    return (
        f"Before it starts, in a flat economy: {error} Check the survey's incomes and house "
        "values, households.spending and households.lending."
    )


def _work(economy: _Economy, work: Work, step: int, now: Conditions, total_income: float) -> Work:
    traits, settings = economy.traits, economy.model.labour
    spell = labour.expected_spell(now, economy.origin, settings)
    rng = economy.draws("jobs", step)
    work = labour.hire_and_lay_off(work, traits, now.unemployment_rate, spell, rng)
    if step <= 0:
        return work
    work = labour.shock_earnings(work, settings.income_risk, economy.draws("earnings", step))
    unscaled = traits.total(labour.gross_income(work, traits, settings))
    return labour.scale_incomes(work, total_income / unscaled)


def _spend(
    economy: _Economy,
    work: Work,
    opening: Finances,
    step: int,
    now: Conditions,
    before: Conditions,
    habit: float,
) -> Quarter:
    """`habit` is the highest that all households' income has been, over what it is now."""
    traits, model = economy.traits, economy.model
    gross = labour.gross_income(work, traits, model.labour)
    kept = 1 - model.labour.tax_rate
    asset_return = opening.assets * _rate_of_return(now, before, model.spending.equity_share)
    finances = replace(
        opening,
        assets=opening.assets + asset_return,
        house=opening.house * (now.house_prices / before.house_prices),
        mortgages=debts.reset_rates(opening.mortgages, now, before, economy.origin),
    )
    mortgage = debts.mortgage_instalment(finances.mortgages)
    consumer = debts.consumer_instalment(finances, traits, now, economy.origin, model.lending)
    due = mortgage.due + consumer.due
    # Needs that shrank with lower incomes or higher rates would let a worse scenario help.
    usual_due = debts.due_at_starting_rates(finances, traits, economy.origin, model.lending)
    usual_income = habit * kept * work.permanent_income
    minimum = payments.minimum_consumption(usual_income, finances.rent, usual_due, model)
    finances, paid = payments.pay_debts(
        finances, traits, kept * gross, minimum, mortgage, consumer, model
    )

    may_borrow = (work.spell == 0) & ~paid.strained
    affordable = lending.affordable_debt(gross, due, now, model.lending) * may_borrow
    finances, purchase = _first_homes(economy, finances, may_borrow, affordable, step, now)
    finances, spare = _follow_credit(
        economy, finances, paid.surplus, may_borrow, affordable * (purchase == 0), now
    )
    wanted = traits.assets_to_income * work.permanent_income - finances.assets
    saving = np.clip(model.spending.saving_speed * wanted, 0, np.maximum(spare, 0))
    return Quarter(
        step=step,
        conditions=now,
        traits=traits,
        work=work,
        opening=opening,
        closing=replace(finances, assets=finances.assets + saving),
        gross_income=gross,
        income=kept * gross,
        asset_return=asset_return,
        due=due,
        interest=paid.interest,
        sale_proceeds=paid.sale_proceeds,
        purchase=purchase,
        minimum_consumption=minimum,
        consumption=minimum + spare - saving,
    )


def _rate_of_return(now: Conditions, before: Conditions, equity_share: float) -> float:
    if math.isnan(now.share_prices):
        return now.short_rate / 4
    gain = now.share_prices / before.share_prices - 1
    return equity_share * gain + (1 - equity_share) * now.short_rate / 4


def _first_homes(
    economy: _Economy,
    finances: Finances,
    may_borrow: BoolArray,
    affordable: FloatArray,
    step: int,
    now: Conditions,
) -> tuple[Finances, FloatArray]:
    traits, terms = economy.traits, economy.model.lending
    if step <= 0:
        return finances, np.zeros(len(affordable))
    young = traits.age + step / 4 < terms.first_time_age
    target = economy.mortgage_credit * now.mortgage_credit
    return lending.buy_first_homes(
        finances,
        traits,
        candidates=may_borrow & traits.in_labour_force & young,
        affordable=affordable,
        new_lending=target - traits.total(finances.mortgages.balance),
        now=now,
        lending=terms,
        rng=economy.draws("buyers", step),
    )


def _follow_credit(
    economy: _Economy,
    finances: Finances,
    surplus: FloatArray,
    may_borrow: BoolArray,
    affordable: FloatArray,
    now: Conditions,
) -> tuple[Finances, FloatArray]:
    """Bring both debts to the scenario's totals. Also returns the cash left to spend or save.

    Early repayments come out of `surplus`, and then out of financial assets.
    """
    traits, terms = economy.traits, economy.model.lending
    cash = np.maximum(surplus + finances.assets, 0) * may_borrow
    consumer = lending.move_to_target(
        "Consumer credit",
        finances.consumer_debt,
        target=economy.consumer_credit * now.consumer_credit,
        room=np.where(may_borrow & traits.has_consumer_debt, np.inf, 0),
        cash=cash,
        traits=traits,
    )
    balance = finances.mortgages.balance
    mortgage = lending.move_to_target(
        "Mortgage credit",
        balance,
        target=economy.mortgage_credit * now.mortgage_credit,
        room=np.minimum(terms.max_loan_to_value * finances.house - balance, affordable),
        cash=cash + np.minimum(consumer, 0),
        traits=traits,
    )
    spare = surplus + consumer + mortgage
    from_assets = np.clip(-spare, 0, finances.assets) * may_borrow
    moved = replace(
        finances,
        assets=finances.assets - from_assets,
        consumer_debt=finances.consumer_debt + consumer,
        mortgages=debts.top_up(finances.mortgages, mortgage, terms),
    )
    return moved, spare + from_assets
