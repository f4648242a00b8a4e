"""The short form against accounts worked by hand."""

import numpy as np
import pandas as pd
import pytest

from calibration.income import estimate
from creditstress.errors import InputError, SettingsError
from creditstress.settings.short_form import ShortFormSettings
from creditstress.short_form.accounts import system_capital
from tests.short_form.conftest import one_bank, random_banks

PLAIN = {"tax_rate": 0.25, "allowance": "twelve_month"}


def flows(rows, name):
    return pytest.approx(rows[name].iloc[1:].tolist())


@pytest.mark.parametrize("allowance", ["twelve_month", "ifrs9", "cecl"])
def test_in_an_unchanged_economy_a_bank_retains_what_it_always_has(allowance):
    rows = one_bank().run(tax_rate=0.25, allowance=allowance)
    assert flows(rows, "provisions") == [2] * 4
    assert rows["cet1_ratio"].tolist() == pytest.approx([0.120, 0.123, 0.126, 0.129, 0.132])
    assert rows["tier1_ratio"].iloc[-1] == pytest.approx(0.152)
    assert rows.iloc[0][["net_income", "dividends"]].isna().all()
    assert not rows["payout_limited"].any()


def test_the_allowance_covers_the_next_four_quarters_and_a_gradual_recovery_beyond_the_last():
    """After the 9 it expects eight equal steps back to 2: 8.125, 7.25, 6.375, 5.5 and so on."""
    rows = one_bank((3, 4, 5, 6, 7, 9)).run(**PLAIN)
    assert rows["allowances"].tolist() == pytest.approx([8, 22, 27, 30.125, 31.375, 30.75, 27.25])
    assert flows(rows, "provisions") == [17, 9, 8.125, 7.25, 6.375, 5.5]


def test_a_lifetime_allowance_is_larger_and_grows_with_the_loans_life():
    case = one_bank((2, 2, 2, 2))
    first = {rule: case.run(allowance=rule)["allowances"][0] for rule in ("ifrs9", "cecl")}
    # Twenty quarters of 2, on a balance that is repaid evenly and defaults at 0.25% a quarter.
    assert first["cecl"] == pytest.approx(sum(2 * (1 - t / 20) * 0.9975**t for t in range(20)))
    assert 7 < first["ifrs9"] < first["cecl"] / 1.5
    longer = case.but(books=case.books.assign(life=5)).run(allowance="cecl")
    assert longer["allowances"][0] > 1.8 * first["cecl"]


def test_income_falls_with_a_wider_spread_and_a_lower_rate():
    case = one_bank(spread=[0, 2, 4, 0])
    case.moves["short_rate"] = [0, 0, -1, -1]
    rows = case.run(income={"credit_spread": -0.2, "short_rate": 0.1})
    assert flows(rows, "pre_provision_income") == [10, 9, 7.75, 9.75]


def test_a_driver_that_the_scenario_lacks_moves_nothing():
    assert flows(one_bank(spread=np.nan).run(), "pre_provision_income") == [10] * 4


def test_normal_income_is_two_years_and_grows_with_a_merger():
    case = one_bank(pre_provision_income=[4] * 4 + [6] * 3 + [12], rwa=[500] * 7 + [1000])
    older = case.summaries[:4].assign(quarter=[f"2017Q{q}" for q in "1234"], rwa=1)
    later = case.summaries[:1].assign(quarter="2020Q1", rwa=1)
    rows = case.but(summaries=pd.concat([older, case.summaries, later])).run()
    assert flows(rows, "pre_provision_income") == [1000 * 46 / 4500] * 4


def test_only_whole_years_count_unless_there_is_none():
    case = one_bank(pre_provision_income=[99, 99, 99, 99, 4, 4, 4, 28])
    for kept, normal in ((6, 10), (2, 16)):
        rows = case.but(summaries=case.summaries.tail(kept)).run()
        assert flows(rows, "pre_provision_income") == [normal] * 4


def test_rwa_filed_once_a_year_is_enough():
    rows = one_bank(rwa=[np.nan] * 3 + [1000] + [0] * 3 + [1000]).run()
    assert flows(rows, "pre_provision_income") == [10] * 4


def test_a_scenario_may_be_one_quarter_long():
    assert one_bank((2,)).run(**PLAIN)["cet1"].tolist() == pytest.approx([120, 123])


def test_loans_outside_the_returns_lose_at_the_same_rate():
    rows = one_bank((4,) * 5, loans=1200).run(**PLAIN)
    assert flows(rows, "write_offs") == [6] * 5
    assert rows["allowances"][:2].tolist() == pytest.approx([12, 24])


