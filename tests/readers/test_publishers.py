"""The table is found by its structure: made-up figures, in the forms that publishers issue."""

import io
import struct

import numpy as np
import pandas as pd
import pytest

from creditstress.tables.feeds import A2, MACRO

TWO = {"2019Q3": 1.5, "2019Q4": 2.5}
MONTHS = ["Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
MONTHLY = [1, 1.5, 2, 2, 2.5, 3]


def lines(template):
    return "".join(
        template.format(n=n, name=name, value=value)
        for n, name, value in zip(range(7, 13), MONTHS, MONTHLY, strict=True)
    )


FORMS = {
    "sdmx with a key": (
        "KEY,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,UNIT_MULT\n"
        "LN.Q.ZZ,Q,ZZ,2019-Q3,1.5,A,1,6\nLN.Q.ZZ,Q,ZZ,2019-Q4,2.5,P,1,6\n",
        "ln_q_zz",
    ),
    "sdmx from eurostat": (
        "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        "ESTAT:JOBS_Q(1.0),04/05/20 23:00:00,Q,PC,ZZ,2019-Q3,1.5,\n"
        "ESTAT:JOBS_Q(1.0),04/05/20 23:00:00,Q,PC,ZZ,2019-Q4,2.5,p\n",
        "jobs_q_q_pc_zz",
    ),
    "sdmx with columns of labels": (
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,REF_AREA,Reference area,TIME_PERIOD,"
        "Time period,OBS_VALUE,Observation value,BASE_PER,Base period\n"
        "DATAFLOW,ORG.X:DSD_H@DF_HOMES(1.0),Homes,I,ZZZ,Nowhere,2019-Q4,,2.5,,2015,\n"
        "DATAFLOW,ORG.X:DSD_H@DF_HOMES(1.0),Homes,I,ZZZ,Nowhere,2019-Q3,,1.5,,2015,\n",
        "df_homes_zzz",
    ),
    "sdmx with labels in the cells": (
        "FREQ:Frequency,REF_AREA:Area,TIME_PERIOD:Time period,OBS_VALUE:Observation\n"
        "Q:Quarterly,ZZ:Nowhere,2019-Q3,1.5\nQ:Quarterly,ZZ:Nowhere,2019-Q4,2.5\n",
        "q_zz",
    ),
    "eurostat tsv": (
        "freq,geo\\TIME_PERIOD\t2019-Q2 \t2019-Q3 \t2019-Q4 \nQ,ZZ\t: c\t1.5 bd\t2.5 p\n",
        "q_zz",
    ),
    "eurostat sheet": (
        "Data extracted on 04/05/2020 from [ESTAT]\nLast updated:,02/05/2020 23:00\n\n"
        "TIME,2019-Q3,,2019-Q4,\nGEO (Labels),,,,\nNowhere,1.5,,2.5,p\n\n"
        "Special value\n:,not available\n",
        "nowhere",
    ),
    "ecb portal": (
        '"DATE","TIME PERIOD","Loans"\n"2019-09-30","2019Q3","1.5"\n"2019-12-31","2019Q4","2.5"\n',
        "loans",
    ),
    "ecb warehouse": (
        'Data Source in SDW: null\n,LN.M.ZZ\n,"Loans, all banks"\nCollection:,End of period (E)\n'
        "Period\\Unit:,[Euro ]\n" + lines("2019{name},{value}\n"),
        "ln_m_zz",
    ),
    "ons": (
        '"Title","Jobless rate"\n"CDID","ZZ9A"\n"Source dataset ID","LMS"\n"PreUnit",""\n'
        '"Unit","%"\n"Release date","21-01-2020"\n"Next release","18 February 2020"\n'
        '"Important notes",\n"2019 Q3","1.5"\n"2019 Q4","2.5"\n' + lines('"2019 {name}","9"\n'),
        "zz9a",
    ),
    "bls flat file": (
        "series_id        \tyear\tperiod\t       value\tfootnote_codes\n"
        + lines("LNZ100   \t2019\tM{n:02}\t   {value}\t\n"),
        "lnz100",
    ),
    "bls download": (
        "Series ID,Year,Period,Label,Value\n" + lines("LNZ100,2019,M{n:02},2019 {name},{value}\n"),
        "lnz100",
    ),
    "bls table": (
        "Series Id:,LNZ100\nYears:,2019 to 2019\n\nYear,Jun," + ",".join(MONTHS) + "\n"
        "2019,,1,1.5,2,2,2.5,3(P)\n",
        "lnz100",
    ),
    "years across, quarters down": ("Quarter,2018,2019\nQ3,,1.5\nQ4,,2.5\n", "data"),
    "years over quarters": (",2019,\n,Q3,Q4\nloans,1.5,2.5\n", "loans"),
    "a year written once": ("Year,Quarter,loans\n2019,Q3,1.5\n,Q4,2.5\n", "loans"),
    "bank of england database": ("DATE,LPQZZ\n30 Sep 2019,1.5\n31 Dec 2019,2.5\n", "lpqzz"),
    "bank of england page": ('"Date","Loans"\n"31 Dec 19","2.5"\n"30 Sep 19","1.5"\n', "loans"),
    "bank of england scenario": (
        "Variable paths\n\n,Bank Rate\n,Per cent\nHistorical data,\nQ3 2019,1.5\nProjections,\n"
        "Q4 2019,2.5\n",
        "bank_rate",
    ),
    "a description under the name": (
        ",gdp\n,Output at market prices\n2019Q3,1.5\n2019Q4,2.5",
        "gdp",
    ),
    "a unit beside the date's heading": (",gdp\nDate,$ millions\n2019Q3,1.5\n2019Q4,2.5", "gdp"),
    "a date's heading of one's own": ("Notes\nperiod_end,gdp\n2019Q3,1.5\n2019Q4,2.5", "gdp"),
    "a name made of units": ("Title,Rates\ndate,cad_usd\n2019Q3,1.5\n2019Q4,2.5", "cad_usd"),
    "exponents": ("date,gdp\n2019Q3,1.5E+00\n2019Q4,2.5E+00", "gdp"),
    "only a unit": ("date,Per cent\n2019Q3,1.5\n2019Q4,2.5", "data"),
    "a column of units": ("series,unit,2019Q3,2019Q4\ngdp,millions,1.5,2.5", "gdp"),
    "a title with a date": ("14 May 2020\nAs of,2020-03-31\n\n,gdp\n2019Q3,1.5\n2019Q4,2.5", "gdp"),
    "a date above dates across": ("Issued,14 May 2020\nitem,2019Q3,2019Q4\ngdp,1.5,2.5", "gdp"),
    "two languages": ("x,Q3/T3 2019,Oct-Dec 2019\ngdp,1.5,2.5", "gdp"),
    "months in two languages": (
        "x,Jul/juil 2019,Aug/août 2019,Sep 2019,Oct/Okt 2019,Nov 2019,Dec/déc. 2019\n"
        "gdp,1,1.5,2,2,2.5,3",
        "gdp",
    ),
    "flags": ("quarter,gdp\n2019Q3,1.5 r\n2019Q4 (p),2.5*", "gdp"),
    "from and until": (
        "from,until,gdp\n2019-07-01,2019-09-30,1.5\n2019-10-01,2019-12-31,2.5",
        "gdp",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_series_under_its_own_name(read, form):
    content, name = FORMS[form]
    result = read(MACRO, content)
    assert result.values == [(quarter, name, value) for quarter, value in TWO.items()]
    assert form == "eurostat sheet" or not result.said("warning")


def test_yearly_figures_among_quarters(read):
    quarters = "".join(f"2019 Q{q},{q}\n" for q in (1, 2, 3, 4))
    result = read(MACRO, f"Title,x\n2019,2.5\n{quarters}")
    assert list(result.series("x").values()) == [1, 2, 3, 4] and not result.said("warning")
    assert "2018" in read(MACRO, f"Title,x\n2018,7\n2019,2.5\n{quarters}").said("warning")[0]
    table = read(MACRO, "Year,Qtr1,Qtr2,Qtr3,Qtr4,Annual\n2019,1,2,3,4,2.5")
    assert list(table.series("data").values()) == [1, 2, 3, 4] and not table.said("warning")


def test_a_series_may_be_asked_for_by_its_title_or_its_code(read):
    for name in ("Jobless rate", "ZZ9A"):
        assert read(MACRO, FORMS["ons"][0], series={"u": name}).series("u") == TWO


def test_headings_that_span_columns_and_labels_of_rows(read):
    spanning = read(MACRO, "quarter,GDP,,CPI\n,real,nominal,core\n2019Q4,1,2,3")
    assert [row[1:] for row in spanning.values] == [
        ("gdp_real", 1),
        ("gdp_nominal", 2),
        ("cpi_core", 3),
    ]
    long = read(MACRO, "date,country,value\n2019Q4,FR,1\n2019Q4,DE,2")
    assert [row[1:] for row in long.values] == [("fr", 1), ("de", 2)]
    rates = read(MACRO, "Date,USD,GBP\n2019Q4,1.1,0.9")
    assert [row[1:] for row in rates.values] == [("usd", 1.1), ("gbp", 0.9)]


@pytest.mark.parametrize(
    "content",
    [
        "year,period,bank,industry,total_loans,impaired_loans\n2019,Q04,b,x,10,1",
        "year,month,bank,industry,total_loans,impaired_loans\n2019,12,b,x,10,1",
        "bank,industry,measure,year,Q4\nb,x,total_loans,2019,10\nb,x,impaired_loans,2019,1",
        ",,,2019\nbank,industry,measure,Q4\nb,x,total_loans,10\nb,x,impaired_loans,1",
        "Filed,2020-02-14\nquarter,bank,industry,total_loans,impaired_loans\n,,,$,$\n2019Q4,b,x,10,1",
    ],
)
def test_returns_take_the_same_forms(read, content):
    result = read(A2, content)
    assert result.values == [("2019Q4", "b", "x", 10, 1)] and not result.said("warning")


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize("dates", ["td", "tq", None])
def test_stata(read, version, dates):
    days = pd.to_datetime(["2019-07-01", "2019-10-01", "2020-01-01"])
    frame = pd.DataFrame(
        {
            "date": days if dates else (days - pd.Timestamp("1960-01-01")).days,
            "bank": pd.Categorical(["Société", "b", "b"]),
            "industry": "x",
            "total_loans": np.float32([10.1, 20, 30]),
            "impaired_loans": [1, 0, np.nan],
        }
    )
    converted = {"date": dates} if dates else None
    frame.to_stata(
        data := io.BytesIO(), write_index=False, version=version, convert_dates=converted
    )
    assert read(A2, data.getvalue(), "a.dta").values == [
        ("2019Q3", "Société", "x", 10.1, 1),
        ("2019Q4", "b", "x", 20, 0),
        ("2020Q1", "b", "x", 30, None),
    ]
    read(A2, data.getvalue()[:300], "a.dta").refuses(None, "Stata file cannot be read")


def transport_file(columns):
    """Numbers in SAS's transport format, version 5: cards of 80 bytes, and IBM's floating point."""

    def card(data):
        return data + b" " * (-len(data) % 80)

    def header(kind, digits=b"0" * 30):
        return card(b"HEADER RECORD*******%-8sHEADER RECORD!!!!!!!%s" % (kind, digits))

    def ibm(x):
        power = next(p for p in range(20) if x < 16**p)
        return bytes([64 + power]) + int(x * 2**56 / 16**power).to_bytes(7) if x else bytes(8)

    day = b"01JAN20:00:00:00"
    names = b"".join(
        struct.pack(">hhhh8s56x12xl52x", 1, 0, 8, i + 1, name.encode().ljust(8), 8 * i)
        for i, name in enumerate(columns)
    )
    rows = b"".join(ibm(x) for row in zip(*columns.values(), strict=True) for x in row)
    return b"".join(
        [
            header(b"LIBRARY"),
            b"SAS     SAS     SASLIB  9.4".ljust(64) + day + card(day),
            header(b"MEMBER", b"000000000000000001600000000140"),
            header(b"DSCRPTR"),
            b"SAS     DATA    SASDATA 9.4".ljust(64) + day + card(day),
            header(b"NAMESTR", b"000000%04d" % len(columns) + b"0" * 20),
            card(names),
            header(b"OBS"),
            card(rows),
        ]
    )


def test_sas(read):
    content = transport_file({"DATE": [21731, 21823, 21915], "OIL": [1.5, 2.5, 0]})
    assert read(MACRO, content, "a.xpt").series("oil") == TWO | {"2020Q1": 0}
