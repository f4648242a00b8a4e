import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditstress.readers import frequency
from creditstress.settings.reading import Source
from creditstress.tables.columns import SERIES
from creditstress.tables.feeds import MACRO, SCENARIOS, VALUE
from creditstress.tables.schema import Column, Table

MONTHLY = Table("monthly", "", (Column("month", "text", ""), SERIES, VALUE))
VALET = {
    "observations": [
        {"d": "2019-07-01", "GDP": {"v": "1.5"}},
        {"d": "2019-10-01", "GDP": {"v": 2000}},
    ]
}
FORMS = {
    "plain": "quarter,gdp\n2019Q3,1.5\n2019Q4,2000\n2020Q1,\n",
    "newest first, mixed spellings": "Quarter,GDP\n2019-12-31,2000\nQ3 2019,1.5\n",
    "unnamed dates": "Output\n,gdp\n2019Q3,1.5\n2019Q4,2000\n",
    "a row of units": "date,gdp\n,$ millions\n2019Q3,1.5\n2019Q4,2000\nSource: a survey, 2020\n",
    "year and quarter": "Année;Trimestre;GDP\n2019;3;1,5\n2019;T4;2 000\n",
    "across": 'series,2019Q3,2019Q4\nGDP,1.5,"2,000"\nNote: revised\n',
    "long": "quarter,series,value\n2019Q3,gdp,1.5\n2019Q4,gdp,2000\n",
    "fred": "observation_date,GDP\n2019-07-01,1.5\n2019-10-01,2000\n2020-01-01,.\n",
    "fred-qd": "sasdate,GDP\nfactors,1\ntransform,5\n9/1/2019,1.5\n12/1/2019,2000\n",
    "valet json": json.dumps(VALET),
    "valet csv": '"SERIES"\n"id","label"\n"GDP","x"\n\n"OBSERVATIONS"\n"date","GDP"\n'
    '"2019-07-01","1.5"\n"2019-10-01","2000"\n\n"ERRORS"\n',
    "statcan, french": '"PÉRIODE DE RÉFÉRENCE";"GÉO";"FACTEUR SCALAIRE";"VECTEUR";"VALEUR"\n'
    '"2019-07";"Canada";"unités";"gdp";"1.5"\n"2019-10";"Canada";"unités";"gdp";"2000"\n',
    "statcan displayed, french": '"PIB"\n"Tableau : 36-10-0104-01"\n\n"Géographie";"Canada";\n'
    '"Estimations";"T3 2019";"T4 2019"\n;"Dollars";\n'
    '"GDP 1 2";"1,5E";"2 000"\n\n"Renvois :"\n1;"Un renvoi"\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_series(read, form):
    result = read(MACRO, FORMS[form])
    assert result.values == [("2019Q3", "gdp", 1.5), ("2019Q4", "gdp", 2000)]
    assert not result.said("warning")


def dated(days, values=None):
    values = range(1, len(days) + 1) if values is None else values
    return pd.DataFrame({"date": days, "x": values}).to_csv(index=False)


MONTHS = pd.date_range("2019-03-01", "2019-10-01", freq="MS")


@pytest.mark.parametrize(
    ("rule", "expected"),
    [("mean", [3, 6]), ("sum", [9, 18]), ("max", [4, 7]), ("min", [2, 5]), ("last", [1, 4, 7])],
)
def test_months_become_whole_quarters(read, rule, expected):
    found = read(MACRO, dated(MONTHS), aggregate=rule).series("x")
    assert list(found.values()) == expected and max(found) == "2019Q3"


def test_a_missing_month_voids_its_quarter_unless_interpolated(read):
    content = dated(
        pd.date_range("2019-01-01", periods=9, freq="MS"), [1, 1, 1, 2, None, 6, 1, 1, 1]
    )
    result = read(MACRO, content)
    assert (
        list(result.series("x")) == ["2019Q1", "2019Q3"] and "2019Q2" in result.said("warning")[0]
    )
    filled = read(MACRO, content, interpolate=True)
    assert filled.series("x")["2019Q2"] == 4 and "2019-05" in filled.said("warning")[0]


@pytest.mark.parametrize(
    ("first", "last", "step", "whole"),
    [
        ("2019-01-02", "2019-06-28", "B", ["2019Q1", "2019Q2"]),
        ("2019-01-03", "2019-09-27", "B", ["2019Q2"]),
        ("2019-01-01", "2019-06-29", "D", ["2019Q1"]),
        ("2019-01-04", "2019-06-28", "W-FRI", ["2019Q1", "2019Q2"]),
        ("2019-01-11", "2019-09-20", "W-FRI", ["2019Q2"]),
    ],
)
def test_days_and_weeks_become_whole_quarters(read, first, last, step, whole):
    days = pd.date_range(first, last, freq=step)
    means = pd.Series(range(1, len(days) + 1), days).groupby(days.to_period("Q").astype(str)).mean()
    assert read(MACRO, dated(days)).series("x") == means[whole].to_dict()


@given(st.integers(0, 700), st.integers(12, 200), st.sampled_from(["B", "D", "W-WED"]))
def test_a_quarter_that_lost_observations_is_never_whole(start, length, step):
    every = pd.date_range("2018-01-01", "2020-12-31", freq=step)
    gap = pd.Timestamp("2018-01-01") + pd.Timedelta(days=start)
    kept = every[(every < gap) | (every > gap + pd.Timedelta(days=length))]
    days = kept.to_numpy("datetime64[D]")
    found = frequency.aggregate(
        days, 1.0 + 0 * days.astype(int), frequency.frequency_of(days), 3, "sum"
    )
    full = every.to_period("Q").value_counts()
    for period, count, whole in zip(found.periods, found.values, found.whole, strict=True):
        lost = full[pd.Period(ordinal=period, freq="Q")] - count
        assert whole == (lost == 0) or (whole and lost == 1 and step != "W-WED")


def test_what_the_dates_cannot_show_is_asked_for(read):
    read(MACRO, "date,x\n2019-10-01,1").refuses(2, "frequency")
    assert read(MACRO, "quarter,x\n2019-10-01,1").series("x") == {"2019Q4": 1}
    assert read(MACRO, "date,x\n2019-10-01,1", frequency="quarterly").series("x") == {"2019Q4": 1}
    read(MACRO, "date,x\n2019-10-01,1", frequency="monthly").refuses(None, "whole period")
    read(MACRO, "date,x\n2018-01-01,1\n2019-01-01,1").refuses(None, "annual")


@pytest.mark.parametrize(
    ("content", "row", "words"),
    [
        (dated([*MONTHS, MONTHS[3]]), 10, "duplicate"),
        ("quarter,x,X\n2019Q4,1,2", 1, "Duplicate columns"),
        ("quarter,x\n2019Q3,1\n2019Q4,1..2", 3, "1..2"),
        ("quarter,x\n2019Q3,1\n,2", 3, "no date"),
        ("quarter,x\n2019Q3,1\n2019Q7,2", 3, "2019Q7"),
        ("quarter,x\n2019Q7,2", 2, "2019Q7"),
        ("quarter,x\n2019Q3,1,5\n2019Q4,2,5", 2, "more cells"),
        ("a,b\n1,2", None, "dates"),
        ("quarter,a\n2019Q4,1\n\nquarter,b\n2020Q1,7", 4, "second table"),
        ("date,a,date,b\n2019Q1,1,2020Q1,5\n2019Q2,2,2020Q2,6", 1, "second table"),
        ("series,2019Q1,2019Q2\na,1,2\nseries,2020Q1,2020Q2\nb,1,2", 3, "Other dates"),
    ],
    ids=range(11),
)
def test_faults(read, content, row, words):
    read(MACRO, content).refuses(row, words)


def test_choosing_and_naming_series(read):
    content = "quarter,UNRATE,Real GDP,Comment\n2019Q4,3.5%,2,revised"
    assert read(MACRO, content).values == [("2019Q4", "unrate", 3.5), ("2019Q4", "real_gdp", 2)]
    assert read(MACRO, content, given={"spellings": ("UnRate",)}).values[0][1] == "UnRate"
    assert read(MACRO, content, series={"u": "unrate"}).values == [("2019Q4", "u", 3.5)]
    read(MACRO, content, series={"u": "UNRAT"}).refuses(None, 'Did you mean "UNRATE"')
    assert (
        read(MACRO, "quarter,value\n2019Q4,1", "Policy rate.r2.csv").values[0][1] == "policy_rate"
    )


def test_a_file_is_read_once_for_each_source_that_names_it(read):
    sources = (
        Source(feed="macro", series={"never": "x"}),
        Source(feed="macro", files="D*.csv", series={"mean": "x"}, end="2019Q2"),
        Source(
            feed="macro", files="data.csv", series={"peak": "x"}, aggregate="max", start="2019Q3"
        ),
    )
    result = read(MACRO, dated(MONTHS), given={"sources": sources})
    assert result.values == [("2019Q2", "mean", 3), ("2019Q3", "peak", 7)]


def test_codes_for_missing_values(read):
    content = "quarter,x,y\n2019Q3,-99.999,-999\n2019Q4,1,-5"
    result = read(MACRO, content)
    assert result.series("x") == {"2019Q4": 1} and result.series("y")["2019Q3"] == -999
    assert "-99.999" in result.said("warning")[0]
    assert not read(MACRO, content, missing=["-99.999"]).said("warning")


def test_scenarios(read, xlsx):
    content = "Scenario Name,Date,x,empty\nSevere,2026 Q1,1,\nSevere,2026 Q2,,\n"
    assert read(SCENARIOS, content, "adverse_r2.csv").values == [
        ("adverse", "2026Q1", "x", 1),
        ("adverse", "2026Q2", "x", None),
    ]
    both = read(SCENARIOS, "scenario,quarter,x\nup,2026Q1,1\ndown,2026Q1,2")
    sheets = {name: [["quarter", "x"], ["2026Q1", x]] for name, x in (("up", 1), ("down", 2))}
    assert read(SCENARIOS, xlsx(sheets), "all.xlsx").values == both.values
    assert [row[0] for row in both.values] == ["up", "down"]


def test_a_monthly_feed(read):
    assert read(MONTHLY, "month,x\n2019-12,1").values == [("2019-12", "x", 1)]
    holed = "month,x\n2019-10,1\n2019-11,\n2019-12,3"
    assert read(MONTHLY, holed, interpolate=True).series("x")["2019-11"] == 2
    assert list(read(MONTHLY, dated(MONTHS), start="2019Q4").series("x")) == ["2019-10"]
    daily = read(MONTHLY, dated(pd.date_range("2019-11-01", "2019-12-30")))
    assert daily.values == [("2019-11", "x", 15.5)]
    read(MONTHLY, "quarter,x\n2019Q3,1\n2019Q4,1").refuses(None, "quarterly data have no months")
