"""The tutorial, followed as it is written: its commands, its settings and what it says they print."""

import functools
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import openpyxl

from pipelines import refresh
from tests.small import command

ROOT = Path(__file__).parents[2]
REFUSAL = "The inputs cannot be used"


def type_in(line, shown, monkeypatch):
    match shlex.split(line):
        case ["python", script, *arguments]:
            monkeypatch.setattr(sys, "argv", [script, *arguments])
            runpy.run_path(str(ROOT / script), run_name="__main__")
            return ""
        case ["cp", "-r", source, target]:
            shutil.copytree(source.removesuffix("*"), target, dirs_exist_ok=True)
            return ""
        case ["creditstress", *arguments]:
            said = command(*arguments)
            assert said.status == (1 if REFUSAL in shown else 0), (line, said.err)
            return said.out + said.err
    raise AssertionError(f"The test cannot type {line}")


def test_the_tutorial_does_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The same steps, without the cost of Dagster, which tests/pipeline holds to the same hashes.
    monkeypatch.setattr(refresh, "refresh", functools.partial(refresh.refresh, engine="plain"))
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    settings, untrue = "", []
    for kind, block in re.findall(r"(?s)```(\w*)\n(.*?)```", page):
        if kind == "toml":
            settings += f"{block}\n"
            Path("stress/creditstress.toml").write_text(settings, encoding="utf-8")
            continue
        assert block.startswith("$ ")
        for step in re.split(r"(?m)^\$ ", block)[1:]:
            line, shown = step.split("\n", 1)
            said = type_in(line, shown, monkeypatch)
            printed = " ".join(said.split())
            rows = (" ".join(row.split()) for row in shown.splitlines() if row != "…")
            if absent := [row for row in rows if row not in printed]:
                untrue.append("\n".join([line, *absent, "is not in", said]))
    assert not untrue, "\n".join(untrue)

    loss = re.search(r"recession .* \+.* ([\d,.]+)\n", page)[1].replace(",", "")
    assert f"{float(loss):,.0f}" in Path("brief.html").read_text(encoding="utf-8")
    cells = [
        cell for row in openpyxl.load_workbook("brief.xlsx")["Headline"].values for cell in row
    ]
    assert float(loss) in [round(cell, 1) for cell in cells if isinstance(cell, float)]
