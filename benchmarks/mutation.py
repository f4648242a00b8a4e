"""Put small faults into a package, one at a time, and show those that its tests let through.

    python -m benchmarks.mutation firms [--tenths 2] [--skip 'pipeline or example'] [--keep FOLDER]

It runs mutmut (`pip install mutmut`) with one worker, on a copy of the repository. A package's
faults meet the tests in the folder of the same name.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
BESIDE = ("assets", "docs", "pipelines", "quality", "resources")
WHOLE_REFRESHES = "pipeline or projects or demo or example"
# mutmut numbers each function's faults. Their last digit draws the sample, in this order.
DIGITS = "2749160538"
# Dropped arguments, values set to None and reworded text mostly crash at once or change no number.
SETUP = """[mutmut]
source_paths = creditstress
only_mutate = creditstress/{package}/*
also_copy =
    {beside}
disable_mutation_types =
    argument
    assignment
    string
pytest_add_cli_args_test_selection =
    tests/{package}
pytest_add_cli_args =
    -k
    not ({skip})
timeout_multiplier = 3.0
"""
# One failing example is enough: shrinking it would take most of the time.
NO_SHRINKING = """
settings.register_profile("mutation", settings.default, phases=["explicit", "generate"])
settings.load_profile("mutation")
"""


def prepare(folder: Path, package: str, skip: str) -> None:
    for name in ("creditstress", "tests", *BESIDE):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, folder / name, ignore=ignore, dirs_exist_ok=True)
    shutil.copy(ROOT / "pyproject.toml", folder)
    setup = SETUP.format(package=package, beside="\n    ".join(BESIDE), skip=skip)
    (folder / "setup.cfg").write_text(setup)
    with (folder / "tests/conftest.py").open("a") as conftest:
        conftest.write(NO_SHRINKING)


def run(folder: Path, faults: list[str]) -> None:
    def mutmut(*arguments: str) -> str:
        command = [sys.executable, "-m", "mutmut", *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
        if done.returncode:
            sys.exit(done.stdout[-3000:] + done.stderr)
        return done.stdout

    mutmut("run", "--max-children", "1", *faults)
    lines = mutmut("results", "--all", "true").splitlines()
    verdicts = dict(line.strip().split(": ") for line in lines if "__mutmut_" in line)
    for name, verdict in verdicts.items():
        if verdict == "survived":
            changed = [x for x in mutmut("show", name).splitlines() if x.startswith(("- ", "+ "))]
            print(name, *changed, sep="\n")
    print(", ".join(f"{count} {verdict}" for verdict, count in Counter(verdicts.values()).items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("package", help="a package of creditstress, such as firms")
    parser.add_argument("faults", nargs="*", help="names or patterns, in place of a sample")
    parser.add_argument("--tenths", type=int, default=10, help="the share of the faults to try")
    parser.add_argument("--skip", default=WHOLE_REFRESHES, help="tests to leave out, as for -k")
    parser.add_argument("--keep", type=Path, help="work in this folder, and leave it")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder = args.keep or Path(temporary)
        prepare(folder, args.package, args.skip)
        run(folder, args.faults or [f"*__mutmut_*[{DIGITS[: args.tenths]}]"])


if __name__ == "__main__":
    main()
