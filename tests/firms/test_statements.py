import numpy as np
import pytest

from creditstress.errors import ModelError, SettingsError
from creditstress.firms.statements import is_estimable, is_scorable, portfolio_of, sample_account
from creditstress.settings.firms import FirmSample

NAN = np.nan


def test_amounts_and_ratios_give_the_same_statement(statements):
    amounts = statements(
        total_assets=[200],
        operating_profit=10,
        interest_expense=4,
        debt=80,
        current_assets=90,
        current_liabilities=60,
        sales=250,
    )
    common = {"roa": [0.05], "leverage": 0.4, "current_ratio": 1.5, "profit_margin": 0.04}
    expected = [0.05, 0.4, 0.02, 2.5, 1.5, 0.04]
    names = [
        "roa",
        "leverage",
        "interest_burden",
        "interest_cover",
        "current_ratio",
        "profit_margin",
    ]
    for made in (
        amounts,
        statements(**common, borrowing_rate=0.05),
        statements(**common, interest_cover=2.5),
    ):
        assert made[names].iloc[0].tolist() == pytest.approx(expected)


def test_no_debt_or_no_interest_is_a_zero_burden_with_a_finite_cover(statements):
    made = statements(
        total_assets=100, operating_profit=5, debt=[0, 30, 0, 30], interest_expense=[NAN, 0, 1, NAN]
    )
    np.testing.assert_allclose(made.interest_burden, [0, 0, 0.01, NAN])
    np.testing.assert_allclose(made.interest_cover, [50, 50, 5, NAN])


def test_a_cover_or_a_profit_of_zero_does_not_tell_the_interest(statements):
    made = statements(roa=[0.0, 0.0, 0.1], interest_cover=[0.0, 2.0, 0.0], leverage=0.5)
    assert made.interest_burden.isna().all()


def test_no_current_liabilities_is_the_highest_liquidity(statements):
    made = statements(current_assets=[5, 0, 0], current_liabilities=[0, 5, 0])
    np.testing.assert_allclose(made.current_ratio, [100, 0.01, NAN])


def test_each_sample_rule(statements):
    cases = [
        ("a", 2018, "retail", True, 50, 0.3, "used"),
        ("a", 2019, "retail", False, 50, 0.3, "after_default"),
        ("b", 2019, "government", False, 50, 0.3, "excluded_industry"),
        ("c", 2019, "retail", False, 5, 0.3, "small_firm"),
        ("d", 2019, "retail", False, 6, 0.3, "used"),
        ("e", 2019, "real_estate", False, 1, 0.3, "used"),
        ("f", 2019, "retail", False, NAN, 0.3, "used"),
        ("g", 2019, "retail", False, 50, -0.3, "impossible_value"),
        ("h", 2010, "retail", False, 50, 0.3, "outside_window"),
        ("i", 2019, "retail", None, 50, 0.3, "outcome_not_known"),
    ]
    names = ("firm", "year", "industry", "defaulted", "employees", "leverage")
    *columns, expected = zip(*cases, strict=True)
    made = statements(FirmSample(first_year=2011), **dict(zip(names, columns, strict=True)))
    assert tuple(made.status) == expected
    assert list(made.firm[is_scorable(made, ["leverage"])]) == list("adefhi")
    assert "a" not in set(portfolio_of(made, None).firm)


def test_a_cover_whose_sign_contradicts_the_profit_is_impossible(statements):
    assert statements(roa=[0.1], interest_cover=-2).status[0] == "impossible_value"


def test_the_account_counts_every_statement_once_with_its_default_rate(statements):
    made = statements(
        roa=[0.1, 0.1, 0.1, NAN, NAN, 0.1, 0.1],
        leverage=[0.5, 0.5, 0.5, NAN, 0.5, NAN, 0.5],
        defaulted=[False, False, True, True, True, False, None],
    )
    account = sample_account(made, ["roa", "leverage"]).set_index("status")
    counts = {"used": 3, "missing_roa": 2, "missing_leverage": 1, "outcome_not_known": 1}
    assert account.statements.to_dict() == counts
    np.testing.assert_allclose(account.default_rate[list(counts)], [1 / 3, 1, 0, NAN])


@pytest.mark.parametrize("flags", [[False, False], [True, None]])
def test_one_outcome_is_not_enough(statements, flags):
    with pytest.raises(ModelError, match="needs both outcomes"):
        is_estimable(statements(roa=0.1, defaulted=flags), ["roa"])


def test_a_ratio_that_no_statement_has_is_named_with_its_sources(statements):
    with pytest.raises(ModelError, match="current_assets and current_liabilities"):
        is_estimable(statements(roa=[0.1]), ["roa", "current_ratio"])


def test_misspelt_settings_are_refused(statements):
    with pytest.raises(SettingsError, match='Did you mean "retail"'):
        statements(FirmSample(excluded_industries=("retial",)), roa=[0.1])
    with pytest.raises(SettingsError, match="no statement of it"):
        portfolio_of(statements(roa=[0.1]), 2007)
