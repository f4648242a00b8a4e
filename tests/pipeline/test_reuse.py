"""Work that is kept from one scenario to the next is never stale."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from creditstress.reuse import reusable, reusing


@dataclass
class Start:
    rate: float
    rows: pd.DataFrame


def start(rate=np.nan, values=(1.0, np.nan), column="x"):
    return Start(float(rate), pd.DataFrame({column: list(values)}))


@pytest.fixture
def numbered():
    """Gives the number of times that it has been worked out."""
    calls = []
    return reusable(lambda *arguments: calls.append(arguments) or len(calls))


def test_equal_arguments_are_worked_on_once(numbered):
    with reusing():
        assert [numbered(start(), 1), numbered(start(), 1)] == [1, 1]


@pytest.mark.parametrize(
    "other",
    [
        (start(rate=0), 1),
        (start(values=(1.0, 0.0)), 1),
        (start(values=(1 + 1e-15, np.nan)), 1),
        (start(column="y"), 1),
        (start(), 2),
        (start(), True),
        (start(),),
    ],
)
def test_any_difference_is_worked_on_anew(numbered, other):
    with reusing():
        assert [numbered(start(), 1), numbered(*other), numbered(start(), 1)] == [1, 2, 3]


def test_a_result_lasts_only_as_long_as_it_is_asked_to(numbered):
    assert [numbered(), numbered()] == [1, 2]
    for expected in (3, 4):
        with reusing():
            assert numbered() == expected
    kept = {}
    for _ in range(2):
        with reusing(kept):
            assert numbered() == 5


def test_a_failure_leaves_no_result_behind():
    inverse = reusable(lambda x: 1 / x)
    with reusing():
        assert inverse(2) == 0.5
        for _ in range(2):
            with pytest.raises(ZeroDivisionError):
                inverse(0)
