"""A newcomer's first project: `init`, some files, and the template's examples switched on."""

import re
import shutil

from tests.small import command


def start(folder, *tables):
    """A new project, with the template's examples for these tables taken out of their comments."""
    assert command("init", folder).status == 0
    path = folder / "creditstress.toml"
    text = path.read_text(encoding="utf-8")
    for table in tables:
        example = re.compile(rf"^# {re.escape(table)}\n(?:# .* = .*\n)*", re.MULTILINE)
        text, found = example.subn(lambda m: re.sub(r"(?m)^# ", "", m[0]), text)
        assert found, table
    path.write_text(text, encoding="utf-8")
    return folder / "landing"


def test_init_makes_each_folder_that_its_template_describes(tmp_path):
    landing = start(tmp_path)
    described = re.findall(r"(?m)^#   (\w+)/ ", (tmp_path / "creditstress.toml").read_text())
    assert {"write_offs", "bank_summaries"} < set(described)
    assert sorted(described) == sorted(folder.name for folder in landing.iterdir())


def test_the_templates_examples_read_the_federal_reserves_files(shared, tmp_path):
    landing = start(tmp_path, "[variables]", "[roles]", "[segment_kinds]", "[[sources]]")
    for pattern, feed in {
        "DRBLACBS.csv": "a2",
        "CORBLACBS.xls": "anchors",
        "2026-02-MD.csv": "macro",
        "2026_Final_Historic*": "macro",
        "2026_Final_Supervisory*": "scenarios",
    }.items():
        for file in (shared / "data/us").glob(pattern):
            shutil.copy(file, landing / feed)
    checked = command("check", tmp_path)
    assert checked.status == 0, checked.err


def test_files_in_the_plain_form_need_only_their_variables(shared, tmp_path):
    landing = start(tmp_path, "[variables]")
    shutil.copytree(shared / "projects/us-banks/landing", landing, dirs_exist_ok=True)
    settings = tmp_path / "creditstress.toml"
    settings.write_text(settings.read_text().replace("house_price_index_level", "house_prices"))
    checked = command("check", tmp_path)
    assert checked.status == 0, checked.err
