"""Write a release's report, one HTML page that opens offline."""

import argparse
from pathlib import Path

from pipelines.terminal.console import add_project, add_run


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_run(parser)
    parser.add_argument(
        "--brief", action="store_true", help="the committee's brief, of at most four printed pages"
    )
    parser.add_argument(
        "--output", metavar="FILE", type=Path, help="the page; by default under DIR/exports"
    )


def run(args: argparse.Namespace) -> int:
    from creditstress.export.destination import replacing, require_outside_inputs, require_suffix
    from creditstress.release import open_release
    from creditstress.report.committee.brief import render_brief
    from creditstress.report.page import render

    with open_release(args.project, args.run) as release:
        path = (
            args.output
            or args.project / "exports" / f"{release.run_id}{'-brief' * args.brief}.html"
        )
        require_suffix(path, ".html", ".htm")
        require_outside_inputs(path, args.project)
        with replacing(path) as partial:
            partial.write_bytes((render_brief if args.brief else render)(release).encode())
    print(path)
    return 0
