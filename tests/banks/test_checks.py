"""Every rule passes on the demo's banks, and fails on the fault that it is there for."""

import numpy as np
import pandas as pd
import pytest

from creditstress.banks import cautions, checks
from creditstress.errors import InputError
from creditstress.rules import Rule
from creditstress.tables.banks import PAYING_LIABILITIES
from quality.suites import call


@pytest.fixture(scope="module")
def sound(six_banks, world):
    case = six_banks()
    results = case.run(second_round={"enabled": False})
    return {
        **vars(case.feeds),
        **results,
        "capital": results["bank_capital"],
        "scenarios": case.scenarios,
        "bank_default_rates": case.default_rates(),
        "bank_loans": world.a2.rename(columns={"industry": "segment"}),
        "tolerance": 1e-4,
    }


def last_row(**values):
    def change(rows):
        return pd.concat([rows[:-1], rows[-1:].assign(**values)])

    return change


def scaled(factor):
    return lambda rows: rows.assign(**rows.select_dtypes("number") * factor)


def year_to_date(income):
    amounts = income.select_dtypes("number")
    return income.assign(**amounts.groupby([income.bank, income.quarter.str[:4]]).cumsum())


def costs_with_a_minus(income):
    return income.assign(**-income[[f"interest_on_{item}" for item in PAYING_LIABILITIES]])


def without_bank_f(rows):
    return rows[rows.bank != "bank_f"]


FAULTS = [
    (checks.BALANCED, "balance_sheets", last_row(cash=0.0), "bank_f for 2025Q4 does not balance"),
    (checks.NAME_IS_FREE, "balance_sheets", last_row(bank="ALL BANKS"), "the sum of all banks"),
    (checks.MATURING_FITS, "balance_sheets", last_row(maturing_funding=1e9), "exceeds wholesale"),
    (checks.BANK_IS_KNOWN, "interbank", last_row(borrower="bank_z"), '"bank_z" has no balance'),
    (checks.BOOK_IS_KNOWN, "portfolios", last_row(book="mortgages"), "the same on every row"),
    (checks.LOANS_ADD_UP, "portfolios", without_bank_f, "bank_f, 2025Q4: the portfolios"),
    (checks.SECURITIES_ADD_UP, "securities", scaled(1000), "bank_a, 2025Q4: the securities"),
    (checks.INTERBANK_FITS, "interbank", scaled(1000), "as lender add up"),
    (checks.NO_SELF_LOANS, "interbank", last_row(borrower="bank_f"), "both lender and borrower"),
    (checks.GRADE_IS_CLEAR, "grades", last_row(lgd=np.nan), "either pd_1y and lgd"),
    (checks.GRADE_HAS_PORTFOLIO, "grades", last_row(portfolio="ships"), 'grades for "ships"'),
    (checks.YIELD_IS_PLAUSIBLE, "income", scaled(0.001), "the same unit"),
    (checks.INTEREST_IS_PAID, "income", costs_with_a_minus, "which counts as income"),
    (checks.INCOME_IS_QUARTERLY, "income", year_to_date, "year to date"),
    (cautions.RATES_NOT_FLOORED, "bank_default_rates", lambda r: r.assign(floored=True), "16 quar"),
    (
        cautions.OPENING_RATES_ARE_KNOWN,
        "bank_default_rates",
        lambda r: r.assign(basis="assumed"),
        r"Set banks\.portfolios\.\w+\.opening_pd",
    ),
    (
        cautions.SCENARIO_PASSES_THE_PEAK,
        "bank_default_rates",
        lambda r: r.assign(pd=r.groupby(["bank", "portfolio"]).pd.cumsum()),
        "ends in 2029Q4 with defaults well up",
    ),
    (
        cautions.RATES_SETTLE,
        "bank_rate_coefficients",
        lambda r: r.assign(estimate=0.1),
        "a root of",
    ),
    (cautions.TWO_YEARS_OF_INCOME, "income", lambda rows: rows[-18:], "at 6 of the banks"),
    (cautions.NO_BANK_DROPS_OUT, "bank_capital", without_bank_f, "bank_f has no balance sheet"),
    (cautions.LOANS_ARE_GRADED, "grades", without_bank_f, "bank_f, 2025Q4: rating grades cover 0%"),
    (cautions.LOANS_MATCH_RETURNS, "bank_loans", scaled(1000), "in A2 or N3"),
    (cautions.NETWORK_IS_GIVEN, "interbank", lambda rows: rows[:0], "leave out contagion"),
]


@pytest.mark.parametrize(
    ("rule", "name", "spoil", "message"), FAULTS, ids=[f[0].name for f in FAULTS]
)
def test_a_rule_tells_sound_from_faulty(sound, rule, name, spoil, message):
    def check(rows):
        checks.require(rule, call(rule.measure, sound | {"rows": rows, name: rows}))

    check(sound[name])
    with pytest.raises(InputError, match=message):
        check(spoil(sound[name]))


@pytest.mark.parametrize(
    ("rule", "name", "column"),
    [
        (checks.BALANCED, "balance_sheets", "cash"),
        (checks.MATURING_FITS, "balance_sheets", "cash"),
        (checks.INCOME_IS_QUARTERLY, "income", "quarter"),
        (checks.INCOME_IS_QUARTERLY, "income", "interest_on_mortgages"),
        (checks.BANK_IS_KNOWN, "portfolios", "bank"),
        (checks.BOOK_IS_KNOWN, "portfolios", "book"),
        (checks.GRADE_HAS_PORTFOLIO, "grades", "portfolio"),
    ],
)
def test_a_blank_cell_is_not_blamed_on_something_else(sound, rule, name, column):
    examined = call(rule.measure, sound | {"rows": last_row(**{column: np.nan})(sound[name])})
    assert examined.value.between(rule.low or -np.inf, rule.high).all()


def test_a_rise_is_not_unfinished_where_only_the_horizon_ends_or_nothing_is_provided(one_bank):
    case = one_bank((0.002, 0.004, 0.008))

    def rises(**changes):
        return list(cautions.unfinished_rises(case.default_rates(**changes), case.scenarios).value)

    assert rises(front_loading=4) == pytest.approx([4])
    assert rises(front_loading=4, horizon=2) == rises(front_loading=0) == []


def test_no_rule_goes_untested():
    declared = {r.name for m in (checks, cautions) for r in vars(m).values() if isinstance(r, Rule)}
    assert declared == {fault[0].name for fault in FAULTS}


def test_the_demos_loan_books_are_those_of_its_returns(sound, world):
    returns = pd.concat([world.a2.rename(columns={"industry": "product"}), world.n3])
    latest = returns[returns.quarter == world.last_quarter].set_index(["bank", "product"])
    drawn = sound["portfolios"].groupby(["bank", "portfolio"]).drawn.sum()
    assert drawn.to_dict() == pytest.approx(latest.total_loans.to_dict())


def test_the_demos_banks_open_above_both_buffers(sound):
    assert not sound["bank_capital"].query("quarter == '2026Q1'").payout_limited.any()
