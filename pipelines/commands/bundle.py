"""Write one run, with its inputs, as a zip file that verifies anywhere."""

import argparse
from pathlib import Path

from creditstress.errors import CreditStressError
from pipelines.terminal.console import add_project, add_run, say
from resources.project import Project


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_run(parser)
    parser.add_argument("--output", metavar="FILE", type=Path, help="default: DIR/bundles/ID.zip")


def run(args: argparse.Namespace) -> int:
    from creditstress.audit.manifests import published_manifest
    from resources.notices import lost_run_notices
    from resources.retention import write_bundle

    project = Project(args.project)
    manifest = published_manifest(project, args.run)
    target = args.output or project.root / "bundles" / f"{manifest['run_id']}.zip"
    try:
        write_bundle(project, manifest, target)
    except PermissionError as error:
        raise CreditStressError(
            f"{target} cannot be written ({error}). Close it if another program has it open, or "
            "choose another place with --output."
        ) from None
    say(*lost_run_notices(project))
    say("The bundle holds the run's input files, and is as confidential as they are.")
    print(target)
    return 0
