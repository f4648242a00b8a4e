import datetime
import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress import quarters
from creditstress.errors import SettingsError
from creditstress.readers import periods
from creditstress.readers.date_spellings import readings
from creditstress.readers.numbers import NumberStyle
from creditstress.settings.text import decode_settings


def numbers(cells, delimiter=",", **style):
    return NumberStyle(delimiter, **style).read([pd.Series(cells, dtype="str")])[0]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234,567.5", 1234567.5),
        ("1.234.567,5", 1234567.5),
        ("1\u202f234,5 $", 1234.5),
        ("1'234.5", 1234.5),
        ("$1,234", 1234),
        ("CAD 12", 12),
        ("(1,234.5)", -1234.5),
        ("($12)", -12),
        ("-$12", -12),
        ("−0,5", -0.5),
        ("12-", -12),
        (" +1.5E+03 ", 1500),
        ('="007"', 7),
        ("0,123", 0.123),
    ],
)
def test_a_number_in_any_spelling(cell, value):
    assert numbers([cell]).values[0] == value


@pytest.mark.parametrize(
    "cell", ["12abc", "1,23,4", "1.2.3", "inf", "1e999", "#DIV/0!", "1 23", "--1"]
)
def test_what_is_not_a_number_is_refused(cell):
    read = numbers([cell])
    assert read.unreadable[0] and math.isnan(read.values[0])


@pytest.mark.parametrize("cell", ["", "NA", "#N/A", ".", "..", "-", "nan", "n.d.", "$ -"])
def test_a_missing_value_is_never_zero(cell):
    read = numbers([cell, "1"])
    assert math.isnan(read.values[0]) and not read.unreadable[0]


def test_one_cell_settles_the_decimal_mark_of_the_others():
    assert numbers(["1,234", "1.234"], ";").ambiguous.all()
    assert list(numbers(["1,234", "1.234", "0,5"], ";").values) == [1.234, 1234, 0.5]
    assert list(numbers(["1,234", "1.234", "0.5"], ";").values) == [1234, 1.234, 0.5]
    assert list(numbers(["1.234"], ";", decimal=",").values) == [1234]
    assert list(numbers(["1.5", "2.5", "3,5"], ";").unreadable) == [False, False, True]


@given(st.floats(-1e12, 1e12), st.sampled_from(["., ", ".,,", ",; ", ",;."]))
def test_written_numbers_read_back(value, marks):
    decimal, delimiter, thousands = marks
    text = f"{value:,.2f}".translate(str.maketrans(",.", thousands + decimal))
    assert numbers([text], delimiter).values[0] == float(f"{value:.2f}")


SPELLINGS = """
2019Q4 | 2019q4 | 2019-Q4 | 2019 Q4 | 2019:Q4 | Q4 2019 | Q4-19 | 4Q19 | 4Q2019 | T4 2019 |
2019T4 | 2019:IV | 4e trimestre 2019 | Fourth quarter 2019 | 2019-12-31 | 2019-10-01 |
2019/12/31 | 31/12/2019 | 12/31/19 | 31.12.2019 | 20191231 | 201912 | 20194 | 43830 | 43830.0 |
2019-12-31 00:00:00 | 2019-12-31T00:00:00Z | Dec 2019 | déc. 2019 | Dec-19 | 31-Dec-2019 |
December 31, 2019 | 1er octobre 2019 | 2019-12 | 2019M12 | 12/2019 | 10/1/2019
"""


@pytest.mark.parametrize("text", [text.strip() for text in SPELLINGS.split("|")])
def test_every_spelling_of_a_quarter(text):
    assert quarters.containing(periods.read_periods([text])[text].day) == "2019Q4"


@pytest.mark.parametrize(
    "text",
    ["2019Q5", "2019Q0", "2019", "2019-4", "2019.4", "2019-02-30", "Q4", "4.4E+00", "$2019.05"],
)
def test_what_is_no_quarter(text):
    assert "not a quarter" in periods.read_periods([text])[text]


def test_day_and_month_are_told_apart_by_the_column_or_not_at_all():
    def month(*texts, order=None):
        period = periods.read_periods(texts, order)[texts[0]]
        return period if isinstance(period, str) else period.day.month

    assert "date_order" in month("03/04/2024")
    assert "date_order" in month("01/02/2024", "01/03/2024")
    assert "date_order" in month("03/04/2024", "13/04/2024", "04/13/2024")
    assert month("03/04/2024", "31/03/2024") == 4
    assert month("03/04/2024", "03/31/2024") == 3
    assert month("03/04/2024", order="mdy") == 3
    assert month("2/1/1959", "3/1/1959", "2/1/1960") == 2
    assert "declared" in month("31/03/2024", order="mdy")


@pytest.mark.parametrize(
    ("year_end", "fiscal", "as_of", "calendar"),
    [
        (10, "2026Q1", "2026-01-31", "2025Q4"),
        (10, "2026Q4", "2026-10-31", "2026Q3"),
        (3, "2026Q1", "2025-06-30", "2025Q2"),
        (11, "2026Q1", "2026-02-28", "2026Q1"),
        (12, "2026Q2", "2026-06-30", "2026Q2"),
    ],
)
def test_fiscal_quarters(year_end, fiscal, as_of, calendar):
    day = periods.as_of(readings(fiscal)[0], year_end)
    assert (day, periods.nearest_quarter(day)) == (datetime.date.fromisoformat(as_of), calendar)


@given(st.text("0123456789QT-/.: ²٣ⅣFYdec", max_size=14))
def test_no_text_crashes_the_parsers(text):
    assert set(periods.read_periods([text])) <= {text}
    assert not math.isinf(numbers([text], ";").values[0])


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "mac_roman", "cp850"],
)
def test_settings_in_any_encoding(encoding):
    data = '[project]\r\nname\u00a0= "Société générale"\r'.encode(encoding)
    assert decode_settings(data, "s.toml") == '[project]\nname = "Société générale"\n'


def test_settings_in_an_unknown_code_page_are_refused():
    with pytest.raises(SettingsError, match=r"s\.toml, line 2"):
        decode_settings('[project]\nname = "Банки"'.encode("cp1251"), "s.toml")
