"""Each rule of landing/bank_summaries passes sound figures and catches its own mistake."""

import numpy as np
import pytest

from creditstress.short_form.checks import FEED_RULES
from tests.short_form.conftest import one_bank, random_banks


def failing(case):
    rows = case.summaries.assign(file="landing/bank_summaries/all.csv")
    found = set()
    for rule in FEED_RULES:
        measured = rule.measure(rows)
        low, high = -np.inf if rule.low is None else rule.low, rule.high
        for row in measured[~measured["value"].between(low, high)].to_dict("records"):
            assert row["bank"] in rule.message.format(**row)
            found.add(rule.name)
    return found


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
