"""Write a release's tables as an Excel workbook, or as CSV or Parquet files."""

import argparse
from pathlib import Path

from pipelines.terminal.console import add_project, add_run, say


def configure(parser: argparse.ArgumentParser) -> None:
    add_project(parser)
    add_run(parser)
    parser.add_argument(
        "--format", choices=("xlsx", "csv", "parquet"), default="xlsx", help="default: xlsx"
    )
    parser.add_argument(
        "--table", metavar="NAME", action="append", default=[], help="only this; may be repeated"
    )
    parser.add_argument(
        "--output",
        metavar="PATH",
        type=Path,
        help="the workbook, or the folder of the other formats; by default under DIR/exports",
    )


def run(args: argparse.Namespace) -> int:
    from creditstress.export.contents import marks
    from creditstress.export.destination import require_outside_inputs
    from creditstress.export.folder import write_folder
    from creditstress.export.workbook import write_workbook
    from creditstress.release import open_release

    with open_release(args.project, args.run) as release:
        name = f"{release.run_id}{'.xlsx' if args.format == 'xlsx' else '-' + args.format}"
        path = args.output or args.project / "exports" / name
        require_outside_inputs(path, args.project)
        say(f"Exporting run {release.run_id}.", *marks(release))
        if args.format == "xlsx":
            tables = write_workbook(release, path, args.table)
        else:
            tables = write_folder(release, path, args.format, args.table)
        say(f"Tables written: {len(tables)}.")
    print(path)
    return 0
