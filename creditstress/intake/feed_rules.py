"""The rules that every feed must meet, beyond those that its declaration yields."""

import pandas as pd

from creditstress.intake.changes import PLACE
from creditstress.intake.restatements import left_out_of_revisions
from creditstress.intake.spellings import still_alike
from creditstress.rules import Rule
from creditstress.tables.schema import Table


def _places(frame: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(frame[PLACE].fillna({"sheet": "", "row": 0}))


def _notes(
    notes: pd.DataFrame, filed: pd.DataFrame, rows: pd.DataFrame, level: str
) -> pd.DataFrame:
    """A problem no longer matters once its row, or its whole file, has been superseded."""
    found = notes["level"] == level
    if found.any() and len(rows) < len(filed):
        gone = notes["file"].isin(filed["file"].unique()) & ~notes["file"].isin(
            rows["file"].unique()
        )
        places = _places(notes)
        found &= ~(gone | (places.isin(_places(filed)) & ~places.isin(_places(rows))))
    return notes.assign(value=found.astype(int))


def _errors(notes: pd.DataFrame, filed: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    return _notes(notes, filed, rows, "error")


def _doubts(notes: pd.DataFrame, filed: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    return _notes(notes, filed, rows, "warning")


def _rows_per_file(
    filed: pd.DataFrame, notes: pd.DataFrame, feed: Table, required: bool
) -> pd.DataFrame:
    # A file that could not be read, or that was passed over, has said so already.
    explained = notes.loc[notes["level"] != "understood", "file"]
    files = notes.loc[~notes["file"].isin(explained), "file"].unique()
    counts = [
        (file, count, "it has no rows of data. Fill it, or take it out of landing/.")
        for file, count in filed["file"].value_counts().reindex(files, fill_value=0).items()
    ]
    if required and not counts and not (notes["level"] == "error").any():
        remedy = f"this feed is needed and has no data. Add a file with {', '.join(feed.names)}."
        counts.append((f"landing/{feed.name}", len(filed), remedy))
    return pd.DataFrame(counts, columns=["file", "value", "remedy"])


FEED_RULES = (
    Rule(
        "readable",
        "Every file can be read, and every cell has its column's type.",
        _errors,
        "{message}",
        high=0,
        blocking=True,
    ),
    Rule(
        "not_empty",
        "Every file has rows, and a required feed has a file.",
        _rows_per_file,
        "{remedy}",
        low=1,
        blocking=True,
    ),
    Rule("read_without_doubt", "Reading raised no warning.", _doubts, "{message}", high=0),
    Rule(
        "names_are_distinct",
        "No two things have names that differ only in their spelling.",
        still_alike,
        "landing/{feed.name} has {names} side by side, so they count as different things. If they "
        "are one, remove one; if not, give them names that differ more.",
        high=1,
    ),
    Rule(
        "restated_in_full",
        "A revised filing repeats every row of the one that it revises.",
        left_out_of_revisions,
        "this row still counts, because the later revision {revised_file} does not repeat it. "
        "If it was withdrawn, restate it as zero, or drop it under [[corrections]].",
        high=0,
    ),
)
