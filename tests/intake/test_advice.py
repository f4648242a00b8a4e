"""Each remedy that names a setting, pasted as it is printed, gives the right result."""

import ast
import re
import tomllib
import typing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from creditstress.advice import toml_key, toml_value
from creditstress.intake.completeness import awaited_filings, complete_quarters
from creditstress.intake.return_rules import LOAN_BOOK_RULES
from creditstress.intake.settle import settle
from creditstress.landed import LandedFile
from creditstress.readers import unit_mistakes
from creditstress.readers.feed import read_feed
from creditstress.settings.intake import FilingSettings
from creditstress.settings.load import parse_settings, sections_in
from creditstress.settings.root import Settings
from creditstress.tables.feeds import A2, ANCHORS, MACRO, RAPID2
from creditstress.tables.scenarios import MONTHLY
from quality.suites import findings
from tests.small import HISTORY, command, get, put

ROOT = Path(__file__).parents[2]
LINE = ("bank", "industry")


@pytest.fixture
def read(tmp_path):
    """The rows of a file under some settings, and its problems as one text."""

    def _read(feed, text, settings="", name="q 1.csv"):
        (path := tmp_path / "file").write_text(text, encoding="utf-8")
        given = parse_settings(settings.encode())
        file = LandedFile(f"landing/{feed.name}/{name}", "", path)
        rows, notes = read_feed(file, feed, given.sources, given.project.amount_unit)
        return rows, "\n".join(notes.loc[notes["level"] != "understood", "message"])

    return _read


def block(message, choice=None):
    """The indented lines of a message, with the line that starts with `choice` switched on."""
    lines = "\n".join(line for line in message.splitlines() if line.startswith("    "))
    return lines.replace(f"# {choice}", choice) if choice else lines


RATES = "quarter,segment,pd\n2019Q1,farms,0.9\n2019Q2,farms,0.9\n"


@pytest.mark.parametrize(
    ("choice", "quarterly_pd"),
    [
        ("charge_off_lgd", 0.005),
        ('pd_horizon = "year"', 1 - 0.991**0.25),
        ('pd_horizon = "quarter"', 0.009),
    ],
)
def test_an_anchor_in_per_cent_is_asked_what_it_is(read, choice, quarterly_pd):
    for text in (RATES, RATES.replace("0.9", "90")):
        rows, said = read(ANCHORS, text, block(read(ANCHORS, text)[1], choice))
        assert not said
        assert list(rows["pd"]) == pytest.approx([quarterly_pd] * 2)


def test_an_anchor_whose_unit_alone_is_declared_is_asked_again(read):
    declared = block(read(ANCHORS, RATES)[1])
    said = read(ANCHORS, RATES, declared)[1]
    assert 'entry with files = "q 1.csv"' in said
    rows, said = read(ANCHORS, RATES, f"{declared}\n{block(said, 'charge_off_lgd')}")
    assert not said and list(rows["pd"]) == pytest.approx([0.005] * 2)


def test_a_unit_for_one_file_keeps_the_feeds_source_and_leaves_its_other_files(read):
    settings = (
        '[project]\namount_unit = "millions"\n'
        '[[sources]]\nfeed = "a2"\nconstants = { bank = "L\'Est", industry = "mining" }\n'
    )
    text = "quarter,total_loans (thousands),impaired_loans (thousands)\n2019Q1,5000,50\n"
    settings += block(read(A2, text, settings)[1])
    rows, said = read(A2, text, settings)
    assert not said
    assert rows[["bank", "total_loans", "impaired_loans"]].to_numpy().tolist() == [
        ["L'Est", 5, 0.05]
    ]
    other, _ = read(A2, text.replace(" (thousands)", ""), settings, "other.csv")
    assert list(other["total_loans"]) == [5000]


def test_a_ratio_in_per_cent(read):
    text = "quarter,bank,industry,total_loans,impaired_ratio\n2019Q1,b,mining,200,1.5\n"
    rows, said = read(A2, text, block(read(A2, text)[1]))
    assert not said and list(rows["impaired_loans"]) == [3]


LOANS = "quarter,bank,loan_id,industry,outstanding,pd_1y\n"


