import math

import numpy as np
import pandas as pd
import pytest

from creditstress.readers import loan_level
from creditstress.readers.formats import delimited
from creditstress.tables.feeds import RAPID2

HEADER = "quarter,bank,loan_id,industry,outstanding,pd_1y,defaulted"


def loans(*lines):
    return "\n".join([HEADER, *(f"2019Q4,b,{line}" for line in lines)])


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "FIRST_PIECE_BYTES", 2_000)
    monkeypatch.setattr(delimited, "PIECE_BYTES", 30_000)


@pytest.fixture(scope="module")
def book():
    random, count = np.random.default_rng(4), 2_000
    return pd.DataFrame(
        {
            "quarter": random.choice(["2019Q3", "2019Q4"], count),
            "bank": random.choice(["a", "b"], count),
            "loan_id": np.arange(count),
            "industry": random.choice(["mining", "services"], count),
            "outstanding": random.lognormal(8, 5, count),
            "pd_1y": random.beta(0.5, 30, count),
        }
    )


def test_pds_are_made_quarterly_before_they_are_weighted(read):
    content = loans("1,x,100,0.03940399,0", "2,x,300,0,", "3,x,50,1,0", "4,x,7,,yes", "5,y,9,0.1,1")
    assert read(RAPID2, content).values == [
        ("2019Q4", "b", "x", 2, 400, pytest.approx(0.01 / 4, rel=1e-12), 2, 57),
        ("2019Q4", "b", "y", 0, 0, None, 1, 9),
    ]


def test_sums_are_exact_in_any_order_and_format(read, book, small_blocks):
    result = read(RAPID2, book.to_csv(index=False))
    for row in result.rows.itertuples():
        own = book.query(
            "quarter == @row.quarter and bank == @row.bank and industry == @row.industry"
        )
        expected = own["outstanding"] * -np.expm1(np.log1p(-own["pd_1y"]) / 4)
        assert (row.loans, row.row) == (len(own), own.index[0] + 2)
        assert row.outstanding == math.fsum(own["outstanding"])
        assert row.pd == pytest.approx(math.fsum(expected) / row.outstanding, rel=1e-14)
    shuffled = book.sample(frac=1, random_state=1)
    french = shuffled.to_csv(index=False, sep=";", decimal=",").encode("utf-16")
    for content, name in ((french, "a.csv"), (shuffled.to_parquet(), "a.parquet")):
        assert sorted(read(RAPID2, content, name).values) == sorted(result.values)


def test_each_faulty_loan_is_named_by_its_true_row(read, book, small_blocks):
    faulty = book.astype({"outstanding": object})
    faulty.loc[[700, 800], "outstanding"] = [-1, "ten"]
    faulty.loc[[900, 1000], "pd_1y"] = [1.2, np.nan]
    faulty.loc[1100, "industry"] = None
    faulty.loc[1900] = faulty.loc[3]
    faulty.loc[1900, "bank"] = faulty.loc[3, "bank"].upper()
    result = read(RAPID2, "Loans\n\n" + faulty.to_csv(index=False))
    expected = {704: "negative", 804: "ten", 904: "[0, 1]", 1004: "pd_1y", 1104: "industry"}
    for row, words in (expected | {1904: "also on row 7"}).items():
        result.refuses(row, words)
    assert len(result.errors) == 6


def test_repeated_facilities_count_once_when_declared(read):
    content = loans("1,x,100,0.01,0", "2,x,50,0.02,0", "1,x,100,0.01,0", "1,y,100,0.01,0")
    result = read(RAPID2, content, repeated_facilities="count_once")
    assert result.values == read(RAPID2, loans("1,x,100,0.01,0", "2,x,50,0.02,0")).values
    assert result.said("warning")[0].startswith("5: ")
    other = content.replace("1,y,100", "1,x,101")
    read(RAPID2, other, repeated_facilities="count_once").refuses(5, "another amount")


