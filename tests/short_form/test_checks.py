"""Each rule of the short form passes sound figures and catches its own mistake."""

import inspect

import numpy as np
import pandas as pd
import pytest

from creditstress.settings.short_form import ShortFormSettings
from creditstress.short_form.checks import FEED_RULES, RESULT_RULES
from tests.short_form.conftest import one_bank, random_banks


def broken(rules, **given):
    found = set()
    for rule in rules:
        measured = rule.measure(*(given[n] for n in inspect.signature(rule.measure).parameters))
        low, high = (
            -np.inf if rule.low is None else rule.low,
            np.inf if rule.high is None else rule.high,
        )
        for row in measured[~measured["value"].between(low, high)].to_dict("records"):
            assert row.get("bank", "stress") in rule.message.format(**row)
            found.add(rule.name)
    return found


def failing(case):
    return broken(FEED_RULES, rows=case.summaries.assign(file="landing/bank_summaries/all.csv"))


def doubted(case, lenders=("north",)):
    capital, changes = case.run(), case.moves.melt().assign(scenario="stress")
    return broken(
        RESULT_RULES,
        short_form_capital=capital,
        short_form_system_capital=capital,
        summaries=case.summaries,
        loss_books=pd.DataFrame({"bank": lenders, "quarter": "2019Q4", "total_loans": 1}),
        loss_scenarios=changes,
        settings=ShortFormSettings(),
    )


def test_sound_figures_pass():
    assert failing(random_banks(0)) == failing(one_bank(cet1=np.nan, dividends=np.nan)) == set()
    assert failing(one_bank(dividends=[0, 0, 0, 12] * 2, cet1=[120] * 7 + [0.1])) == set()


@pytest.mark.parametrize(
    ("filed", "rule"),
    [
        ({"cet1": 0.12}, "capital_fits_rwa"),
        ({"tier1": 140_000}, "capital_fits_rwa"),
        ({"loans": 0.8}, "loans_fit_rwa"),
        ({"cet1": 140, "tier1": 120}, "cet1_within_tier1"),
        ({"rwa": [1e6] + [1000] * 7, "loans": [8e5] + [800] * 7}, "summaries_keep_their_unit"),
        ({"pre_provision_income": 0.01}, "income_fits_rwa"),
        ({"pre_provision_income": 40}, "income_fits_rwa"),
        ({"pre_provision_income": [5, 10, 15, 20] * 2}, "flows_are_of_one_quarter"),
        ({"dividends": [3, 6, 9, 12] * 2}, "flows_are_of_one_quarter"),
        ({"bank": "All banks"}, "no_total_among_banks"),
    ],
)
def test_a_mistake_is_caught(filed, rule):
    assert failing(one_bank(**filed)) == {rule}


def test_a_result_that_rests_on_too_little_is_doubted():
    case = one_bank()
    assert doubted(case) == set()
    assert doubted(case, ("north", "south")) == {"every_lender_has_a_summary"}
    assert doubted(case.but(summaries=case.summaries[-3:])) == {"a_year_of_income"}
    assert doubted(one_bank((2, 3, 4, 5))) == {"scenario_passes_the_peak"}
    assert doubted(one_bank((2, 6, 4, 5))) == doubted(one_bank((0, 0, 0, 0))) == set()
    assert doubted(one_bank(spread=[1, 1, 1, np.nan])) == {"income_has_its_drivers"}
    assert doubted(one_bank(loans=1200)) == doubted(one_bank(loans=500)) == {"loans_are_modelled"}
    assert "summaries_share_the_returns_unit" in doubted(one_bank(loans=0.8))
