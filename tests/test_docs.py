import re
import runpy
from pathlib import Path

import pytest

from creditstress.release import open_release
from creditstress.settings.load import parse_settings
from pipelines.cli import build_parser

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


def test_links_lead_somewhere_and_commands_exist():
    usage = build_parser().format_help()
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page.name, target)
        for command in re.findall(r"(?:\$ |`)creditstress ([a-z]+)", page.read_text()):
            assert f"    {command} " in usage, (page.name, command)


@pytest.mark.parametrize("page", ["refresh.md", "methods.md", "cluster.md"])
def test_settings_examples_load(page):
    examples = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert parse_settings("\n".join(examples).encode()) != parse_settings(b"")
