"""Check every stored hash, then recompute a run from its archived inputs."""

import argparse
import tempfile
from pathlib import Path

from creditstress.audit.notice import SYNTHETIC
from pipelines.terminal.console import say, text_table
from resources.project import Project

_MOST_SOURCE_FILES = 10


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", metavar="DIR", type=Path, help="a project folder, or a bundle")
    parser.add_argument(
        "run", metavar="ID", nargs="?", help="id, number or label; default: current"
    )


def run(args: argparse.Namespace) -> int:
    if not args.project.is_file():
        return _verify(Project(args.project), args.run)
    from resources.retention import unpack_bundle

    with tempfile.TemporaryDirectory(prefix="creditstress-") as folder:
        unpack_bundle(args.project, Path(folder))
        return _verify(Project(folder), args.run)


def _verify(project: Project, name: str | None) -> int:
    from pipelines.engine.verification import GRADES, verify

    result = verify(project, name, lambda record: say(f"recomputed {record.step}"))
    manifest = result.manifest
    if manifest["settings"]["project"]["synthetic"]:
        print(SYNTHETIC)
    if result.tables:
        rows = [(table, *graded) for table, graded in result.tables.items()]
        print(text_table(("table", "recomputed", ""), rows), end="\n\n")
    if result.software:
        print(f"The run was made with other software, by creditstress {manifest['version']}:")
        code = [change for change in result.software if "/" in change[0]]
        shown = [c for c in result.software if c not in code] + code[:_MOST_SOURCE_FILES]
        print(text_table(("", "original", "now"), shown))
        if len(code) > _MOST_SOURCE_FILES:
            print(f"… and {len(code) - _MOST_SOURCE_FILES} more source files.")
        print("For an exact rerun, install the original versions.\n")
    if result.problems:
        say(result.problems)
    for damage in result.damage:
        say(f"DAMAGED: {damage.path.relative_to(project.root)} {damage.problem}.")
    if result.damage:
        say("Restore store/ from a backup. A file under releases/ can simply be deleted.")
    grades = [graded[0] for graded in result.tables.values()]
    counts = ", ".join(f"{grades.count(grade)} {grade}" for grade in GRADES if grade in grades)
    hashes = f"{len(result.damage)} stored files damaged" if result.damage else "every hash holds"
    verdict = "verified" if result.passed else "NOT verified"
    print(f"Run {manifest['run_id']} {verdict}: {hashes}; tables: {counts or 'not recomputed'}.")
    return 0 if result.passed else 1
