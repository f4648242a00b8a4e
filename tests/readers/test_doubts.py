"""Where a file can be read in two ways it is refused, and the remedy as printed reads it right."""

import datetime
import io
import re
import tomllib

import pandas as pd
import pytest

from creditstress.tables.feeds import A2, ANCHORS, MACRO, RAPID2, SCENARIOS

HEADER = "quarter,bank,industry,total_loans,impaired_loans"
YEAR = ["2019Q1", "2019Q2", "2019Q3", "2019Q4"]


def pasted(message, remedy):
    assert remedy in message
    return tomllib.loads(remedy)


@pytest.mark.parametrize("feed", [MACRO, A2], ids=["series", "return"])
@pytest.mark.parametrize(
    ("dates", "remedy", "expected"),
    [
        ("21550 21640 21731 21823", 'day_numbers = "stata"', YEAR),
        ("17897 17987 18078 18170", 'day_numbers = "unix"', YEAR),
        ("42093 42184 42276 42368", 'day_numbers = "excel_1904"', YEAR),
        ("201901 201902 201903 201904", 'date_order = "yq"', YEAR),
        ("2019-01 2019-02 2019-03 2019-04", 'date_order = "yq"', YEAR),
        ("1/2019 2/2019 3/2019 4/2019", 'date_order = "yq"', YEAR),
        ("2019.1 2019.2 2019.3 2019.4", 'date_order = "yq"', YEAR),
        ("19-03-31 19-06-30 19-09-30 19-12-31", 'date_order = "ymd"', YEAR),
        ("Q3-49 Q4-49 Q1-50", "first_year = 1947", ["1949Q3", "1949Q4", "1950Q1"]),
    ],
)
def test_dates_with_two_readings(read, feed, dates, remedy, expected):
    header, rest = ("date,x", "1") if feed is MACRO else (HEADER, "b,x,10,1")
    content = "\n".join([header, *(f"{date},{rest}" for date in dates.split())])
    source = pasted(read(feed, content).errors[0], remedy)
    result = read(feed, content, **source)
    assert [row[0] for row in result.values] == expected and not result.said("warning")


def test_what_a_date_rests_on_is_said(read):
    serial = read(MACRO, "date,x\n43738,1\n43830,2")
    assert list(serial.series("x")) == YEAR[2:] and "serial" in serial.said("warning")[0]
    assert "2047" in read(MACRO, "date,x\nQ1-47,1\nQ2-47,2").said("warning")[0]
    read(MACRO, "date,x\n31-Mar,1\n30-Jun,2").refuses(2, "without its year")
    read(MACRO, "year,period,x\n2019,1,1\n2019,2,2\n2019,3,3").refuses(2, "date_order")
    cycle = "".join(f"\n{year},{q},1" for year in (2018, 2019) for q in (1, 2, 3, 4))
    assert len(read(MACRO, "year,period,x" + cycle).series("x")) == 8


@pytest.mark.parametrize(
    ("feed", "header", "rest"),
    [(SCENARIOS, "start,end,x", "1"), (A2, HEADER.replace("quarter", "date,period"), "b,x,10,1")],
)
def test_two_columns_of_dates(read, feed, header, rest):
    content = f"{header}\n2019-06-30,2019-09-30,{rest}\n2019-09-30,2019-12-31,{rest}"
    remedy = f'columns = {{ quarter = "{header.split(",")[1]}" }}'
    result = read(feed, content, **pasted(read(feed, content).errors[0], remedy))
    assert list(result.rows["quarter"]) == YEAR[2:] and not result.said("warning")


