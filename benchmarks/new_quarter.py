"""A new quarter of RAPID2 beside 10 million rows that have been read before, in a real refresh."""

import sys
import tempfile
from pathlib import Path

import duckdb

from benchmarks.timing import CREDITSTRESS, cost, judged, write_corporate_demo
from creditstress.release import open_release

ROWS = 10_000_000


def split_and_enlarge(feed: Path, held_back: Path) -> None:
    """Each loan becomes many small ones, and the last quarter gets a file of its own."""
    (file,) = feed.iterdir()
    with duckdb.connect() as database:
        database.execute("CREATE TABLE loans AS FROM read_csv(?)", [str(file)])
        ((count, last),) = database.sql("SELECT count(*), max(quarter) FROM loans").fetchall()
        copies = -(-ROWS // count)
        many = database.sql(
            f"""SELECT loans.* REPLACE (loan_id || '-' || n AS loan_id,
                round(outstanding / {copies}, 6) AS outstanding)
            FROM loans, range({copies}) AS copies(n)"""
        )
        many.filter(f"quarter < '{last}'").write_csv(str(file))
        many.filter(f"quarter = '{last}'").write_csv(str(held_back))


def reading_seconds(folder: Path) -> float:
    cost(*CREDITSTRESS, "refresh", folder)
    with open_release(folder) as release:
        return next(s["seconds"] for s in release.manifest["steps"] if s["step"] == "read_rapid2")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        project, latest = Path(temporary, "project"), Path(temporary, "latest.csv")
        write_corporate_demo(project)
        split_and_enlarge(project / "landing" / "rapid2", latest)
        history = reading_seconds(project)
        latest.rename(project / "landing" / "rapid2" / latest.name)
        # As in the first refresh, A2's step is to pay for importing Great Expectations.
        with next((project / "landing" / "a2").iterdir()).open("a") as a2:
            a2.write("\n")
        quarter = reading_seconds(project)
    figure = f"{quarter:.1f} s against {history:.1f} s"
    name, target = "reading a new quarter, against the history", "its own file only"
    sys.exit(not judged(name, figure, target, quarter < history / 4))
