import pandas as pd
import pytest

from creditstress.tables.feeds import A2, ANCHORS, N3


def a2(*lines):
    rows = (f"2019Q4,b,{line}" for line in lines)
    return "\n".join(["quarter,bank,industry,total_loans,impaired_loans", *rows])


def segments(result):
    return {row[2]: row[3:] for row in result.values}


LINES = ["Agriculture,100,1", "Fishing and trapping,20,2", "Logging and forestry,30,3"]


def test_lines_roll_up_as_in_table_10(read):
    others = ["Multiproduct conglomerates,5,0", "Others,6,1", "Lease receivables,7,1"]
    result = read(A2, a2(*LINES, *others, "Service,50,5", "Total,218,13"))
    assert segments(result) == {
        "natural_resources": (150, 6),
        "other_corporates": (18, 2),
        "services": (50, 5),
    }


@pytest.mark.parametrize("name", ["Natural resources", "Total natural resources", "Subtotal"])
def test_a_subtotal_is_reconciled_and_not_added(read, name):
    assert segments(read(A2, a2("Mining,9,1", *LINES, f"{name},150,6")))["natural_resources"] == (
        150,
        6,
    )
    assert not read(A2, a2(*LINES, f"{name},151,6")).errors
    read(A2, a2(*LINES, f"{name},160,6")).refuses(5, "160", "150")


def test_impaired_loans_may_exist_only_for_the_heading(read):
    lines = ["Agriculture,100,", "Fishing and trapping,20,"]
    assert segments(read(A2, a2(*lines, "Natural resources,120,7"))) == {
        "natural_resources": (120, 7)
    }
    assert segments(read(A2, a2("Agriculture,100,1", lines[1]))) == {
        "natural_resources": (120, None)
    }


def test_summing_hides_no_fault(read):
    read(A2, a2(*LINES, "AGRICULTURE,100,1")).refuses(5, "repeats row 2")
    read(A2, a2(*LINES[1:], "Agriculture,-5,0")).refuses(4, "negative")
    read(A2, a2(*LINES[1:], "Agriculture,5,6")).refuses(4, "exceeds")


def test_other_names_are_whatever_the_data_says(read):
    names = ["Agriculture", "Other", "Retail", "Oil & Gas"]
    assert list(segments(read(A2, a2(*(f"{name},1,0" for name in names))))) == names


def test_declared_lines_nest(read):
    labels = {
        "Steel": "Metals",
        "Zinc": "Metals",
        "Metals": "manufacturing",
        "Food": "manufacturing",
    }
    content = a2(
        "Steel,10,0", "Zinc,20,0", "Metals,30,9", "Food,4,1", "Governments,90,0", "Total,124,10"
    )
    read(A2, content, labels=labels | {"Governments": ""}).refuses(4, "impaired_loans")
    content = content.replace("Zinc,20,0", "Zinc,20,9")
    assert segments(read(A2, content, labels=labels | {"Governments": ""})) == {
        "manufacturing": (34, 10)
    }
    merged = read(A2, a2("mining,1,0", "oil,2,0"), labels={"oil": "mining", "mining": "mining"})
    assert segments(merged) == {"mining": (3, 0)}
    read(A2, a2("a,1,0"), labels={"a": "b", "b": "a"}).refuses(None, "circle")


@pytest.mark.parametrize(
    ("system", "codes"),
    [
        ("sic", ["0711", "1011", "7511", "5011", "8111"]),
        ("sic", ["711", "1011", "7511", "5011", "8111"]),
        ("sic", ["D", "E", "L", "I", "N"]),
        ("naics", ["211110", "31-33 Manufacturing", "5311", "41", "91"]),
        ("us_naics", ["21", "3361", "23", "42", "92"]),
    ],
)
def test_industry_codes(read, system, codes):
    result = read(A2, a2(*(f"{code},1,0" for code in codes)), industry_codes=system)
    expected = ["mining", "manufacturing", "construction_real_estate", "wholesale_trade"]
    assert list(segments(result)) == expected


def test_nested_unmapped_and_overridden_codes(read):
    nested = read(A2, a2("31,3,0", "311,1,0", "312,2,0", "32,4,0"), industry_codes="naics")
    assert segments(nested) == {"manufacturing": (7, 0)}
    content = a2("42,1,0", "3241,2,0", "3251,4,0")
    read(A2, content, industry_codes="naics").refuses(2, '"42"', "concordance")
    own = {"own.csv": "code,industry\n42,Wholesale trade\n324,mining\n"}
    result = read(A2, content, layouts=own, industry_codes="naics", concordance="own.csv")
    assert segments(result) == {
        "wholesale_trade": (1, 0),
        "mining": (2, 0),
        "manufacturing": (4, 0),
    }
    read(A2, content, layouts=own, industry_codes="naics", concordance="on.csv").refuses(
        None, "own.csv"
    )


