"""The cost of the report and of each export, on the demo."""

import tempfile
import time
from pathlib import Path

from benchmarks.timing import CREDITSTRESS, cost
from creditstress import open_release
from creditstress.export.folder import write_folder
from creditstress.export.short import write_short_workbook
from creditstress.export.workbook import write_workbook
from creditstress.report.committee.brief import render_brief
from creditstress.report.page import render


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def main(project):
    with open_release(project) as release, tempfile.TemporaryDirectory() as scratch:
        page, seconds = timed(render, release)
        print(f"report: {len(page.encode()) / 1e6:.2f} MB (target 8)")
        print(f"report: {seconds:.1f} s of CPU (target 3 for a first release)")
        print(f"brief: {timed(render_brief, release)[1]:.1f} s of CPU, after the report")
        sheets, seconds = timed(write_short_workbook, release, Path(scratch, "short.xlsx"))
        print(f"short workbook: {len(sheets)} sheets, {seconds:.1f} s of CPU, after the report")
        for kind in ("parquet", "csv"):
            tables, seconds = timed(write_folder, release, Path(scratch, kind), kind)
            print(f"{kind}: {len(tables)} tables, {seconds:.1f} s of CPU")
        book = Path(scratch, "results.xlsx")
        tables, seconds = timed(write_workbook, release, book)
        size = book.stat().st_size / 1e6
        print(f"xlsx: {len(tables)} tables, {size:.0f} MB, {seconds:.1f} s of CPU")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        cost(*CREDITSTRESS, "demo", Path(temporary, "demo"))
        main(Path(temporary, "demo"))
