"""Write a synthetic project, and refresh it."""

import argparse
from pathlib import Path

from pipelines.commands.refresh import refresh_and_summarise
from pipelines.terminal.console import say
from resources.project import Project


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "project", metavar="DIR", type=Path, nargs="?", default="demo", help="default: ./demo"
    )


def run(args: argparse.Namespace) -> int:
    from creditstress.sample.project import write_demo

    say(f"Writing a synthetic Canada to {args.project}")
    write_demo(args.project)
    refresh_and_summarise(Project(args.project))
    return 0
