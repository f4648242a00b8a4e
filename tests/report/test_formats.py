import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress.report import formats
from creditstress.report.blocks import Listing
from creditstress.report.charts import COLOURS, Band, Chart, ChartData, Series, colours_of
from creditstress.report.markup import Writer


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (formats.percent(0.01624), "1.62%"),
        (formats.percent(0.0000412), "0.0041%"),
        (formats.points(-1e-9), "0.000"),
        (formats.points(-0.00125), "−0.125"),
        (formats.number(1234567.8), "1,234,568"),
        (formats.number(9.9996), "10.0"),
        (formats.number(-0.0), "0"),
        (formats.coefficient(-7.46e-6), "−7.5e−06"),
        (formats.amount(110_985, "CAD millions"), "CAD 111 billion"),
        (formats.amount(999.7, "USD thousands"), "USD 1.00 million"),
        (formats.amount(1234.5, "dollars"), "1,234 dollars"),
        (formats.listed(list("abcdef")), "a, b, c and 3 more"),
        (formats.stars(0.03) + formats.stars(float("nan")), "**"),
    ],
)
def test_how_things_are_written(written, expected):
    assert written == expected


@given(st.floats(-1e15, 1e15, allow_subnormal=False))
def test_a_written_number_reads_back(value):
    read = float(formats.number(value).replace("−", "-").replace(",", ""))
    assert read == pytest.approx(value, rel=5.1e-3, abs=0)


def test_a_missing_value_is_a_dash_and_never_zero():
    rows = pd.DataFrame(
        {"a": [np.nan, 0.5], "b": pd.array([None, 1200], "Int64"), "c": [None, "x"]}
    )
    assert Writer.cells(Listing("", rows)) == (
        [False, False, True],
        [("–", "–", "–"), ("0.500", "1,200", "x")],
    )


def test_charts_scale_fractions_keep_gaps_and_share_arrays():
    data = ChartData()
    chart = Chart("", "% per quarter", [Series("a", ["2020Q1", "2020Q2"], [0.0123456, np.nan])])
    assert [data.add(chart, {"a": "#000"}) for _ in range(2)] == [0, 1]
    assert data.arrays == [("2020Q1", "2020Q2"), [1.235, None]]


def test_a_scenario_keeps_its_colour_and_others_avoid_it():
    marks = [Series("other", [], []), Series("Baseline", [], []), Band("range", [], [], [])]
    assert colours_of(marks, {"Baseline": "blue"}) == {
        "other": COLOURS["red"],
        "Baseline": COLOURS["blue"],
        "range": COLOURS["blue"],
    }
