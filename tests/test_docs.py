import functools
import re
import runpy
from pathlib import Path

import pytest

from creditstress.release import open_release
from creditstress.settings.load import parse_settings
from tests.small import command

FLAG = r"--[a-z][a-z-]*"
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("examples/*/*.md"))]


@pytest.fixture(scope="module")
def generate():
    return runpy.run_path(str(ROOT / "docs/generate.py"))


def test_the_reference_pages_are_current(generate):
    for name, text in generate["pages"]().items():
        assert (ROOT / "docs" / name).read_text() == text, "run `make docs`"


def test_every_rule_is_explained_and_nothing_else(generate):
    said = {
        name: text for topic in generate["explanations"]().values() for name, text in topic.items()
    }
    rules = list(generate["rules"]())
    assert {rule.name for rule in rules} ^ set(said) == set(), "see docs/warnings.toml"
    # A rule that stops the run for one feed may only warn for another.
    warns = {rule.name for rule in rules if not rule.blocking} | {"no_missing_banks"}
    for name, text in said.items():
        assert [bool(part.strip()) for part in (text if name in warns else [text])] == (
            [True, True] if name in warns else [True]
        ), name


def test_the_warnings_page_has_every_check_of_the_demo(demo_project):
    page = (ROOT / "docs/warnings.md").read_text()
    checks = open_release(demo_project).table("checks")
    assert [name for name in set(checks["check_name"]) if f"`{name}`" not in page] == []


def test_the_dictionary_has_every_table_of_the_demo(demo_project):
    page = (ROOT / "docs/data-dictionary.md").read_text()
    tables = [name for name in open_release(demo_project).tables if not name.startswith("raw_")]
    assert [name for name in tables if f"### `{name}`" not in page] == []


def test_the_readme_lists_every_page():
    listed = re.findall(r"(?m)^\| \[.*?\]\((.*?)\)", (ROOT / "README.md").read_text())
    assert sorted(listed) == sorted(page.relative_to(ROOT).as_posix() for page in PAGES[1:])


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)


def test_commands_and_their_flags_exist():
    usage = functools.cache(lambda name: command(name, "--help"))
    for page in PAGES:
        code = "\n".join(part for _, part in re.findall(r"(?s)(`+)(.*?)\1", page.read_text()))
        for name, rest in re.findall(r"(?m)^(?:\$ )?creditstress ([a-z][\w-]*)([^#\n]*)", code):
            assert usage(name).status == 0, (page.name, name)
            unknown = set(re.findall(FLAG, rest)) - set(re.findall(FLAG, usage(name).out))
            assert not unknown, (page.name, name)


def test_settings_examples_load():
    for page in PAGES:
        examples = re.findall(r"(?s)```toml\n(.*?)```", page.read_text())
        for example in (text for text in examples if "[[levels]]" not in text):  # a layout file
            continued = examples[0] if example.lstrip("[").startswith("ramm.") else ""
            assert parse_settings(f"{continued}{example}".encode()) != parse_settings(b""), page
