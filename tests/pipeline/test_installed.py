"""The wheel holds all that the program reads, and runs outside the checkout."""

import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]


def test_the_wheel(tmp_path, built):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as opened:
        opened.extractall(tmp_path / "site")
        shipped = set(opened.namelist())
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())
    for package in declared["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        files = (
            p for p in (ROOT / package).rglob("*") if p.is_file() and "__pycache__" not in p.parts
        )
        assert {path.relative_to(ROOT).as_posix() for path in files} <= shipped
    script = (
        "import sys, pipelines.cli as cli; assert '/site/' in cli.__file__;"
        "sys.exit(cli.main(['refresh', sys.argv[1], '--dry-run', '--json']))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    result = subprocess.run(
        [sys.executable, "-c", script, built.root],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    assert '"computed": [], "possible": []' in result.stdout