def test_a_loss_earns_no_refund_and_shelters_later_profit():
    shock = {"scenario": "stress", "other_losses": 0.02}
    rows = one_bank(dividends=0).run(**PLAIN, shocks=[shock])
    assert flows(rows, "pre_tax_income") == [-12, 8, 8, 8]
    assert flows(rows, "taxes") == [-3, 2, 2, 2]
    assert rows["deferred_tax_assets"].tolist() == pytest.approx([0, 3, 1, 0, 0])
    assert rows["cet1"].tolist() == pytest.approx([120, 108, 116, 123, 129])


def test_tax_paid_on_earlier_profit_is_not_recovered():
    rows = one_bank(spread=[0, 80, 0, 0], dividends=0).run(**PLAIN, income={"credit_spread": -0.1})
    assert rows["cet1"].tolist() == pytest.approx([120, 126, 114, 122, 129])


def test_dividends_never_take_a_bank_into_its_buffer():
    rows = one_bank(cet1=69).run(**PLAIN)
    assert flows(rows, "dividends") == [0, 1, 3, 3]
    assert rows["payout_limited"].tolist() == [False, True, True, False, False]
    stricter = one_bank(cet1=69).run(
        **PLAIN, capital_rules=[{"start": "2020Q3", "surcharge": 0.02}]
    )
    assert flows(stricter, "dividends") == [0, 1, 0, 2]


@pytest.mark.parametrize("cet1", [np.nan, 84])
def test_tier_1_has_a_buffer_of_its_own(cet1):
    assert flows(one_bank(cet1=cet1, tier1=84).run(**PLAIN), "dividends") == [0, 1, 3, 3]


def test_dividends_are_the_last_years_or_else_a_share_of_normal_profit():
    assert flows(one_bank(dividends=[9] * 4 + [0, 0, 0, 8]).run(), "dividends") == [2] * 4
    rich = one_bank((9, 9, 9, 9), dividends=np.nan, loans=1600, cet1=300, tier1=300)
    assert flows(rich.run(**PLAIN, payout_ratio=0.5), "dividends") == [0.5 * 0.75 * (10 - 4)] * 4
    poor = one_bank(dividends=np.nan, pre_provision_income=1)
    assert flows(poor.run(), "dividends") == [0] * 4


def test_shocks_add_up_and_strike_only_their_bank_and_scenario():
    shocks = [
        {"scenario": "stress", "other_losses": 0.01, "rwa_growth": 0.04},
        {"scenario": "stress", "bank": "B", "other_losses": 0.02, "rwa_growth": 0.06},
        {"scenario": "another", "other_losses": 0.1},
    ]
    banks = random_banks(0, 8).run(shocks=shocks).groupby("bank")
    hit, grown = (
        x / banks["rwa"].first() for x in (banks["other_losses"].sum(), banks["rwa"].last())
    )
    assert hit.tolist() == pytest.approx([0.01, 0.03, 0.01, 0.01, 0.01])
    assert grown[["a", "b"]].tolist() == pytest.approx([1.04**2, 1.1**2])


def test_the_system_has_no_cet1_when_one_bank_lacks_it():
    case = random_banks(1)
    rows = case.filing(cet1=case.summaries["cet1"].mask(case.summaries["bank"] == "c")).run()
    system = system_capital(rows, ShortFormSettings())
    assert system[["cet1", "cet1_ratio"]].isna().all(axis=None)
    sums = rows.groupby("quarter")[["tier1", "rwa"]].sum()
    assert system["tier1_ratio"].tolist() == pytest.approx((sums["tier1"] / sums["rwa"]).tolist())
    assert system.iloc[0][["tier1_minimum", "tier1_buffer"]].tolist() == pytest.approx(
        [0.06, 0.095]
    )


@pytest.mark.parametrize(
    ("filed", "said"),
    [
        ({"rwa": [1000] * 7 + [np.nan]}, "no rwa of north for 2019Q4"),
        ({"loans": 0}, "no loans of north"),
        ({"cet1": np.nan, "tier1": np.nan}, "Give one of the two"),
        ({"dividends": [np.nan] * 7 + [12]}, "not for 2019Q1. Fill it in"),
        ({"bank": "south"}, "has south in 2019Q4, but the returns"),
        ({"quarter": [f"201{y}Q{q}" for y in "67" for q in "1234"]}, "no row for 2019Q4"),
    ],
)
def test_what_is_missing_is_never_taken_for_zero(filed, said):
    with pytest.raises(InputError, match=said):
        one_bank(**filed).run()


def test_a_shock_to_an_unknown_bank_is_refused():
    with pytest.raises(SettingsError, match=r'"nort".*north'):
        one_bank().run(shocks=[{"scenario": "stress", "bank": "nort", "other_losses": 0.01}])


def test_the_defaults_are_those_of_all_us_banks(shared):
    settings = ShortFormSettings()
    defaults = dict(settings) | dict(settings.income)
    found = estimate(shared / "data")
    assert {name: round(x, 2) for name, x in found.items()} == {n: defaults[n] for n in found}