@pytest.mark.parametrize(
    ("feed", "text", "remedy", "column", "right"),
    [
        (
            RAPID2,
            LOANS + "2019Q1,b,1,mining,10,4\n",
            'rate_unit = "percent"',
            "pd",
            [1 - 0.96**0.25],
        ),
        (
            RAPID2,
            LOANS + "2019Q1,b,1,mining,10,0.01\n" * 2,
            'repeated_facilities = "count_once"',
            "outstanding",
            [10],
        ),
        (MACRO, "quarter\tx\n2019Q1\t1,234\n", 'decimal = ","', "value", [1.234]),
        (MONTHLY, "date,x\n01/02/2019,1\n", 'date_order = "dmy"', "month", ["2019-02"]),
        (
            MACRO,
            "quarter,x\n2019Q1,1\n2019Q2,2\n2019Q3,-9999\n",
            'missing = ["-9999"]',
            "value",
            [1, 2],
        ),
        (
            MACRO,
            "date,x\n" + "".join(f"2019-0{m}-01,{m}\n" for m in (1, 2, 3, 4, 6, 7, 8, 9)),
            "interpolate = true",
            "value",
            [2, 5, 8],
        ),
    ],
    ids=range(6),
)
def test_a_line_for_a_source(read, feed, text, remedy, column, right):
    source = f'[[sources]]\nfeed = "{feed.name}"\n' + 'frequency = "monthly"\n' * (feed == MONTHLY)
    assert remedy in read(feed, text, source)[1]
    assert list(read(feed, text, source + remedy)[0][column]) == pytest.approx(right)


def book(*banks):
    rows = [
        (quarter, bank, "mining", total * 1.01**age, impaired, "f", None, 2)
        for bank, span, total, impaired in banks
        for age, quarter in enumerate(HISTORY[:6])
        if age in span
    ]
    return pd.DataFrame(rows, columns=[*A2.names, "file", "sheet", "row"])


@pytest.mark.parametrize("bank", ["Bank C", "J.P. & Co", 'Caisse "Désirée"', "007", "a\\b"])
def test_an_exit(bank):
    rows = book(("stays", range(6), 100, 1), (bank, range(5), 50, 1))
    (remedy,) = awaited_filings(rows, LINE, FilingSettings())["remedy"]
    line = re.search(r"add (.*) under \[filings.exits\]", remedy)[1]
    filings = parse_settings(f"[filings.exits]\n{line}".encode()).filings
    assert len(complete_quarters(rows, LINE, filings)) == len(rows)


def test_a_closed_line_is_not_told_to_retire_its_bank():
    rows = book(("b", range(6), 100, 1))
    rows = pd.concat([rows, rows[:5].assign(industry="farms")], ignore_index=True)
    (remedy,) = awaited_filings(rows, LINE, FilingSettings())["remedy"]
    assert "file it as 0" in remedy and "exits" not in remedy


@pytest.mark.parametrize("span", [range(3, 6), range(3)], ids=["joins", "leaves"])
def test_the_breaks_for_a_bank_take_the_step_out_of_both_amounts(span):
    rows = book(("stays", range(6), 100, 1), ("Other bank", span, 50, 3))
    values = {"rows": rows, "feed": A2, "line": LINE, "filings": FilingSettings(wait_quarters=0)}
    rule = next(rule for rule in LOAN_BOOK_RULES if rule.name == "same_banks_throughout")
    (said,) = findings([rule], values)[rule.name]
    bridged = settle(rows, A2, A2.key, breaks=parse_settings(block(said).encode()).breaks).rows
    totals = bridged.groupby("quarter")[["total_loans", "impaired_loans"]].sum()
    assert totals.pct_change().dropna().to_numpy() == pytest.approx(
        np.tile([0.01, 0], (5, 1)), abs=1e-5
    )