def test_a_column_has_one_scale(read):
    def series(*cells):
        return read(MACRO, "quarter,x" + "".join(map("\n{},{}".format, YEAR, cells)))

    series("5.1%", "5.2%", "0.053", "0.054").refuses(2, "different scales")
    assert list(series("(5.1%)", "5.2", "5.3", "5.4").series("x").values()) == [-5.1, 5.2, 5.3, 5.4]
    assert "4: x goes from 5.2 to 0.053" in series(5.1, 5.2, 0.053, 0.054).said("warning")[0]
    assert "different scales" in series("0.2%", "0.3%", -0.08, 0.05).said("warning")[0]
    assert not series(5.1, 0.05, -2, 3).said("warning")
    read(ANCHORS, "quarter,segment,pd\n2019Q3,a,0.5%\n2019Q4,a,0.6").refuses(2, "different scales")
    loans = "".join(map("\n{},b,x,{},1".format, YEAR, (510, 520, 530_000, 540_000)))
    assert "4: total_loans goes" in read(A2, HEADER + loans).said("warning")[0]
    long = "quarter,series,value,unit\n2019Q3,x,900,millions\n2019Q4,x,1,billions"
    read(MACRO, long).refuses(None, "more than one unit")
    scaled = f"{HEADER},unit\n2019Q4,a,x,900,1,thousands\n2019Q4,b,x,2,1,millions"
    read(A2, scaled).refuses(None, "different scales")


def test_a_row_of_units_is_obeyed(read):
    assert read(ANCHORS, "quarter,segment,pd\n,,%\n2019Q4,a,0.05").values[0][2] == 0.0005
    content = f"{HEADER}\n,,,$000,$000\n2019Q4,b,x,10,1"
    read(A2, content).refuses(None, "$000")
    assert read(A2, content, unit="thousands").values[0][3] == 10_000


@pytest.mark.parametrize("blank", ["N/A", "#N/A", "n.d.", "NULL", "..", "-", ":", "unknown"])
def test_no_value_is_spelled_alike_in_every_type_of_column(read, blank):
    content = f"{HEADER}\n{blank},{blank},{blank},{blank},1"
    assert read(A2, content, missing=["Unknown"]).values == [(None, None, None, None, 1)]
    loans = "quarter,bank,loan_id,industry,outstanding,pd_1y,defaulted\n2019Q4,b,{},x,5,0.01,{}"
    assert read(RAPID2, loans.format(1, blank), missing=["Unknown"]).values[0][3] == 1
    read(RAPID2, loans.format(blank, 0), missing=["Unknown"]).refuses(2, "loan_id has no value")


def test_a_bank_may_be_called_na(read):
    result = read(A2, f"{HEADER}\n2019Q4,NA,NA,10,1")
    assert result.values == [("2019Q4", "NA", None, 10, 1)] and "NA" in result.said("warning")[0]


ROWS = [HEADER.split(","), ["2019Q4", 7, "mining", 1_234_000, 5], ["2019Q4", 7, "x", 2000, 6]]


def with_cell(xlsx, place, value):
    return xlsx({"S": ROWS}, lambda book: book["S"].__setitem__(place, value))


@pytest.mark.parametrize("place", ["A3", "B3", "E3"])
@pytest.mark.parametrize(("cell", "words"), [("=D3/2", "without its result"), ("#REF!", "error")])
def test_a_cell_that_excel_did_not_work_out(read, xlsx, place, cell, words):
    read(A2, with_cell(xlsx, place, cell), "a.xlsx").refuses(3, words)


def test_formulas_with_and_without_results(read):
    import xlsxwriter

    def book(**result):
        with xlsxwriter.Workbook(data := io.BytesIO()) as workbook:
            sheet = workbook.add_worksheet()
            sheet.write_row(0, 0, ["quarter", "x", "y"])
            sheet.write_row(1, 0, ["2019Q4", 2])
            sheet.write_formula(1, 2, "=B2*2", **result)
        return data.getvalue()

    read(SCENARIOS, book(), "a.xlsx").refuses(2, "y", "without its result")
    assert read(MACRO, book(value=4), "a.xlsx").series("y") == {"2019Q4": 4}
    failed = book(value="#DIV/0!")
    source = pasted(read(MACRO, failed, "a.xlsx").errors[0], 'missing = ["#DIV/0!"]')
    assert read(MACRO, failed, "a.xlsx", **source).values == [("2019Q4", "x", 2)]


