"""Check every stored hash, then recompute a run from its archived inputs."""

import argparse
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from creditstress.audit import manifests
from creditstress.audit.notice import SYNTHETIC
from creditstress.audit.seals import Document
from pipelines.terminal.console import say, text_table
from resources.project import Project

if TYPE_CHECKING:
    from pipelines.engine.verification import Verification

_MOST_SOURCE_FILES = 10


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", metavar="DIR", type=Path, help="a project folder, or a bundle")
    parser.add_argument(
        "run", metavar="ID", nargs="?", help="id, number or label; default: current"
    )
    program = parser.add_mutually_exclusive_group()
    program.add_argument(
        "--original-code",
        action="store_true",
        help="run the source that was archived with the run; only if you trust where it came from",
    )
    program.add_argument(
        "--code", metavar="PATH", type=Path, help="run this wheel or source folder of creditstress"
    )


def run(args: argparse.Namespace) -> int:
    if not args.project.is_file():
        return _verify(Project(args.project), args)
    from resources.retention import unpack_bundle

    with tempfile.TemporaryDirectory(prefix="creditstress-") as folder:
        unpack_bundle(args.project, Path(folder))
        return _verify(Project(folder), args)


def _verify(project: Project, args: argparse.Namespace) -> int:
    from pipelines.engine.grading import GRADES
    from pipelines.engine.other_code import original_code
    from pipelines.engine.verification import verify

    manifest = manifests.published_manifest(project, args.run)
    code = original_code(project, manifest) if args.original_code else args.code
    result = verify(project, manifest["run_id"], lambda step: say(f"recomputed {step}"), code)
    if manifest["settings"]["project"]["synthetic"]:
        print(SYNTHETIC)
    if result.tables:
        rows = [(table, *graded) for table, graded in result.tables.items()]
        print(text_table(("table", "recomputed", ""), rows), end="\n\n")
    _show_software(project, result)
    if result.problems:
        say(result.problems)
    _show_damage(project, result)
    if result.other_program:
        print(_other_program(manifest, args, result.reproduced))
    grades = [graded[0] for graded in result.tables.values()]
    counts = ", ".join(f"{grades.count(grade)} {grade}" for grade in GRADES if grade in grades)
    faulty = len({damage.path for damage in result.damage})
    hashes = f"files damaged, missing or stale: {faulty}" if faulty else "every hash holds"
    verdict = "verified" if result.passed else "NOT verified"
    if code:
        verdict += " with its original code" if args.original_code else f" with {code}"
    print(f"Run {manifest['run_id']} {verdict}: {hashes}; tables: {counts or 'not recomputed'}.")
    return 0 if result.passed else 1


def _show_software(project: Project, result: "Verification") -> None:
    if not result.software:
        return
    print("The run was made with other software or another kind of processor:")
    code = [change for change in result.software if "/" in change[0]]
    others = [change for change in result.software if change not in code]
    print(text_table(("", "original", "now"), others + code[:_MOST_SOURCE_FILES]))
    if len(code) > _MOST_SOURCE_FILES:
        print(f"… and {len(code) - _MOST_SOURCE_FILES} more source files.")
    if any(name in result.manifest["libraries"] for name, _, _ in others):
        print("For an exact rerun, install the original versions.")
        if listed := manifests.archived_software(result.manifest).get("requirements"):
            path = project.archived(listed).relative_to(project.root)
            print(f"`pip install -r` reads them from {path}.")
    print()


def _show_damage(project: Project, result: "Verification") -> None:
    remedies = {}
    for damage in result.damage:
        say(f"DAMAGED: {damage.path.relative_to(project.root)} {damage.problem}.")
        if damage.path.is_relative_to(project.store):
            remedies["store"] = "Restore what is named under store/ from a backup."
        elif damage.path.is_relative_to(project.releases):
            remedies["releases"] = "A release's folder under releases/ can simply be deleted."
        else:
            remedies["copy"] = "To renew current.duckdb or report.html, close it and refresh."
    say(*remedies.values())


def _other_program(manifest: Document, args: argparse.Namespace, reproduced: bool) -> str:
    used = args.code or ("The archived source" if args.original_code else "The installed program")
    said = f"{used} differs from the program that made this run"
    said += ", but gives its results." if reproduced else ", so it may rightly give other results."
    if args.original_code:
        return f"{said}\nIt may have been edited while the run was under way.\n"
    if manifests.archived_software(manifest):
        how = "give --original-code, which runs the source that was archived with the run"
    else:
        how = (
            f"give --code PATH, the wheel or source folder of the creditstress "
            f"{manifest['version']} in use on {manifest['started'][:10]} (format 1 kept no copy)"
        )
    return f"{said}\nTo verify with the original code, {how}.\n"
