"""Nothing in a file goes unused in silence. Set FUZZ_ROUNDS for a longer run of random damage."""

import os
import random

import pytest

from creditstress.tables.banks import BANK_PORTFOLIOS
from creditstress.tables.feeds import A2, ANCHORS, MACRO, RAPID2, SCENARIOS, WRITE_OFFS
from creditstress.tables.schema import Column, Table

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "2"))
HEADER = "quarter,bank,industry,total_loans,impaired_loans"
QUARTERS = [f"{year}Q{q}" for year in (2018, 2019) for q in (1, 2, 3, 4)]
PEOPLE = Table(
    "people",
    "",
    (Column("person", "text", ""), Column("debt", "number", ""), Column("income", "number", "")),
    key=("person",),
)


def clean_tables(chance):
    """For each form: its feed, its rows, and the position of its first column of numbers."""

    def x(scale=1.0):
        return f"{scale * chance.uniform(1, 2):.6g}"

    months = [f"2019-{month:02}-01" for month in range(1, 13)]
    return {
        "series": (MACRO, [["date", "oil", "gas"], *([q, x(), x()] for q in QUARTERS)], 1),
        "unheaded": (SCENARIOS, [["", "oil", "gas"], *([q, x(), x()] for q in QUARTERS)], 1),
        "monthly": (MACRO, [["date", "oil"], *([month, x()] for month in months)], 1),
        "long": (MACRO, [["date", "series", "value"], *([q, "oil", x()] for q in QUARTERS)], 2),
        "across": (
            MACRO,
            [["name", *QUARTERS[:3]], *([name, x(), x(), x()] for name in ("oil", "gas", "tin"))],
            1,
        ),
        "year and quarter": (
            MACRO,
            [["year", "quarter", "oil"], *([q[:4], q[4:], x()] for q in QUARTERS)],
            2,
        ),
        "return": (A2, [HEADER.split(","), *([q, "b", "oil", x(900), x(9)] for q in QUARTERS)], 3),
        "return across": (
            ANCHORS,
            [["segment", *QUARTERS[:2]], *([s, x(0.01), x(0.01)] for s in ("oil", "gas", "tin"))],
            1,
        ),
        "loans": (
            RAPID2,
            [
                ["quarter", "bank", "loan_id", "industry", "outstanding", "pd_1y"],
                *(["2019Q4", "b", f"L{i}", "oil", x(900), x(0.01)] for i in range(8)),
            ],
            4,
        ),
        "undated": (
            PEOPLE,
            [["person", "debt", "income"], *([f"p{i}", x(900), x(90)] for i in range(8))],
            1,
        ),
    }


def damages(rows, first, chance):
    """Each gives the rows with one mishap. None of them turns a value into another sound one."""
    at, column = chance.randrange(1, len(rows)), chance.randrange(first, len(rows[0]))
    before, row, after = rows[:at], rows[at], rows[at + 1 :]
    mark = chance.choice([";", "\t", "|", " "])

    def with_row(*new):
        return [*before, *new, *after]

    def with_cell(position, cell):
        return with_row([*row[:position], cell, *row[position + 1 :]])

    yield "one row, another separator", with_row([mark.join(row)])
    yield "last rows, another separator", [*before, *([mark.join(r)] for r in rows[at:])]
    yield (
        "first rows, another separator",
        [*([mark.join(r)] for r in rows[: at + 1]), rows[0], *after],
    )
    yield "decimal commas", with_row([";".join(row).replace(".", ",")])
    yield "a row in quotes", with_row(['"' + ",".join(row) + '"'])
    yield "a row above the header", [row, *before, *after]
    yield "a row shifted right", with_row(["", *row])
    yield "a row shifted left", with_row(row[1:])
    yield "a row broken in two", with_row(row[:column], row[column:])
    yield "a row commented out", with_cell(0, f"# {row[0]}")
    yield "a first cell lost", with_cell(0, "")
    yield "a failed cell", with_cell(chance.choice([0, column]), chance.choice(["#REF!", "####"]))
    yield "a mistyped number", with_cell(column, row[column] + chance.choice(["k", "m", "..", "O"]))
    yield "a heading lost", [[*rows[0][:column], "", *rows[0][column + 1 :]], *rows[1:]]
    yield "a column emptied", [rows[0], *([*r[:column], "", *r[column + 1 :]] for r in rows[1:])]
    yield "another header", with_row([*rows[0][:first], *(f"{h} b" for h in rows[0][first:])], row)
    yield "blank lines", with_row([], [""] * len(row), row)
    yield "the header again", with_row(rows[0], row)
    yield "a note", with_row(["Note: revised in March 2020"], row)
    yield "titles", [["Table 3"], ["Released", "14 May 2020"], [], *rows, [], ["Source: a survey"]]


