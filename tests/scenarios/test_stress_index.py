import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import rankdata

from creditstress.errors import InputError, SettingsError
from creditstress.scenarios.stress_index import indicator, percentiles, stress_index
from creditstress.scenarios.variables import var_variables

MARKETS = {
    "equity": [
        {"series": "gdp", "measure": "drawdown"},
        {"series": "gdp", "measure": "volatility"},
    ],
    "bonds": [{"series": "rate", "minus": "stress", "measure": "rise"}],
}


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ("level", 6),
        ("drawdown", 0.25),
        ("rise", 4),
        ("volatility", np.log(2 * 4 * 4 / 3) / 3),
        ("rate_volatility", (2 + 6 + 2) / 3),
    ],
)
def test_indicators_by_hand(measure, expected):
    assert indicator(pd.Series([4.0, 2, 8, 6]), measure).iloc[-1] == pytest.approx(expected)


def test_a_peak_is_forgotten_after_two_years():
    drawdown = indicator(pd.Series([2.0] + [1.0] * 30), "drawdown")
    assert list(drawdown[24:26]) == [0.5, 0]


def test_percentiles_are_mid_ranks():
    values = np.random.default_rng(0).integers(8, size=50).astype(float)
    assert percentiles(values, np.ones(50, bool)) == pytest.approx((rankdata(values) - 0.5) / 50)


def test_the_index_matches_pandas_exponential_weights():
    data = np.random.default_rng(0).normal(size=(200, 2)).cumsum(axis=0)
    a, b = (pd.Series((rankdata(column) - 0.5) / 200) for column in data.T)

    def moment(x, y):
        return ((x - 0.5) * (y - 0.5)).ewm(alpha=0.15, adjust=False).mean()

    correlation = moment(a, b) / np.sqrt(moment(a, a) * moment(b, b))
    index = stress_index([data[:, :1], data[:, 1:]], np.ones(200, bool))
    expected = (a**2 + b**2 + 2 * correlation * a * b) / 4
    assert index[120:] == pytest.approx(expected[120:], abs=1e-5)


def test_the_same_stress_counts_for_more_when_markets_have_moved_together():
    one = np.r_[np.random.default_rng(0).normal(size=120), 1.0][:, None]
    opposite = np.vstack([-one[:-1], one[-1:]])
    together, apart = (stress_index([one, two], np.ones(121, bool)) for two in (one, opposite))
    assert together[-1] > 1.5 * apart[-1]


@given(arrays(float, (30, 3), elements=st.integers(-5, 5).map(float)), st.integers(5, 30))
def test_the_index_lies_in_the_unit_interval_whatever_the_units(data, known):
    reference = np.arange(30) < known
    index = stress_index([data[:, :2], data[:, 2:]], reference)
    assert ((index >= 0) & (index <= 1)).all()
    assert stress_index([np.exp(data[:, :2]), 100 * data[:, 2:]], reference) == pytest.approx(index)


def test_with_a_fixed_end_new_months_do_not_revise_the_index(lab):
    model = lab.model(domestic={"stress": "built", "markets": MARKETS}, end="2010-12")
    early, late = (
        var_variables(lab.long(data), model).query("variable == 'built'").level.to_numpy()
        for data in (lab.monthly.loc[:"2012-06"], lab.monthly)
    )
    assert len(late) == 477
    assert (early == late[: len(early)]).all()


def test_transforms_and_spreads(lab):
    variables = {
        "gdp": {"transform": "growth"},
        "change": {"series": "RATE", "transform": "difference"},
        "spread": {"series": "rate", "minus": "stress"},
    }
    rows = var_variables(lab.long(lab.monthly), lab.model(domestic={"variables": variables}))
    found = rows[rows.month == "2019-12"].set_index("variable").value
    before, now = lab.monthly.iloc[-2], lab.monthly.iloc[-1]
    expected = [100 * np.log(now.gdp / before.gdp), now.rate - before.rate, now.rate - now.stress]
    assert list(found[list(variables)]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("rate", np.nan, '"rate" has no value for 1999-04'),
        ("gdp", -99.999, "needs positive values, but 1999-04 has -99.999"),
    ],
)
def test_a_gap_or_an_impossible_value_is_named_unless_long_before_the_start(
    lab, column, value, message
):
    monthly = lab.monthly.copy()
    monthly.loc["1999-04", column] = value
    with pytest.raises(InputError, match=message):
        var_variables(lab.long(monthly), lab.model())
    rows = var_variables(lab.long(monthly), lab.model(start="2004-01"))
    assert np.isfinite(rows[rows.month >= "2003-01"].value).all()


def test_a_missing_series_gets_a_suggestion(lab):
    with pytest.raises(SettingsError, match='Did you mean "rates"'):
        var_variables(lab.long(lab.monthly.rename(columns={"rate": "rates"})), lab.model())


def test_a_gap_outside_the_months_that_all_series_share_does_no_harm(lab):
    monthly = lab.monthly.assign(gdp=lab.monthly.gdp["1990-01":"2015-12"])
    monthly.loc[["1985-06", "2018-06"], "rate"] = np.nan
    rows = var_variables(lab.long(monthly), lab.model()).query("variable == 'rate'")
    assert (rows.month.min(), rows.month.max()) == ("1985-07", "2018-05")
