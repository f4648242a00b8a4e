import numpy as np
import pandas as pd
import pytest

from assets.what_if.history import Worst, worst_of
from assets.what_if.levers import Start, positions, roles_by_series
from creditstress import quarters
from creditstress.errors import InputError

AHEAD = quarters.span("2020Q1", "2021Q2")
PATH = pd.DataFrame(
    {
        "jobless": [6, 8, 9, 7, 6, 5],
        "homes": [90, 80, 90, 100, 105, 110],
        "growth": [-4, -8, 2, 4, 4, 4],
        "gap": [-1, -3, -2, -1, np.nan, np.nan],
    },
    AHEAD,
    dtype=float,
)
HISTORY = pd.DataFrame({"jobless": 5.0, "homes": 100.0, "growth": 3.0, "gap": 0.0}, ["2019Q4"])
ROLES = {"jobless": "unemployment", "homes": "house_prices", "growth": "output_growth"}
START = Start(PATH, PATH, HISTORY, None, ROLES)


def output(path):
    return ((1 + path["growth"] / 100) ** 0.25).cumprod().tolist()


def test_twice_as_deep_doubles_a_rise_and_squares_a_fall():
    deep = START.reshaped(2, 0)
    assert list(deep["jobless"]) == pytest.approx([7, 11, 13, 9, 7, 5])
    assert list(deep["homes"]) == pytest.approx([81, 64, 81, 100, 110, 120])
    assert list(deep["gap"]) == pytest.approx([-2, -6, -4, -2, np.nan, np.nan], nan_ok=True)
    assert min(output(deep)) == pytest.approx(min(output(PATH)) ** 2)


def test_no_depth_is_the_baseline_or_else_a_standstill():
    assert START.reshaped(0, 0).iloc[1].tolist() == pytest.approx([5, 100, 0, 0])
    baseline = PATH * 0.5 + 2
    pd.testing.assert_frame_equal(
        Start(PATH, PATH, HISTORY, baseline, ROLES).reshaped(0, 0), baseline
    )
    assert not Start(PATH, PATH, HISTORY, PATH, ROLES).has_gap


def test_each_series_stays_longer_or_less_long_at_its_own_worst():
    longer, shorter = START.reshaped(1, 2), START.reshaped(1, -1)
    assert list(longer["jobless"]) == pytest.approx([6, 8, 9, 9, 9, 7])
    assert list(longer["homes"]) == pytest.approx([90, 80, 80, 80, 90, 100])
    assert list(longer["growth"]) == pytest.approx([-4, -8, 0, 0, 2, 4], abs=1e-9)
    assert list(shorter["jobless"]) == pytest.approx([6, 8, 9, 6, 5, 5])


def test_a_shift_builds_up_over_a_year_and_moves_only_its_own_series():
    moved = START.shifted(PATH, {"unemployment": 2, "house_prices": -20, "rates": 1, "lgd": 2})
    assert list(moved) == ["jobless", "homes"]
    assert list(moved["jobless"] - PATH["jobless"]) == [0.5, 1, 1.5, 2, 2, 2]
    assert list(moved["homes"] / PATH["homes"]) == pytest.approx([0.95, 0.9, 0.85, 0.8, 0.8, 0.8])
    assert START.shifted(PATH / 3, {"unemployment": -3})["jobless"].min() == 0.1


def test_kin_of_a_role_move_with_it():
    names = "house_prices real_house_prices yield_5y mortgage_rate policy_rate_gap dividend_yield"
    macro = pd.DataFrame({"series": [*names.split(), "exchange_rate", "v1"], "value": 3.0})
    assert roles_by_series(macro, {"unemployment": "v1"}) == {
        "house_prices": "house_prices",
        "real_house_prices": "real_house_prices",
        "yield_5y": "short_rate",
        "mortgage_rate": "short_rate",
        "v1": "unemployment",
    }


@pytest.mark.parametrize("given", [{"depth": "nan"}, {"depth": "9"}, {"length": "1.5"}, {"x": "1"}])
def test_a_position_off_the_scale_is_refused(given):
    assert positions({"depth": "1", "lgd": "1.5", "rates": "0"}) == {"lgd": 1.5}
    with pytest.raises(InputError):
        positions(given)


def test_the_worst_of_history_spans_no_gap_and_owns_up_to_the_record_s_start():
    past = pd.Series([9, np.nan, 4, 5, 1, 2], AHEAD)
    assert worst_of(past) == Worst(9, "2020Q1, where the record begins")
    assert worst_of(past, over=2) == Worst(9, "2020Q3 to 2020Q4")
    assert worst_of(past, lowest=True) == Worst(1, "2021Q1")
    assert worst_of(past, over=5) is None
