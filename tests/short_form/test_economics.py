"""Properties of the short form on random banks."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from creditstress.report.sections.short_form import waterfall
from creditstress.settings.short_form import ShortFormSettings
from creditstress.short_form.accounts import system_capital
from tests.short_form.conftest import ahead, random_banks

RULES = ("twelve_month", "ifrs9", "cecl")
SHOCKS = [{"scenario": "stress", "other_losses": 0.005, "rwa_growth": 0.03}]
each = pytest.mark.parametrize(("seed", "rule"), [(seed, RULES[seed % 3]) for seed in range(6)])


def worse(case, seed):
    """More losses from some quarter on, and a wider spread in some quarters."""
    rng, length = np.random.default_rng([seed, 1]), len(case.moves)
    more = rng.uniform(0, 1.5, case.path.shape) * (np.arange(length) >= rng.integers(length))
    wider = rng.uniform(0, 3, length) * rng.integers(2, size=length)
    moves = case.moves.assign(credit_spread=case.moves["credit_spread"] + wider)
    return case.but(path=case.path * (1 + more), moves=moves)


@each
def test_a_worse_scenario_never_helps(seed, rule):
    case = random_banks(seed)
    mild, severe = (own.run(allowance=rule) for own in (case, worse(case, seed)))
    for ratio in ("cet1_ratio", "tier1_ratio"):
        assert (severe[ratio] <= mild[ratio] + 1e-12).all()
        assert (severe[ratio] < mild[ratio]).any()


@each
def test_a_passing_spike_in_losses_never_raises_the_lowest_ratio(seed, rule):
    """A later ratio may rise a little, since the spike can stop a dividend."""
    case = random_banks(seed)
    spiked = case.but(path=case.path * np.where(np.arange(12) == 2 * seed, 8, 1))
    lows = [own.run(allowance=rule).groupby("bank")["cet1_ratio"].min() for own in (case, spiked)]
    assert (lows[1] <= lows[0] + 1e-12).all() and (lows[1] < lows[0]).any()


@pytest.mark.parametrize("rule", RULES)
def test_a_jump_in_losses_costs_more_the_sooner_it_comes(rule):
    case, lows = random_banks(0), []
    for start in range(7):
        times = np.where(np.arange(12) >= start, 5, 1)
        path = pd.DataFrame(np.outer(case.books["at_opening"], times), case.path.index, ahead(12))
        rows = case.but(path=path).run(allowance=rule)
        lows.append(rows.groupby("bank")["cet1_ratio"].min())
        assert rows["allowances"][0] == case.run(allowance=rule)["allowances"][0]
    assert (np.diff(lows, axis=0) >= -1e-12).all()


@each
def test_the_horizon_matters_only_to_what_a_bank_foresees_past_it(seed, rule):
    case = random_banks(seed)
    path = case.path.copy()
    path.iloc[:, 7:] = np.outer(case.books["at_opening"], np.ones(5))
    for longer, same in ((case, 4), (case.but(path=path), 8)):
        short = longer.but(path=longer.path.iloc[:, :8], moves=case.moves[:8])
        short = short.run(allowance=rule, shocks=SHOCKS)
        both = (short, longer.run(allowance=rule, shocks=SHOCKS))
        cut = [rows[rows["quarter"] <= ahead(same)[-1]].reset_index(drop=True) for rows in both]
        assert_frame_equal(*cut)


@each
def test_a_bank_does_not_depend_on_its_name_or_on_the_others(seed, rule):
    case, names = random_banks(seed), dict(zip("abcde", "zmxay", strict=True))
    kept = case.summaries[case.summaries["bank"] != "c"]
    renamed = case.but(
        summaries=kept.assign(bank=kept["bank"].map(names)),
        books=case.books.rename(index=names),
        path=case.path.rename(index=names),
    )
    rows = case.run(allowance=rule).query("bank != 'c'").replace({"bank": names})
    expected = rows.sort_values(["bank", "quarter"], ignore_index=True)
    assert_frame_equal(renamed.run(allowance=rule), expected)


@each
def test_the_unit_does_not_matter(seed, rule):
    case = random_banks(seed)
    amounts = case.summaries.select_dtypes("number")
    unit = 1e6 if seed % 2 else 1e-6
    books = case.books * pd.Series({"loans": unit, "at_opening": unit, "life": 1})
    other = case.filing(**(amounts * unit)).but(books=books, path=case.path * unit)
    shown = ["cet1_ratio", "tier1_ratio", "payout_limited"]
    assert_frame_equal(*(own.run(allowance=rule, shocks=SHOCKS)[shown] for own in (case, other)))


@each
def test_when_in_the_year_a_payment_falls_does_not_matter(seed, rule):
    case = random_banks(seed)
    rows = case.summaries
    years = rows.groupby(["bank", rows["quarter"].str[:4]])
    once = rows["quarter"].str.endswith(f"Q{seed % 4 + 1}")
    lumped = {
        name: years[name].transform("mean") * 4 * once
        for name in ("dividends", "pre_provision_income")
    }
    assert_frame_equal(case.filing(**lumped).run(allowance=rule), case.run(allowance=rule))


@each
def test_accounts_balance(seed, rule):
    rows = worse(random_banks(seed), seed).run(allowance=rule, shocks=SHOCKS)
    system = system_capital(rows, ShortFormSettings())
    assert rows["payout_limited"].any() and rows["deferred_tax_assets"].any()
    for own in (*(one for _, one in rows.groupby("bank")), system):
        now, change = own[1:], own.select_dtypes("number").diff()[1:]
        kept = now["net_income"] - now["dividends"] - change["deferred_tax_assets"]
        costs = now["provisions"] + now["other_losses"] + now["taxes"]
        assert np.allclose(change["cet1"], kept) and np.allclose(change["tier1"], kept)
        assert np.allclose(now["net_income"], now["pre_provision_income"] - costs)
        assert np.allclose(now["provisions"], now["write_offs"] + change["allowances"])
    assert waterfall(system, "cet1").sum() == pytest.approx(system["cet1_ratio"][1:].min())