def test_equal_hashes_alone_are_no_repeat(read, monkeypatch):
    monkeypatch.setattr(loan_level, "_FINGERPRINT", "hash(loan_id) % 1")
    assert read(RAPID2, loans("1,x,1,0.01,0", "01,x,2,0.01,0")).values[0][3:5] == (2, 3)


def test_codes_units_and_per_cent(read):
    content = loans("1,3111,1,0.5,0", "2,3361,3,0.5,0", "3,9111,9,0.5,0")
    assert "per cent" in read(RAPID2, content).said("warning")[0]
    read(RAPID2, loans(*(f"{i},x,1,0.5,0" for i in range(100)))).refuses(None, "per cent")
    source = {"industry_codes": "naics", "unit": "thousands", "rate_unit": "percent"}
    assert read(RAPID2, content, **source).values == [
        ("2019Q4", "b", "manufacturing", 2, 4000, pytest.approx(1 - 0.995**0.25), 0, 0)
    ]


LAYOUT = """
width = 30
record_type = { start = 1, length = 2 }
[[levels]]
record = "00"
fields = { bank = { start = 3, length = 4 }, quarter = { start = 7, length = 8 } }
footer = "99"
footer_fields.bank = { start = 3, length = 4 }
footer_fields.records = { start = 7, length = 4, decimals = 0 }
[[levels]]
record = "20"
footer = "21"
footer_fields = { children = { start = 3, length = 3, decimals = 0 } }
[levels.fields]
borrower = { start = 3, length = 2 }
industry = { start = 5, length = 4 }
pd_1y = { start = 9, length = 6, decimals = 5 }
total = { start = 15, length = 8, decimals = 0 }
[[levels]]
record = "30"
[levels.fields]
borrower = { start = 3, length = 2 }
loan_id = { start = 5, length = 3 }
outstanding = { start = 8, length = 8, decimals = 0 }
"""
RECORDS = [
    "00BANK20191231",
    "20B1071100100000001505",
    "30B1F0100001000",
    "30B1F0100001000",
    "30B1F0200000500",
    "21003",
    "99BANK0007",
]


@pytest.fixture
def fixed(read):
    def _fixed(records, end="\r\n", layout=LAYOUT, width=30):
        content = "".join(record.ljust(width) + end for record in records)
        source = {"layout": "l.toml", "industry_codes": "sic"}
        return read(RAPID2, content, "return.bf", layouts={"l.toml": layout}, **source)

    return _fixed


@pytest.mark.parametrize(("end", "width"), [("\r\n", 30), ("\n", 0), ("", 30)])
def test_fixed_width_records(fixed, end, width):
    result = fixed(RECORDS, end, width=width)
    assert result.values == [
        ("2019Q4", "BANK", "mining", 2, 1500, pytest.approx(1 - 0.99**0.25), 0, 0)
    ]
    assert result.rows["row"][0] == 3


@pytest.mark.parametrize(
    ("index", "record", "row", "words"),
    [
        (6, "99BANQ0007", 7, 'bank is "BANQ"'),
        (6, "99BANK0008", 7, "records"),
        (6, "", 1, "cut short"),
        (5, "21002", 6, "children"),
        (1, "20B1071100100000001600", 2, "within 1%"),
        (1, "", 3, "orphan"),
        (4, "30B2F0200000500", 5, 'borrower is "B2"'),
        (4, "30B1F020000-500", 5, "-500"),
        (4, "30B1F02000005", 5, "cut short"),
        (4, "40", 5, "not in the layout"),
        (4, "3" * 31, 5, "wide"),
    ],
)
def test_the_files_own_controls(fixed, index, record, row, words):
    fixed([*RECORDS[:index], record, *RECORDS[index + 1 :]], width=0).refuses(row, words)


def test_a_faulty_layout(fixed):
    fixed(RECORDS, layout=LAYOUT.replace("= 30", "= 20")).refuses(None, "l.toml", "total")
    fixed(RECORDS, layout="width =").refuses(None, "not valid TOML")
