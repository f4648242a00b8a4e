"""RAPID2 archived, checked and aggregated, against a bare DuckDB aggregate of the same CSV.

python benchmarks/rapid2.py [--rows 10_000_000] [--folder DIR]

Each side runs in a process of its own, and is timed without its imports. Up to 10 million
rows, the pair with the median ratio of five is shown.
"""

import argparse
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb

QUARTERS = 40
BARE = """SELECT quarter, bank, industry, sum(outstanding),
    sum(outstanding * (1 - (1 - pd_1y) ** 0.25)) / sum(outstanding) FROM read_csv(?) GROUP BY ALL"""


def write_loans(path: Path, rows: int) -> None:
    each = -(-rows // QUARTERS)
    duckdb.sql(
        f"""SELECT (2014 + i // {each} // 4) || 'Q' || (1 + i // {each} % 4) AS quarter,
            'bank_' || hash(i % {each}) % 6 AS bank, 'L' || i % {each} AS loan_id,
            'industry_' || hash(i % {each}, 1) % 10 AS industry,
            (10000 + hash(i, 2) % 90000000) / 100 AS outstanding,
            (1 + hash(i, 3) % 50000) / 1000000 AS pd_1y
        FROM range({rows}) AS loans(i)"""
    ).write_csv(str(path))


def bare(path: Path) -> tuple[float, float]:
    start = time.perf_counter()
    groups = duckdb.execute(BARE, [str(path)]).fetchall()
    return time.perf_counter() - start, sum(group[3] * group[4] for group in groups)


def ours(path: Path) -> tuple[float, float]:
    from creditstress.audit.layout import Layout
    from creditstress.landed import LandedFile
    from creditstress.readers.feed import read_feed
    from creditstress.tables.feeds import RAPID2
    from resources.archive import Archive

    start = time.perf_counter()
    layout = Layout(path.parent)
    archived = layout.archived(Archive(layout).add(path))
    rows, notes = read_feed(LandedFile("landing/rapid2/loans.csv", "", archived), RAPID2)
    assert set(notes["level"]) == {"understood"}, notes["message"].tolist()
    return time.perf_counter() - start, float((rows["outstanding"] * rows["pd"]).sum())


def measured(side: str, path: Path) -> dict[str, float]:
    for kept in ("store", ".creditstress"):
        shutil.rmtree(path.parent / kept, ignore_errors=True)
    command = [sys.executable, __file__, "--side", side, "--folder", str(path.parent)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--folder", type=Path, help="where to put the files; 110 bytes a row")
    parser.add_argument("--side", choices=("bare", "ours"), help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.side:
        before = time.process_time()
        seconds, total = {"bare": bare, "ours": ours}[args.side](args.folder / "loans.csv")
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        cpu = time.process_time() - before
        print(json.dumps({"seconds": seconds, "cpu": cpu, "gigabytes": peak, "total": total}))
        return 0
    with tempfile.TemporaryDirectory(dir=args.folder) as folder:
        path = Path(folder, "loans.csv")
        write_loans(path, args.rows)
        usual = args.rows <= 10_000_000
        runs = [(measured("bare", path), measured("ours", path)) for _ in range(5 if usual else 1)]
    theirs, own = sorted(runs, key=lambda run: run[1]["seconds"] / run[0]["seconds"])[
        len(runs) // 2
    ]
    assert abs(own["total"] / theirs["total"] - 1) < 1e-9, "the two sides disagree"
    ratio, memory = own["seconds"] / theirs["seconds"], 1 if usual else 2
    print(f"RAPID2, {args.rows:,} rows")
    for name, side in (("bare DuckDB aggregate", theirs), ("archived, checked, aggregated", own)):
        print(f"  {name:30} {side['seconds']:6.1f} s ({side['cpu']:.1f} s of CPU)")
    target = "at most 2" if usual else "the same time a row"
    print(
        f"  ratio {ratio:.2f}; {own['seconds'] / args.rows * 1e6:.2f} µs a row (target: {target})"
    )
    print(f"  peak memory {own['gigabytes']:.2f} GB (target: under {memory})")
    return int((usual and ratio > 2) or own["gigabytes"] >= memory)


if __name__ == "__main__":
    sys.exit(main())
