"""Damaged files of every kind: the readers may refuse them, and must never raise.

Set FUZZ_ROUNDS for a longer run.
"""

import gzip
import io
import json
import os
import random

import pandas as pd
import pytest

from creditstress.tables.feeds import A2, MACRO, N3, RAPID2, SCENARIOS

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "6"))
PIECES = [
    *(bytes([byte]) for byte in b',;\t"\n\r-.%()<>{}[]:&\x00\xff\xe9 019Qe'),
    *b"Total|2019Q4|1e308|NA|value|quarter|31/12/99|sep=;\n|\xef\xbb\xbf|\xc2\xb2|,,,|9999999999".split(
        b"|"
    ),
]
LONG = (
    "quarter,bank,industry,total_loans,impaired_loans\n2019Q4,b,Agriculture,1.5,1\n"
    "2019Q4,b,Fishing and trapping,2,1\n2019Q4,b,Total,3.5,2\n"
)
LOANS = (
    "quarter,bank,loan_id,industry,outstanding,pd_1y,defaulted\n" + "2019Q4,b,1,31,5,0.01,0\n" * 2
)
MAP = """address,column,product,role,valid_to,days
1,total_loans,x,,2030Q1,
2,impaired_loans,x,,,90
3,total_loans,x,subtotal,,"""
LAYOUT = (
    'width = 24\nrecord_type = {start=1,length=1}\n[[levels]]\nrecord="H"\nfooter="T"\n'
    "fields={bank={start=2,length=1},quarter={start=3,length=6},total={start=9,length=3,decimals=0}}\n"
    'footer_fields={children={start=2,length=2}}\n[[levels]]\nrecord="L"\n'
    "fields={loan_id={start=2,length=1},industry={start=3,length=1},"
    "outstanding={start=4,length=3,decimals=0},pd_1y={start=7,length=3,decimals=3}}"
)
MAPPED = {"layouts": {"m.csv": MAP}, "address_map": "m.csv"}
CASES = {
    "long": (A2, LONG, {}),
    "codes": (
        A2,
        LONG.replace("Agriculture", "31").replace("Fishing and trapping", "311"),
        {"industry_codes": "naics"},
    ),
    "across": (A2, ",,2019Q3,\nbank,industry,total_loans,impaired_loans\nb,x,2,1\nb,y,2,1\n", {}),
    "measures": (A2, "bank,industry,measure,2019Q3\nb,x,total_loans,2\nb,x,impaired_loans,1\n", {}),
    "ratio": (
        A2,
        "date,r,t\n2019-09-01,1,5\n2019-10-01,1,5\n2019-11-01,1,5\n2019-12-01,1,5\n",
        {
            "series": {"impaired_ratio": "r", "total_loans": "t"},
            "constants": {"bank": "b", "industry": "x"},
        },
    ),
    "points": (
        N3,
        "quarter,bank,address,value\n2019Q4,b,1,5\n2019Q4,b,2,1\n2019Q4,b,3,5\n",
        MAPPED,
    ),
    "xml": (N3, '<r bank="b" date="2020-01-31"><_x0031_><value>5</value></_x0031_></r>', MAPPED),
    "loans": (RAPID2, LOANS, {"industry_codes": "sic"}),
    "fixed": (
        RAPID2,
        "Hb2019Q4010\nL1x005010\nL2x005010\nT02\n",
        {"layouts": {"l": LAYOUT}, "layout": "l"},
    ),
    "wide": (
        MACRO,
        "T\ndate;a;b\n1/1/2019;1,5;2\n2/1/2019;1;\n3/1/2019;2;3\n3/31/2020;1;1\n",
        {"interpolate": True},
    ),
    "daily": (MACRO, "date,a\n2019-03-28,1\n2019-03-29,2\n2019-04-01,3\n", {"aggregate": "last"}),
    "observations": (MACRO, "year,quarter,vector,value\n2019,3,a,1\n2019,4,a,2\n", {}),
    "displayed": (
        SCENARIOS,
        '"Table: 36-10-0104"\nscenario,x,Q3 2019,Q4 2019\nu,a,1,2\nv,a,1,2E\n',
        {},
    ),
    "json": (
        MACRO,
        json.dumps({"observations": [{"d": f"2019Q{q}", "a": {"v": "1"}} for q in (1, 2)]}),
        {},
    ),
}


def with_other_cells(data, chance):
    """Some cells, or a whole column, blanked or replaced."""
    rows = [line.split(b",") for line in data.split(b"\n")]
    for _ in range(chance.randint(1, 3)):
        column, cell = chance.randrange(5), chance.choice([b"", b"", chance.choice(PIECES)])
        for row in chance.choice([rows[1:], [chance.choice(rows)]]):
            row[column % len(row)] = cell
    return b"\n".join(b",".join(row) for row in rows)


def damaged(data, chance):
    if data.count(b",") > 5 and chance.random() < 0.6:
        return with_other_cells(data, chance)
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(data) + 1)
        rest = at + chance.choice([0, 0, 1, 1, 3, 12, 40])
        data = (
            data[:at] + chance.choice([b"", chance.choice(PIECES), data[-at:][:30]]) + data[rest:]
        )
    return data


def assert_read_or_refused(result):
    assert len(result.rows) or result.errors or result.said("warning")
    assert not result.rows.select_dtypes("float").isin([float("inf"), float("-inf")]).any(axis=None)


@pytest.mark.parametrize("case", CASES)
def test_damaged_text(read, case):
    feed, content, source = CASES[case]
    chance = random.Random(case)
    for round_ in range(ROUNDS):
        data, declared = damaged(content.encode(), chance), source
        if "layouts" in source and round_ % 3 == 0:
            layouts = {n: damaged(text.encode(), chance) for n, text in source["layouts"].items()}
            data, declared = content, source | {"layouts": layouts}
        print(data, declared)
        assert_read_or_refused(read(feed, data, **declared))


def test_damaged_binary_files(read, xlsx, zipped):
    frame = pd.read_csv(io.StringIO(LONG))
    book = xlsx({"A2": [list(frame), *frame.to_numpy().tolist()]})
    chance = random.Random(0)
    for content in (
        frame.to_parquet(),
        book,
        zipped({"a.csv": LONG}),
        gzip.compress(LONG.encode(), mtime=0),
    ):
        for _ in range(ROUNDS):
            data = bytearray(content)
            for _ in range(chance.randint(1, 3)):
                data[chance.randrange(4, len(data))] = chance.randrange(256)
            assert_read_or_refused(read(A2, bytes(data)))