def test_hidden_rows(read, xlsx):
    def hide(book):
        book["S"].row_dimensions[2].hidden = True

    content = xlsx({"S": ROWS}, hide)
    [error] = read(A2, content, "a.xlsx").errors
    for choice, count in (("read", 2), ("skip", 1)):
        source = pasted(error, f'hidden_rows = "{choice}"')
        assert len(read(A2, content, "a.xlsx", **source).values) == count
    series = read(
        MACRO, xlsx({"S": [["quarter", "x"], ["2019Q3", 1], ["2019Q4", 2]]}, hide), "a.xlsx"
    )
    assert len(series.values) == 2 and "hidden row" in series.said("warning")[0]


@pytest.mark.parametrize("number_format", ["#,##0,", '0.0,"k"', "#,##0,_);(#,##0,)"])
def test_a_format_that_shows_thousands(read, xlsx, number_format):
    content = xlsx(
        {"S": ROWS}, lambda book: setattr(book["S"]["D2"], "number_format", number_format)
    )
    [error] = read(A2, content, "a.xlsx").errors
    picked = {"constants": {"scenario": "s"}, "where": {"industry": "mining"}}
    read(SCENARIOS, content, "a.xlsx", **picked).refuses(2, "scales it")
    for choice, value in (("stored", 1_234_000), ("shown", 1234)):
        source = pasted(error, f'scaled_numbers = "{choice}"')
        assert read(A2, content, "a.xlsx", **source).values[0][3] == value


def test_day_numbers_in_a_workbook_from_1904(read, xlsx):
    rows = [["date", "x"], [42276, 1], [42368, 2]]
    content = xlsx({"S": rows}, lambda book: setattr(book, "epoch", datetime.datetime(1904, 1, 1)))
    assert list(read(MACRO, content, "a.xlsx").series("x")) == YEAR[2:]


def test_merged_labels_are_shared_and_merged_amounts_are_not(read, xlsx):
    def merged(cells):
        return read(A2, xlsx({"S": ROWS}, lambda book: book["S"].merge_cells(cells)), "a.xlsx")

    assert [row[1] for row in merged("B2:B3").values] == ["7", "7"]
    merged("E2:E3").refuses(2, "impaired_loans", "merged")


def test_old_excel_has_the_same_doubts(read):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("S")
    for i, row in enumerate(ROWS):
        for j, value in enumerate(row[:4] if i == 2 else row):
            sheet.write(i, j, value, xlwt.easyxf(num_format_str="#,##0," if j == 3 else "General"))
    sheet.row(2).set_cell_error(4, "#REF!")
    sheet.row(1).hidden = True
    book.save(data := io.BytesIO())
    result = read(A2, data.getvalue(), "a.xls")
    for row, words in ((2, "hidden"), (2, "scales it"), (3, "#REF!")):
        result.refuses(row, words)


def test_a_stray_cell_is_refused_before_the_sheet_is_loaded(read, xlsx):
    content = with_cell(xlsx, "E1048576", "x")
    read(A2, content, "a.xlsx").refuses(None, "row 1,048,576", "stray")
    both = xlsx({"S": ROWS, "Other": []}, lambda book: book["Other"].cell(1_048_576, 5, 1))
    assert len(read(A2, both, "a.xlsx", sheet="S").values) == 2


@pytest.mark.parametrize(
    ("early", "late", "change"),
    [("MS", "B", "monthly to daily"), ("QS", "MS", "quarterly to monthly"), ("W", "MS", "weekly")],
)
def test_a_series_that_changes_frequency_keeps_every_quarter(read, early, late, change):
    days = [
        *pd.date_range("2016", "2018-12-31", freq=early),
        *pd.date_range("2019", "2019-12-31", freq=late),
    ]
    content = "date,x" + "".join(f"\n{day.date()},{day.year + day.quarter / 4}" for day in days)
    result = read(MACRO, content)
    assert result.series("x") == {
        f"{y}Q{q}": y + q / 4 for y in range(2016, 2020) for q in (1, 2, 3, 4)
    }
    assert re.search(change, result.said("warning")[0])


def test_years_are_not_taken_for_first_quarters(read):
    days = [*pd.date_range("2015", "2018", freq="YS"), *pd.date_range("2019", "2019-12", freq="QS")]
    result = read(MACRO, "date,x" + "".join(f"\n{day.date()},1" for day in days))
    assert list(result.series("x")) == YEAR and "annual" in result.said("warning")[0]
