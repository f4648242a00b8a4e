"""Open the Dagster UI on this machine, and refresh whenever files land."""

import argparse

from pipelines.terminal.console import add_project
from resources.project import Project


def _port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**16:
        raise argparse.ArgumentTypeError("give a number from 1 to 65535")
    return int(text)


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument("--port", type=_port, default=3000, help="on 127.0.0.1; default: 3000")


def run(args: argparse.Namespace) -> int:
    from pipelines.orchestration.server import serve

    return serve(Project(args.project), args.port)
