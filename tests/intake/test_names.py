"""One rule for names, in the feeds and in the settings."""

import pandas as pd
import pytest

from assets.graph import build_graph
from creditstress.errors import SettingsError
from creditstress.firms.statements import prepare_statements
from creditstress.intake.spellings import KINDS, respell, still_alike
from creditstress.names import name_key
from creditstress.series.prepare import macro_series
from creditstress.settings.firms import FirmSample
from creditstress.settings.load import parse_settings
from creditstress.tables.firms import FIRMS
from tests.small import build, command, configure, get, put, table

SIGNED = 'author = "A"\nreason = "B"\n'


def test_what_makes_no_difference_to_a_name_and_what_does():
    for alike in (
        ["Société Générale", "SOCIETE  GENERALE", "societe_generale", " SociétéGénérale\u00a0"],
        ["007", "7", "07"],
        ["Bank 01", "bank_1", "BANK001"],
        ["0", "000"],
    ):
        assert len(set(map(name_key, alike))) == 1, alike
    distinct = [
        "BB",
        "BB+",
        "BB-",
        "1",
        "10",
        "100",
        "1.5",
        "15",
        "1.05",
        "-1",
        "0",
        "北京",
        "上海",
    ]
    assert len(set(map(name_key, distinct))) == len(distinct)


def test_every_text_in_a_feeds_key_is_a_kind_of_name(demo_settings):
    feeds = [step.feed for step in build_graph(demo_settings).steps if step.feed]
    texts = {
        c.name for feed in feeds for c in feed.columns if c.kind == "text" and c.name in feed.key
    }
    assert texts - set(KINDS) == {"month"}


@pytest.fixture(scope="module")
def demo_settings(tmp_path_factory):
    from creditstress.sample.project import write_demo

    write_demo(folder := tmp_path_factory.mktemp("demo"))
    return parse_settings((folder / "creditstress.toml").read_bytes())


def test_spelling_changes_no_number(built):
    configure(built, "[losses.lgd_by_segment]\nmining = 0.7")
    configure(
        built, f'[[overlays]]\nscenario = "stress"\nsegment = "services"\nmultiply = 2\n{SIGNED}'
    )
    build(built)
    expected = table(built, "scenario_summary")

    a2 = get(built, "a2/history.csv")
    put(built, "a2/history.csv", a2.replace({"north": "Bank 007", "mining": "MINING"}))
    put(built, "a2/history.r1.csv", a2.replace({"north": "bank_7"}))
    for name in ("n3/history.csv", "rapid2/loans.csv"):
        put(built, name, get(built, name).replace({"north": "BANK 07", "south": "Sóuth"}))
    put(
        built,
        "scenarios/Stress.r1.csv",
        get(built, "scenarios/stress.csv").rename(columns={"spread": "S pread"}),
    )
    for old, new in (
        ("mining = 0.7", '"Mines" = 0.7'),
        ('"services"', '"Services "'),
        ('"unemployment", "gdp@1"', '"Unemployment", "GDP @ 1"'),
        ("[models.corporate]", "[models.Corporate]"),
    ):
        configure(built, new, instead_of=old)
    build(built)
    pd.testing.assert_frame_equal(table(built, "scenario_summary"), expected)
    assert table(built, "bank_loans")["bank"].nunique() == 2
    assert "names_match" not in set(table(built, "check_findings")["check_name"])


def test_names_that_match_nothing_are_reported_and_others_are_not(small):
    configure(
        small,
        '[filings.exits]\nnorht = "2030Q1"\nSOUTH = "2030Q1"\n'
        '[projection]\nunreconciled = ["retail_trade", "Mining", "financial_institutions"]\n'
        '[selection.industry_terms]\nmining = ["oil@1", "Spread"]\n'
        f'[[overlays]]\nscenario = "stres"\nsegment = "corporate"\n{SIGNED}',
    )
    said = [line for line in command("check", small.root).err.splitlines() if "names_match" in line]
    assert sorted(line.split('"')[1] for line in said) == ["norht", "oil", "retail_trade", "stres"]
    assert any('no such bank. Did you mean "north"?' in line for line in said)


def test_the_papers_own_names_may_be_absent_but_not_the_users():
    def looked_for(text):
        step = build_graph(parse_settings(text.encode())).by_name["agree_spellings"]
        return [one.name for one in step.arguments["mentioned"]]

    assert looked_for("") == []
    assert looked_for('[models.Mining]\nreason = "Ours."') == ["mining"]


def test_settings_agree_with_one_another():
    settings = parse_settings(
        b'[variables]\ngdp = {}\nGDP = { series = "gdp", transform = "growth" }\n'
        b'[selection]\nunpenalized = ["GDP@1", "gdp"]\n'
        b'[banks]\nmanaged_assets = { "Listed shares" = 1 }\n'
        b"[banks.securities]\nlisted_shares = { price_impact = 0.1 }\n"
    )
    assert settings.selection.unpenalized == ("GDP@1", "gdp")
    assert set(settings.banks.managed_assets) == set(settings.banks.securities)
    with pytest.raises(SettingsError, match="twice"):
        parse_settings(b"[losses.lgd_by_segment]\nfarms = 0.1\nFarms = 0.2")


def test_feeds_follow_their_leader_and_the_settings():
    sheets = pd.DataFrame({"bank": ["East 01", "West"], "file": "a"})
    loans = pd.DataFrame({"lender": ["east_1", "WEST"], "borrower": ["west", "EAST1"], "file": "b"})
    spelled = respell(loans, leaders={"bank": sheets})
    assert list(spelled["lender"]) == list(spelled["borrower"])[::-1] == ["East 01", "West"]
    held = pd.DataFrame({"region": ["Québec", None], "file": "c"})
    assert respell(held, named={"region": ("quebec",)})["region"].dropna().tolist() == ["quebec"]


def test_identifiers_are_one_across_files_and_two_side_by_side():
    firms = pd.DataFrame(
        [
            ("0042", 2018, "a"),
            ("42", 2019, "b"),
            ("aB", 2018, "a"),
            ("Ab", 2018, "a"),
            ("420", 2019, "b"),
        ],
        columns=["firm", "year", "file"],
    )
    assert list(respell(firms)["firm"]) == ["0042", "0042", "aB", "Ab", "420"]
    assert list(still_alike(respell(firms))["names"]) == ['"Ab" and "aB"']


def test_firms_are_excluded_however_their_industry_is_spelled():
    industries = ["FORESTRY", "Real Estate", "Hôtels", "shops"]
    rows = {
        "firm": list("abcd"),
        "year": 2020,
        "industry": industries,
        "employees": 2.0,
        "defaulted": False,
    }
    firms = FIRMS.conform(pd.DataFrame(rows))
    sample = FirmSample(excluded_industries=("forestry", "hotels"))
    assert list(prepare_statements(firms, sample)["status"]) == [
        "excluded_industry",
        "used",
        "excluded_industry",
        "small_firm",
    ]


def test_a_formula_finds_its_series():
    macro = pd.DataFrame({"quarter": "2020Q1", "series": ["yield_5y"], "value": 2.0})
    made = macro_series(macro, {"b": "Twice + 1", "twice": "2 * Yield05Y"})
    assert dict(zip(made["series"], made["value"], strict=True)) == {
        "yield_5y": 2,
        "twice": 4,
        "b": 5,
    }
