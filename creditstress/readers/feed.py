"""One landing file as rows of its feed."""

from pathlib import PurePosixPath

import duckdb
import pandas as pd

from creditstress.intake.revisions import split_revision
from creditstress.landed import LandedFile
from creditstress.tables.feeds import READING_NOTES, raw
from creditstress.tables.schema import Table


def _rapid2(file: LandedFile) -> pd.DataFrame:
    with duckdb.connect() as db:
        loans = db.read_csv(str(file.path), header=True, sep=",")
        flag = "defaulted::BOOLEAN" if "defaulted" in loans.columns else "false"
        return loans.query(
            "loans",
            f"""SELECT quarter, bank, industry, count(*) FILTER (NOT d) AS loans,
            coalesce(sum(o) FILTER (NOT d), 0)::DOUBLE AS outstanding,
            sum((o * (1 - (1 - pd_1y) ** 0.25))::DECIMAL(38, 12)) FILTER (NOT d)
                / nullif(sum(o) FILTER (NOT d), 0) AS pd,
            count(*) FILTER (d) AS defaulted_loans,
            coalesce(sum(o) FILTER (d), 0)::DOUBLE AS defaulted_outstanding, min(n) AS row
            FROM (SELECT *, outstanding::DECIMAL(38, 6) AS o, {flag} OR pd_1y = 1 AS d,
                row_number() OVER () + 1 AS n FROM loans) GROUP BY ALL ORDER BY row""",
        ).df()


def _rows(file: LandedFile, feed: Table) -> pd.DataFrame:
    if feed.name == "rapid2":
        return _rapid2(file)
    if file.name.endswith(".parquet"):
        rows = pd.read_parquet(file.path)
    else:
        text = {c.name: "str" for c in feed.columns if c.kind in ("text", "quarter")}
        rows = pd.read_csv(file.path, dtype=text, float_precision="round_trip")
    rows["row"] = rows.index + 2
    if feed.names[-2:] == ["series", "value"] and "series" not in rows:
        period = "month" if "month" in feed.names else "quarter"
        rows = rows.dropna(axis=1, how="all").melt([period, "row"], var_name="series")
        if "scenario" not in feed.names:
            return rows.dropna(subset="value")
        rows["scenario"] = split_revision(PurePosixPath(file.name).name)[0]
    return rows


def read_feed(file: LandedFile, feed: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The file's rows, and notes on how it was read."""
    try:
        rows = raw(feed).conform(_rows(file, feed).assign(file=file.name))
        level, message = "understood", f"{len(rows)} rows."
    except (ValueError, KeyError, duckdb.Error) as error:
        rows, level, message = raw(feed).empty(), "error", str(error)
    note = pd.DataFrame([{"file": file.name, "level": level, "message": message}])
    return rows, READING_NOTES.conform(note)