def test_declared_columns_filters_parts_and_units(read):
    content = (
        "As at,FI,Line,Residency,Currency,Gross,Bad\n2019Q4,b,mining,Resident,Total,1500,10\n"
        "2019Q4,b,mining,Non-resident,Total,500,20\n2019Q4,b,mining,Total,Total,2000,30\n"
        "2019Q4,b,mining,Resident,Foreign,700,5\n2019Q4,Total all banks,mining,Total,Total,9,9\n"
    )
    names = dict(zip(A2.names, ["As at", "FI", "Line", "Gross", "Bad"], strict=True))
    source = {"columns": names, "where": {"Currency": "total"}, "sum_over": ["Residency"]}
    result = read(A2, content, given={"amount_unit": "CAD millions"}, unit="thousands", **source)
    assert result.values == [("2019Q4", "b", "mining", 2, 0.03)]


def test_a_unit_in_the_file_is_held_against_the_settings(read):
    content = a2("x,1,0").replace("total_loans", "total_loans ($000)")
    read(A2, content).refuses(None, "$000", "dollars")
    assert read(A2, content, unit="thousands").values[0][3] == 1000
    assert read(A2, content, given={"amount_unit": "CAD thousands"}).values[0][3] == 1
    assert "thousands" in read(A2, "In thousands of dollars\n" + a2("x,1,0")).said("warning")[0]


def test_n3_is_fiscal_and_has_buckets(read):
    content = (
        "Fiscal Quarter,bank,product,total_loans,30-89,90-179,180+\n"
        "Q1 - 2026,b,Insured residential mortgages,100,9,1,2\n"
        "Q1 - 2026,b,Uninsured residential mortgages,200,9,3,4\n"
    )
    buckets = {"impaired_loans": ["90-179", "180+"]}
    read(N3, content, columns=buckets).refuses(1, "fiscal_year_end")
    result = read(N3, content, columns=buckets, fiscal_year_end=10)
    assert result.values == [("2025Q4", "b", "residential_mortgages", 300, 10)]
    assert result.rows["as_of"][0] == "2026-01-31"


def test_each_date_goes_to_the_nearest_quarter_end(read):
    content = "date,bank,product,total_loans,impaired_loans\n2020-01-31,a,x,1,0\n2019-12-31,b,x,1,0"
    assert set(read(N3, content).rows["quarter"]) == {"2019Q4"}


def test_a_ratio_with_a_loan_stock(read):
    content = a2("x,200,1.5").replace("impaired_loans", "impaired_ratio")
    assert segments(read(A2, content, rate_unit="percent")) == {"x": (200, 3)}
    assert segments(read(A2, content.replace("1.5", "1.5%"))) == {"x": (200, 3)}
    read(A2, content.replace("1.5", "0.8")).refuses(None, "per cent")
    macro = pd.DataFrame(
        {"quarter": ["2019Q3", "2019Q4"], "series": "loans", "value": [100.0, 200]}
    )
    source = {
        "series": {"impaired_ratio": "DR"},
        "constants": {"bank": "all", "industry": "x"},
        "rate_unit": "percent",
        "given": {"macro": macro},
    }
    fred = "DATE,DR\n2019-07-01,1\n2019-10-01,2\n2020-01-01,3"
    result = read(A2, fred, loan_stock="loans", **source)
    assert result.values == [("2019Q3", "all", "x", 100, 1), ("2019Q4", "all", "x", 200, 4)]
    assert "1 quarter" in result.said("warning")[0]
    assert read(A2, fred, loan_stock="loans", unit="thousands", **source).values[0][3:] == (
        1e5,
        1e3,
    )
    read(A2, fred, loan_stock="loan", **source).refuses(None, 'Did you mean "loans"')


def test_anchor_scales(read):
    def anchor(cell, heading="pd", **source):
        return read(ANCHORS, f"quarter,segment,{heading}\n2019Q4,x,{cell}", **source)

    assert anchor("0.5", "PD (%)").values[0][2] == 0.005
    assert anchor("50", rate_unit="basis_points").values[0][2] == 0.005
    assert anchor("0.03940399", pd_horizon="year").values[0][2] == pytest.approx(0.01)
    assert anchor("0.018", charge_off_lgd=0.45).values[0][2] == pytest.approx(0.01)
    assert anchor("-0.001", charge_off_lgd=0.45).values[0][2] == 0
    anchor("0.5").refuses(None, "per cent")
    assert anchor("0.5", trust_units=True).values[0][2] == 0.5
    anchor("0.5", "PD (%)", rate_unit="fraction").refuses(None, "rate_unit")