@pytest.mark.parametrize(
    ("path", "fate"),
    [
        ([0.03] * 6, "scenario_rates_not_near_zero"),
        ([0.05, 0.02, 0, -0.01, 0.04, 0.06], "scenario_rates_not_near_zero"),
        ([-0.031, -0.012, 0.004, 0.018, 0.025, 0.027], "scenarios_in_history_units"),
    ],
)
def test_stagnation_is_not_refused_as_another_unit(path, fate):
    growth = np.resize([2.1, 3.0, -1.4, 1.2, 2.5, 4.0], len(HISTORY))
    macro = pd.DataFrame({"quarter": HISTORY, "series": "g", "value": growth})
    paths = pd.DataFrame({"scenario": "s", "quarter": "2020Q1", "series": "g", "value": path})
    values = {"scenario_series": paths, "macro": macro, "filed": paths.assign(file="f", sheet=None)}
    rules = [unit_mistakes.SCENARIOS_IN_HISTORY_UNITS, unit_mistakes.SCENARIOS_NOT_NEAR_ZERO]
    assert [name for name, found in findings(rules, values).items() if found] == [fate]


def test_a_refusal_gives_the_cause_and_not_its_symptoms(small):
    put(small, "anchors/cards.csv", get(small, "anchors/cards.csv").assign(pd=1.6))
    n3 = get(small, "n3/history.csv")
    put(small, "n3/history.csv", n3[n3["quarter"] != "2012Q1"])
    put(small, "n3/2012Q1.csv", n3[n3["quarter"] == "2012Q1"].drop(columns="total_loans"))
    lines = command("check", small.root).err.splitlines()
    problems = sorted(
        line.split(":")[0].split(",")[0] for line in lines if line.startswith("landing/")
    )
    assert problems == ["landing/anchors/cards.csv", "landing/n3/2012Q1.csv"], lines


def test_any_value_is_written_as_toml_that_reads_back():
    value = {"a.b": ["x\ty", 'é"\\', "\x7f😀"], "n": 1e-7, "yes": True, "": {}}
    assert tomllib.loads(f"{toml_key('the key')} = {toml_value(value)}") == {"the key": value}


def messages():
    """Every sentence in the source that is not a docstring, with `{}` for what is filled in."""
    for path in (
        p for top in ("creditstress", "assets", "pipelines") for p in (ROOT / top).rglob("*.py")
    ):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        skipped = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        skipped |= {id(p) for node in nodes if isinstance(node, ast.JoinedStr) for p in node.values}
        for node in (node for node in nodes if id(node) not in skipped):
            parts = node.values if isinstance(node, ast.JoinedStr) else [node]
            text = "".join(
                p.value if isinstance(getattr(p, "value", None), str) else "{}" for p in parts
            )
            if text.endswith(".") and text.count(" ") > 3:
                yield re.sub(r"\{[^}]*\}", "{}", text)


def fields_of(section):
    for name, field in section.model_fields.items():
        yield name, field
        for inner in sections_in(field.annotation):
            yield from fields_of(inner)


def is_setting(dotted):
    annotation = Settings
    for part in dotted.split("."):
        sections = sections_in(annotation)
        if part == "{}" or typing.get_origin(annotation) is dict:
            return True
        if not sections or part not in sections[0].model_fields:
            return False
        annotation = sections[0].model_fields[part].annotation
    return True


def test_every_setting_that_a_message_names_exists_and_takes_the_value_given():
    fields, tops = list(fields_of(Settings)), "|".join(Settings.model_fields)
    dotted, assigned = set(), set()
    for text in messages():
        dotted |= set(re.findall(rf"(?<![\w/.])(?:{tops})(?:\.(?:[a-z_0-9]+|\{{\}}))+", text))
        dotted |= set(re.findall(r"(?:under|to|Widen) \[\[?([a-z_.{}]+)\]", text))
        assigned |= set(re.findall(r'\b([a-z_]+) = "([a-z_]+)"', text))
    assert len(dotted) > 50 and len(assigned) > 8
    assert [name for name in dotted if not is_setting(name)] == []
    for key, value in assigned:
        types = " ".join(str(field.annotation) for name, field in fields if name == key)
        assert f"'{value}'" in types or "str" in types, (key, value)


def test_a_line_under_a_heading_can_be_pasted_there():
    pattern = r'([a-z_]+ = (?:"[a-z_]+"|true|false)) under (\[[a-z_.]+\])'
    remedies = {found for text in messages() for found in re.findall(pattern, text)}
    assert len(remedies) > 3
    for line, heading in remedies:
        parse_settings(f"{heading}\n{line}\n".encode() + b"[firms.kicr]" * ("firms" in heading))
