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
        "--short", action="store_true", help="a few sheets for readers, with charts and totals"
    )
    parser.add_argument(
        "--output",
        metavar="PATH",
        type=Path,
        help="the workbook, or the folder of the other formats; by default under DIR/exports",
    )


def run(args: argparse.Namespace) -> int:
    from creditstress.errors import CreditStressError
    from creditstress.export.contents import marks
    from creditstress.export.destination import require_outside_inputs
    from creditstress.export.folder import write_folder
    from creditstress.export.short import write_short_workbook
    from creditstress.export.workbook import write_workbook
    from creditstress.release import open_release

    if args.short and (args.table or args.format != "xlsx"):
        raise CreditStressError(
            "--short writes a workbook with sheets of its own. Leave out --table and --format, or "
            "else --short."
        )
    with open_release(args.project, args.run) as release:
        ending = f"{'-short' * args.short}.xlsx" if args.format == "xlsx" else f"-{args.format}"
        path = args.output or args.project / "exports" / f"{release.run_id}{ending}"
        require_outside_inputs(path, args.project)
        say(f"Exporting run {release.run_id}.", *marks(release))
        if args.short:
            say(f"Sheets written: {len(write_short_workbook(release, path))}.")
        elif args.format == "xlsx":
            say(f"Tables written: {len(write_workbook(release, path, args.table))}.")
        else:
            say(f"Tables written: {len(write_folder(release, path, args.format, args.table))}.")
    print(path)
    return 0
