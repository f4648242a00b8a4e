"""Query a release, read-only."""

import argparse
import csv
import sys
from typing import Any

from creditstress.audit.notice import SYNTHETIC
from pipelines.terminal.console import add_project, add_run, say, text_table


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    parser.add_argument(
        "query", metavar="QUERY", help='one SELECT in DuckDB\'s SQL, or "SHOW TABLES"'
    )
    add_run(parser)
    parser.add_argument(
        "--csv", action="store_true", help="exact values for programs; for Excel, use `export`"
    )


def _exact(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else value


def run(args: argparse.Namespace) -> int:
    from creditstress.release import open_release

    with open_release(args.project, args.run) as release:
        header, rows = release._rows(args.query)
    if release.synthetic:
        say(SYNTHETIC)
    if args.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(map(_exact, row) for row in rows)
    else:
        print(text_table(header, rows))
    return 0