HARMLESS = ("blank lines", "the header again", "a note", "titles")


@pytest.mark.parametrize("form", clean_tables(random.Random(0)))
def test_the_result_is_the_same_or_the_damage_is_named(read, form):
    def text(rows):
        return "\n".join(map(",".join, rows)) + "\n"

    for seed in range(ROUNDS):
        chance = random.Random(f"{form} {seed}")
        feed, rows, first = clean_tables(chance)[form]
        clean = read(feed, text(rows))
        assert clean.values and not clean.said("warning")
        for damage, damaged in damages(rows, first, chance):
            result = read(feed, text(damaged))
            named = result.errors or result.said("warning")
            if damage in HARMLESS:
                assert not named and result.values == clean.values, (damage, text(damaged))
            elif not named and result.values != clean.values:
                # The feed's checks refuse a row that lacks what its table requires.
                needed = [c.name for c in feed.columns if not c.may_be_null]
                assert result.rows[needed].isna().any(axis=None), (damage, text(damaged))


def test_columns_that_are_not_read(read):
    content = f"{HEADER},comment,provisions\n2019Q4,b,x,10,1,late,3"
    [warning] = read(A2, content).said("warning")
    assert 'ignore = ["provisions"]' in warning and "comment" not in warning
    assert not read(A2, content, ignore=["prov*"]).said("warning")
    empty = read(SCENARIOS, "quarter,x,y\n2019Q3,1,\n2019Q4,2,NA")
    assert "no value: y" in empty.said("warning")[0]
    optional = "quarter,bank,segment,net_write_offs,total_loans\n2019Q4,b,x,-1,"
    assert "no value for total_loans" in read(WRITE_OFFS, optional).said("warning")[0]


def test_a_sheet_with_figures_is_not_passed_over_in_silence(read, xlsx):
    table = [["quarter", "x"], ["2019Q4", 1]]
    result = read(MACRO, xlsx({"A": table, "B": [["2020Q1", 2]], "C": [["Read me"]]}), "a.xlsx")
    assert list(result.notes.query("level == 'warning'")["sheet"]) == ["B"]


def test_where(read):
    content = "FI,quarter,industry,total_loans,impaired_loans\n007,2019Q4,x,10,1\n8,2019Q4,x,20,2"
    for name in ("FI", "bank"):
        result = read(A2, content, columns={"bank": "FI"}, where={name: ["7", "9"]})
        assert result.values == [("2019Q4", "007", "x", 10, 1)]
        assert "No row has 9" in result.said("warning")[0]


def test_constants_are_read_as_cells(read):
    constants = {"bank": "b", "industry": "x", "total_loans": "2,000"}
    result = read(A2, "date,r\n2019Q4,1%", series={"impaired_ratio": "r"}, constants=constants)
    assert result.values == [("2019Q4", "b", "x", 2000, 20)]


