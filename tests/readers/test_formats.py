import datetime
import gzip
import io

import pandas as pd
import pytest

from creditstress.readers import limits
from creditstress.readers.formats import delimited
from creditstress.tables.feeds import A2, ANCHORS, MACRO
from creditstress.tables.schema import Column, Table

HEADER = "quarter,bank,industry,total_loans,impaired_loans"
CLEAN = f"{HEADER}\n2019Q3,Société,mining,1200.5,12\n2019Q4,Société,retail_trade,3400000,34.25\n"
EXPECTED = [
    ("2019Q3", "Société", "mining", 1200.5, 12),
    ("2019Q4", "Société", "retail_trade", 3400000, 34.25),
]
CELLS = [HEADER.split(","), *map(list, EXPECTED)]
FRENCH = (
    "Prêts non hypothécaires, toutes les banques\r\n\r\n"
    "Trimestre;Banque;Secteur d'activité;Prêts totaux;Prêts douteux\r\n"
    "T3 2019;Société;Mines;1\u00a0200,5;12\r\n;;;;\r\n"
    "T4 2019;Société;COMMERCE DE DÉTAIL;3\u00a0400\u00a0000;34,25\r\n"
    "Total;;;3\u00a0401\u00a0200,5;46,25\r\nSource : BSIF, 2020\r\n"
)
FORMS = {
    "clean": CLEAN,
    "marked": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "macintosh": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "bars": CLEAN.replace(",", " | "),
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "capitals": CLEAN.replace(HEADER, "QUARTER, Bank,Industry,Total Loans ($),ImpairedLoans"),
    "thousands": CLEAN.replace("3400000", '"3,400,000"').replace("\n", ",,\n"),
    "two files joined": CLEAN.replace("2019Q4", f"{HEADER}\n2019Q4"),
    "french": FRENCH.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "row per measure": "quarter,bank,industry,measure,value\n"
    "2019Q3,Société,mining,total_loans,1200.5\n"
    "2019Q3,Société,mining,Impaired loans,12\n2019Q4,Société,retail_trade,total_loans,3400000\n"
    "2019Q4,Société,retail_trade,Impaired loans,34.25\n",
    "across": "bank,industry,what,Q3 2019,Q4 2019\nSociété,mining,total_loans,1200.5,\n"
    "Société,mining,impaired_loans,12,\nSociété,retail_trade,total_loans,,3400000\n"
    "Société,retail_trade,impaired_loans,,34.25\n",
    "across, two header rows": ",,2019Q3,,2019Q4,\nbank,industry,total_loans,impaired_loans,"
    "total_loans,impaired_loans\nSociété,mining,1200.5,12,,\nSociété,retail_trade,,,3400000,34.25\n",
    "across, joint headings": "bank,industry,total_loans_2019Q3,impaired_loans_2019Q3,"
    "2019Q4 total loans,2019Q4 impaired loans\nSociété,mining,1200.5,12,,\n"
    "Société,retail_trade,,,3400000,34.25\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(read, form):
    result = read(A2, FORMS[form])
    assert result.values == EXPECTED
    assert result.said("understood") and not result.said("warning")


def test_rows_are_numbered_as_an_editor_shows_them(read):
    assert list(read(A2, FRENCH).rows["row"]) == [4, 6]


def test_a_workbook_with_a_cover_dates_and_merged_cells(read, xlsx):
    rows = [["A2"], [], *([None, *row] for row in CELLS)]
    rows[3][1], rows[4][1] = datetime.date(2019, 9, 30), 43830

    def edit(book):
        book["A2"].merge_cells("C4:C5")
        book["Old"].sheet_state = "hidden"

    result = read(A2, xlsx({"Cover": [["Read me"]], "A2": rows, "Old": CELLS}, edit), "a.XLSX")
    assert result.values == EXPECTED
    assert result.rows[["sheet", "row"]].to_numpy().tolist() == [["A2", 4], ["A2", 5]]
    assert "Old" in result.said("warning")[0]


def test_a_sheet_for_each_measure(read, xlsx):
    def sheet(first, second):
        return [["bank", "industry", "2019Q3", "2019Q4"], ["b", "mining", first, second]]

    book = xlsx({"Total loans": sheet(10, 20), "Impaired loans": sheet(1, 2)})
    assert [row[3:] for row in read(A2, book, "a.xlsx").values] == [(10, 1), (20, 2)]


def test_the_bank_and_quarter_can_come_from_names(read, xlsx):
    book = xlsx({"RBC": [CELLS[0][2:], ["mining", 10, 1]]})
    result = read(A2, book, "2019Q4.r2.xlsx", constants={"quarter": "{file}", "bank": "{sheet}"})
    assert result.values == [("2019Q4", "RBC", "mining", 10, 1)]


def test_excel_numbers_stand_but_text_that_looks_alike_is_doubted(read, xlsx):
    def loans(total):
        return read(A2, xlsx({"A2": [CELLS[0], ["2019Q4", "b", "mining", total, 1]]}), "a.xlsx")

    assert loans(635.219).values[0][3] == 635.219
    loans("635.219").refuses(2, "635.219", "decimal")


def test_old_excel_parquet_and_archives(read, zipped):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("A2")
    for i, row in enumerate(CELLS):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(old := io.BytesIO())
    assert read(A2, old.getvalue(), "a.xls").values == EXPECTED
    frame = pd.DataFrame(EXPECTED, columns=CELLS[0]).astype({"bank": "category"})
    quarter = pd.PeriodIndex(frame["quarter"], freq="Q")
    for dates in (quarter, quarter.to_timestamp(), frame["quarter"]):
        assert read(A2, frame.assign(quarter=dates).to_parquet(), "a.parquet").values == EXPECTED
    inner = zipped(
        {"../../a.xls": old.getvalue(), "__MACOSX/._a": "x", "~$a.xlsx": "x", "n.pdf": "x"}
    )
    result = read(A2, zipped({"in.zip": inner}), "a.zip")
    assert result.values == EXPECTED
    assert set(result.rows["sheet"]) == {"in.zip/../../a.xls/A2"}
    assert len(result.said("warning")) == 1


def test_every_fault_of_a_file_is_listed_with_its_row(read):
    result = read(
        A2, f"{HEADER}\n2019Q5,b,x,1,1\n2019Q4,b,x,abc,1\n2019Q4,b,y,,1\n2019Q4,b,z,1,200,3\n"
    )
    result.refuses(2, "2019Q5")
    result.refuses(3, "total_loans", "abc")
    result.refuses(5, "more cells")
    assert len(result.errors) == 3
    assert result.rows["total_loans"].isna().tolist() == [False, True, True, False]


def test_repeats_are_capped(read):
    errors = read(A2, HEADER + "\n2019Q4,b,x,abc,1" * 500).errors
    assert len(errors) == 21 and "480 more" in errors[-1]


@pytest.mark.parametrize(
    ("content", "name", "row", "words"),
    [
        ("", "a.csv", None, "empty"),
        (HEADER, "a.csv", None, "no rows"),
        (CLEAN.replace("impaired_loans", "impared"), "a.csv", 1, "no column impaired_loans"),
        (CLEAN.replace("bank", "total_loans,bank"), "a.csv", 1, "More than one column"),
        (CLEAN.replace("Société,m", '"Société,m'), "a.csv", 2, "quotation mark"),
        (CLEAN.encode().replace(b"retail", b"\xffretail"), "a.csv", 3, "not UTF-8"),
        (CLEAN.replace("Société", "Банк").encode("cp1251"), "a.csv", 2, "encoding"),
        (CLEAN.replace("mining", "mi\0ning"), "a.csv", 2, "control character"),
        (gzip.compress(CLEAN.encode())[:-9], "a.csv.gz", None, "cannot be unpacked"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "a.xlsx", None, "password"),
        (b"PAR1 and no more", "a.parquet", None, "damaged"),
        ("<!DOCTYPE html><html>Sign in</html>", "a.csv", None, "web page"),
        ("quarter,bank,address,value\n2019Q4,b,1,1", "a.csv", None, "address_map"),
        (CLEAN + "quarter,bank,industry,impaired_loans,total_loans", "a.csv", 4, "second table"),
        (FORMS["across"].replace("1200.5,", "1,200.5,7"), "a.csv", 2, "more cells"),
        (FORMS["across"].replace("Q4 2019", "2019Q41"), "a.csv", 1, "no quarter"),
        (CLEAN.replace(HEADER, "a,b,c,d,e"), "a.txt", 1, "no column quarter"),
        (CLEAN.replace("3400000", "1e308"), "a.csv", 3, "1e308"),
        (CLEAN.replace("bank", "bnk") + CLEAN, "a.csv", 2, "header that fits"),
        (CLEAN, "a.ods", None, "Not read"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_refusal_names_the_cause(read, content, name, row, words):
    read(A2, content, name).refuses(row, words)


@pytest.mark.parametrize("name", ["a.csv.bak", "notes.pdf", "README.txt"])
def test_other_files_are_reported_and_do_not_block(read, name):
    result = read(A2, "Received from the bank on Monday.", name)
    assert result.values == [] and "Not read" in result.said("warning")[0]


def test_a_declared_encoding(read):
    content = CLEAN.replace("Société", "Банк").encode("cp1251")
    assert read(A2, content, encoding="cp1251").values[0][1] == "Банк"


def test_a_source_that_cannot_apply_is_refused(read):
    read(A2, CLEAN, columns={"total_lons": "x"}).refuses(None, 'Did you mean "total_loans"')
    read(MACRO, "quarter,x\n2019Q4,1", unit="thousands").refuses(None, "unit", "cannot apply")
    read(A2, CLEAN, sheet="Other").refuses(None, 'no sheet "Other"')


PEOPLE = Table(
    "people",
    "",
    (
        Column("person", "text", ""),
        Column("age", "integer", ""),
        Column("income", "number", "", "amount"),
        Column("owner", "flag", "", optional=True),
    ),
)


def test_any_declared_table_can_be_read(read):
    content = (
        "Survey\nperson,age,income,owner\n007,41,1.5,Oui\nNA,,,\n9,30.5,2,maybe\nSource: a survey"
    )
    result = read(PEOPLE, content)
    assert result.rows["person"].tolist() == ["007", "NA", "9"]
    assert result.rows["owner"].tolist() == [True, pd.NA, pd.NA]
    result.refuses(5, "age", "whole number")
    result.refuses(5, "owner", "maybe")
    misspelt = read(PEOPLE, "person,age,income,ownr\n1,2,3,1")
    assert misspelt.values == [("1", 2, 3, None)] and "ownr" in misspelt.said("warning")[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_file_read_in_pieces_is_the_same(read, monkeypatch, encoding, end):
    lines = [f"2019Q4,s{i},{i / 1e4}" for i in range(200)]
    lines[50], lines[90], lines[120] = "", '2019Q4,"é\nà",0.01', "2019Q4,x,bad"
    content = end.join(["quarter,segment,pd", *lines, "The end"]).encode(encoding)
    whole = read(ANCHORS, content)
    monkeypatch.setattr(delimited, "FIRST_PIECE_BYTES", 200)
    monkeypatch.setattr(delimited, "PIECE_BYTES", 601)
    pieces = read(ANCHORS, content)
    pd.testing.assert_frame_equal(pieces.rows, whole.rows)
    assert len(whole.rows) == 199 and pieces.errors == whole.errors
    pieces.refuses(122, "bad")


def test_limits(read, zipped, xlsx, monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 10**5)
    zeros = b"0" * 10**6
    nested = CLEAN.encode()
    for _ in range(4):
        nested = zipped({"a.zip": nested})
    stray = xlsx({"A2": CELLS}, lambda book: book["A2"].cell(1_048_576, 16_384, 1))
    entities = (
        '<!DOCTYPE a [<!ENTITY b "bbbb"><!ENTITY c "&b;&b;">]><a><p><value>&c;</value></p></a>'
    )
    for content, words in [
        (gzip.compress(zeros), "times its size"),
        (zipped({"a.csv": zeros}), "times its size"),
        (nested, "nested"),
        (zipped({f"{i}.csv": "" for i in range(2001)}), "members"),
        ("a," * 20_000, "columns"),
        (b"a" * 6_000_000, "line is longer"),
        (stray, "stray cells"),
        ("[" * 100_000, "nested"),
        ("<a>" * 100_000, "nested"),
        (entities, "never expanded"),
    ]:
        read(A2, content).refuses(None, words)


def formatted(kind, rows, number_format, xlsx):
    """A workbook whose last column has that format."""
    if kind == "xlsx":

        def edit(book):
            for row in book["S"].iter_rows(min_row=2):
                row[-1].number_format = number_format

        return xlsx({"S": rows}, edit)
    import xlwt

    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str=number_format)
    sheet = book.add_sheet("S")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            sheet.write(i, j, value, *[style] * (i > 0 and j == len(row) - 1))
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
@pytest.mark.parametrize(
    ("number_format", "expected"),
    [
        ("0.00%", [5.123, -0.001, 100]),
        ("#,##0.0\\ %;[Red]-0.0%", [5.123, -0.001, 100]),
        ('0.0"%"', [0.05123, -0.00001, 1]),
        ("0.0\\%", [0.05123, -0.00001, 1]),
        ("0.0_%", [0.05123, -0.00001, 1]),
    ],
)
def test_a_series_in_excels_per_cent_format_is_read_as_it_shows(
    read, xlsx, kind, number_format, expected
):
    rows = [
        ["quarter", "gdp", "rate"],
        ["2019Q1", 7, 0.05123],
        ["2019Q2", 8, -1e-5],
        ["2019Q3", 9, 1],
    ]
    result = read(MACRO, formatted(kind, rows, number_format, xlsx), f"a.{kind}")
    assert list(result.series("rate").values()) == expected
    assert list(result.series("gdp").values()) == [7, 8, 9]


@pytest.mark.parametrize("heading", ["pd", "pd (%)"])
@pytest.mark.parametrize("source", [{}, {"rate_unit": "percent"}, {"decimal": ","}])
def test_a_rate_in_excels_per_cent_format_is_divided_only_once(read, xlsx, heading, source):
    rows = [["quarter", "segment", heading], ["2019Q4", "cards", 0.01234]]
    result = read(ANCHORS, formatted("xlsx", rows, "0.0%", xlsx), "a.xlsx", **source)
    assert result.values == [("2019Q4", "cards", pytest.approx(0.01234, rel=1e-15))]