@pytest.mark.parametrize("unit", [None, "percent", "basis_points"])
def test_a_per_cent_sign_is_obeyed_once_in_every_form(read, unit):
    as_series = {"series": {"pd": "rate"}, "constants": {"segment": "x"}}
    for content, source in (
        ("quarter,segment,pd\n2019Q4,x,0.05%", {}),
        ("segment,2019Q4\nx,0.05%", {}),
        ("quarter,rate\n2019Q4,0.05%", as_series),
    ):
        found = read(ANCHORS, content, rate_unit=unit, **source).values
        assert found == [("2019Q4", "x", pytest.approx(0.0005))]


MAP = {
    "map.csv": "address,column,industry,role,valid_from,valid_to\n"
    "0101,total_loans,mining,,,\n0102,total_loans,mining,,,\n0103,total_loans,mining,subtotal,,\n"
    "0104,total_loans,mining,memo,,\n3139,impaired_loans,mining,,,2017Q3\n"
    "3418,impaired_loans,mining,,2017-10-01,\n"
}
POINTS = {"0101": 60, "0102": 40, "0103": 101, "0104": 30, "3139": 7, "3418": 2, "9999": 1}


def points(values, quarters=("2017Q3", "2017Q4")):
    rows = (f"{q},b,{address},{value}" for q in quarters for address, value in values.items())
    return "\n".join(["quarter,bank,address,value", *rows])


def test_data_points_follow_the_map_valid_on_their_date(read):
    expected = [("2017Q3", "b", "mining", 100, 7), ("2017Q4", "b", "mining", 100, 2)]
    for content in (points(POINTS), points(POINTS).replace(",010", ",10")):
        assert read(A2, content, layouts=MAP, address_map="map.csv").values == expected


def test_faults_in_data_points_and_their_map(read):
    def through(content, entries=MAP["map.csv"], **source):
        return read(A2, content, layouts={"m.csv": entries}, address_map="m.csv", **source)

    through(points(POINTS | {"0103": 110})).refuses(4, "110", "100")
    through(points(POINTS) + "\n2017Q4,b,3418,5").refuses(16, "twice")
    through(points(POINTS), MAP["map.csv"] + "3418,impaired_loans,x,,,").refuses(None, "7, 8")
    through(points(POINTS), MAP["map.csv"] + "1,loans,x,,,").refuses(None, "m.csv, row 8")
    unreported = points({"0101": 60}, ["2017Q4"])
    assert through(unreported).values[0][3:] == (60, None)
    assert through(unreported, unreported="zero").values[0][3:] == (60, 0)


def test_xml_and_arrears_buckets(read):
    entries = "address,column,product,days\n5615,total_loans,x,\n"
    entries += "5616,impaired_loans,x,30\n5617,impaired_loans,x,90"
    cells = "".join(
        f"<_x0035_{rest}><value>{value}</value></_x0035_{rest}>\n"
        for rest, value in ((615, 100), (616, 5), (617, 2))
    )
    xml = '<?xml version="1.0" encoding="UTF-16"?>\n'
    xml += f'<N3 fi="b"><ReportingDate>2020-01-31</ReportingDate>\n{cells}</N3>'
    source = {"layouts": {"m.csv": entries}, "address_map": "m.csv", "columns": {"bank": "fi"}}
    result = read(N3, xml.encode("utf-16"), "a.xml", **source)
    assert result.values == [("2019Q4", "b", "x", 100, 2)] and result.rows["row"][0] == 3
    assert read(N3, xml, "a.xml", arrears_days=30, **source).values[0][4] == 7
    read(N3, xml.replace(">5<", ">five<"), "a.xml", **source).refuses(4, "five")


def test_osfi_open_data(read):
    header = (
        "Fiscal Year/Année fiscale,Fiscal Quarter,Trimestre fiscal,Id,Return/Relevé,"
        "Data Point Address/Adresse de point de donnée,Measure Value/Valeur de mesure"
    )
    rows = [
        f"2026,Q2 - 2026,T2 - 2026,{bank},{form},{address},{value}"
        for bank in (27997, 1000000)
        for form, address, value in (("E3", "0101", 60), ("E3", "3418", 2), ("P3", "3418", 9))
    ]
    content = "\n".join([header, *rows]).encode("utf-8-sig")
    source = {"layouts": MAP, "address_map": "map.csv", "where": {"Return": "E3"}}
    read(A2, content, **source).refuses(1, "fiscal_year_end")
    result = read(A2, content, fiscal_year_end=10, **source)
    assert result.values == [("2026Q1", "27997", "mining", 60_000, 2_000)]