def book(label, seed=0, axis=2, wrong=None):
    """Three lines and their sum, in each of eight quarters."""
    chance, lines = random.Random(seed), [HEADER]
    for quarter in QUARTERS:
        parts = [(name, chance.randrange(900, 9000), chance.randrange(90)) for name in "pqr"]
        total = sum(p[1] for p in parts) + 500 * (quarter == wrong), sum(p[2] for p in parts)
        for name, *amounts in [*parts, (label, *total)]:
            labels = ["b", name] if axis == 2 else [name, "oil"]
            lines.append(",".join(map(str, [quarter, *labels, *amounts])))
    return "\n".join(lines)


@pytest.mark.parametrize("axis", [1, 2])
@pytest.mark.parametrize("label", ["Whole economy", "Z99", ""])
def test_a_total_is_known_by_its_arithmetic(read, label, axis):
    result = read(A2, book(label, axis=axis))
    assert {row[axis] for row in result.values} == set("pqr") and not result.said("warning")


def test_totals_in_other_feeds_and_among_loans(read):
    content = book("Z99").replace(HEADER, "quarter,bank,portfolio,drawn,undrawn")
    result = read(BANK_PORTFOLIOS, content, constants={"region": "ca", "book": "business"})
    assert {row[2] for row in result.values} == set("pqr")
    people = read(PEOPLE, "person,debt,income\na,1234,56\nb,789,10\nc,55,7\nz,2078,73")
    assert [row[0] for row in people.values] == list("abc")
    loans = "quarter,bank,loan_id,industry,outstanding,pd_1y" + "".join(
        f"\n2019Q4,b,{name},x,{amount},0.01"
        for name, amount in zip("abcz", (1234.5, 789, 55, 2078.5), strict=True)
    )
    read(RAPID2, loans).refuses(5, "is a total", 'totals = ["z"]')
    round_ = loans.replace("1234.5", "100").replace("789", "45").replace("2078.5", "200")
    assert not read(RAPID2, round_).errors
    read(RAPID2, round_.replace(",z,", ",Total,")).refuses(5, "is a total")
    assert read(RAPID2, loans, totals=["z"]).values[0][4] == 2078.5
    assert read(RAPID2, loans, totals=[]).values[0][4] == 4157


def test_a_subtotal_and_a_total_that_does_not_add_up(read):
    lines = book("Z99").split("\n")
    lines += [f"{quarter},b,s,{700 + 13 * i},{i}" for i, quarter in enumerate(QUARTERS)]
    result = read(A2, "\n".join(lines))
    assert {row[2] for row in result.values} == set("pqrs") and "Z99" in result.said("warning")[0]
    broken = book("Z99", wrong="2018Q2")
    read(A2, broken).refuses(9, 'totals = ["Z99"]')
    assert len(read(A2, broken, totals=["z99"]).values) == 24
    assert len(read(A2, broken, totals=[]).values) == 32


def test_a_sum_that_may_be_chance_loses_no_row(read):
    shares = "".join(
        f"\n{quarter},{bank},x,{share * (1234 + 77 * i)},{share * (11 + i)}"
        for i, quarter in enumerate(QUARTERS)
        for bank, share in zip("abc", (5, 3, 2), strict=True)
    )
    result = read(A2, HEADER + shares)
    assert len(result.values) == 24 and "by chance" in result.said("warning")[0]
    for seed in range(10):
        chance = random.Random(seed)
        rows = (
            f"\n2019Q4,b,i{i},{chance.randrange(99, 999)},{chance.randrange(9)}" for i in range(12)
        )
        assert len(read(A2, HEADER + "".join(rows)).values) == 12


def test_a_closing_row_without_a_date(read):
    content = f"{HEADER}\n2019Q4,b,x,125,11\n2019Q4,b,y,250,22\n"
    assert not read(A2, content + "Total,,,375,33").said("warning")
    assert "do not add up" in read(A2, content + "Total,,,975,93").said("warning")[0]
    assert len(read(A2, content + "Insgesamt,,,375,33").values) == 2
    read(A2, content + "Insgesamt,,,975,93").refuses(4, "Insgesamt")
