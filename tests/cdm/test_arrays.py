"""The quick reshapings give what pandas' own would."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress.cdm.reconciliation import origins
from creditstress.scenario_arrays import by_quarter

CELLS = st.tuples(st.sampled_from(["1999Q4", "2000Q1", "2001Q3"]), st.sampled_from("aBé"))


@given(st.dictionaries(CELLS, st.floats(), min_size=1))
def test_by_quarter_is_pivot(cells):
    long = pd.DataFrame([(*key, v) for key, v in cells.items()], columns=["quarter", "name", "x"])
    expected = long.pivot(index="quarter", columns="name", values="x")
    pd.testing.assert_frame_equal(by_quarter(long, "name", "x"), expected, check_exact=True)


def test_a_value_given_twice_is_not_overwritten():
    long = pd.DataFrame({"quarter": "2000Q1", "name": "a", "value": np.array([1.0, 2.0])})
    with pytest.raises(ValueError, match="duplicate"):
        by_quarter(long, "name")


@pytest.mark.parametrize("dtype", ["str", "category"])
def test_each_scenario_has_its_own_origin(dtype):
    rows = [("late", "2001Q2"), ("early", "2000Q3"), ("late", "2001Q1"), ("early", "2000Q2")]
    found = origins(pd.DataFrame(rows, columns=["scenario", "quarter"], dtype=dtype))
    assert found.to_numpy().tolist() == [["early", "2000Q1"], ["late", "2000Q4"]]
