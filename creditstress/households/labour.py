"""Jobs and incomes (Technical Report 113, §3.1.2)."""

import math
from dataclasses import replace

import numpy as np

from creditstress.arrays import FloatArray
from creditstress.households.allocation import draw_until
from creditstress.households.conditions import Conditions
from creditstress.households.population import Traits, Work
from creditstress.settings.households import LabourSettings

_WEEKS_IN_QUARTER = 13
_LAST_IN_LINE = 1e12


def expected_spell(now: Conditions, origin: Conditions, labour: LabourSettings) -> float:
    """In quarters. A spell lasts at least one, the model's step."""
    weeks = now.unemployment_weeks
    if math.isnan(weeks):
        rise = now.unemployment_rate / origin.unemployment_rate
        weeks = labour.spell_weeks * rise**labour.spell_elasticity
    return max(weeks / _WEEKS_IN_QUARTER, 1.0)


def hire_and_lay_off(
    work: Work, traits: Traits, unemployment_rate: float, spell: float, rng: np.random.Generator
) -> Work:
    """Spells end with chance 1 ÷ `spell`, and layoffs then bring unemployment to its rate.

    When unemployment falls faster than spells end, more of them end and nobody is laid off.
    """
    n = len(work.spell)
    luck, exposure = rng.random(n), rng.standard_exponential(n)
    target = unemployment_rate * traits.total(traits.in_labour_force)
    was_unemployed = work.spell > 0
    unemployed = was_unemployed & (luck >= 1 / spell)
    gap = target - traits.total(unemployed)
    if gap < 0:
        unemployed &= ~draw_until(unemployed, luck, traits.weight, -gap)
    else:
        order = exposure / traits.layoff_risk * np.where(was_unemployed, _LAST_IN_LINE, 1)
        unemployed |= draw_until(traits.in_labour_force & ~unemployed, order, traits.weight, gap)
    return replace(work, spell=(work.spell + 1) * unemployed)


def shock_earnings(work: Work, risk: float, rng: np.random.Generator) -> Work:
    """Permanent earnings take a lognormal step with a mean of one."""
    steps = np.exp(risk * rng.standard_normal(len(work.spell)) - risk**2 / 2)
    return replace(work, earnings=work.earnings * steps)


def gross_income(work: Work, traits: Traits, labour: LabourSettings) -> FloatArray:
    """The quarter's earnings, or benefits in their place while they last, and other income."""
    workers = traits.in_labour_force
    mean_earnings = traits.total(work.earnings * workers) / traits.total(workers)
    insured = np.minimum(work.earnings, labour.benefit_ceiling * mean_earnings)
    benefits = labour.benefit_rate * insured * (work.spell <= labour.benefit_quarters)
    return np.where(work.spell > 0, benefits, work.earnings) + work.other_income


def scale_incomes(work: Work, factor: float) -> Work:
    """`gross_income` scales by the same factor, since the benefit ceiling follows earnings."""
    return replace(work, earnings=work.earnings * factor, other_income=work.other_income * factor)
