"""Delete the inputs and results that only old, unlabelled runs need. Manifests stay."""

import argparse

from pipelines.terminal.console import add_project, say
from resources.project import Project


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("give a whole number, 1 or more")
    return int(text)


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("--keep", metavar="N", type=_count, required=True, help="releases to keep")
    parser.add_argument("--dry-run", action="store_true", help="only say what would go")


def run(args: argparse.Namespace) -> int:
    from creditstress.audit.manifests import require_project
    from resources.retention import plan_pruning, prune

    project = Project(args.project)
    require_project(project)
    pruning = (plan_pruning if args.dry_run else prune)(project, args.keep)
    for path in pruning.in_use:
        say(f"{path} could not be deleted. If it is open, close it and prune again.")
    verb = "Would prune" if args.dry_run else "Pruned"
    freed = f"{len(pruning.files)} files, {pruning.size / 1e6:,.1f} MB"
    print(*pruning.runs, f"{verb} {len(pruning.runs)} runs: {freed}.", sep="\n")
    return 0
