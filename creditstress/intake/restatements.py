"""Which of several filings counts: the one in the file with the highest revision mark."""

import pandas as pd

from creditstress.intake.changes import changed
from creditstress.intake.revisions import split_revision
from creditstress.intake.spellings import KINDS
from creditstress.names import name_key
from creditstress.tables.schema import Table


def _differs(old: pd.Series, new: pd.Series) -> pd.Series:
    return ~((old == new).fillna(False).astype(bool) | (old.isna() & new.isna()))


def _restated(feed: Table, old: pd.DataFrame, current: pd.DataFrame) -> list[pd.DataFrame]:
    key = list(feed.key)
    paired = old.merge(
        current.drop_duplicates(key), on=key, how="left", suffixes=("", "_now"), indicator=True
    )
    gone = paired[paired["_merge"] == "left_only"]
    entries = [changed(feed, "restated", gone).assign(reason="Left out of the revised filing.")]
    paired = paired[paired["_merge"] == "both"]
    for column in (name for name in feed.names if name not in key):
        moved = paired[_differs(paired[column], paired[f"{column}_now"])]
        entry = changed(feed, "restated", moved, column, moved[f"{column}_now"])
        entries.append(entry.assign(reason=[f"Superseded by {f}." for f in moved["file_now"]]))
    return entries


def supersede(
    filed: pd.DataFrame, feed: Table, whole: tuple[str, ...]
) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The rows that count, and the changes that restatements made.

    A later revision replaces all earlier rows that share its values of `whole`. A row repeated
    unchanged in another file counts once. Rows that conflict at one revision all stay, and the
    check on keys refuses them.
    """
    codes, files = filed["file"].factorize()
    if len(files) < 2:
        return filed, []
    marks = {file: split_revision(file) for file in files}
    revision = pd.Series([mark[1] for mark in marks.values()]).take(codes).set_axis(filed.index)
    if not whole:
        stems = filed["file"].map({file: mark[0] for file, mark in marks.items()})
        return filed[revision == revision.groupby(stems).transform("max")], []
    current, old = filed, filed[:0]
    if revision.min() < revision.max():
        latest = revision.groupby([filed[name] for name in whole], dropna=False).transform("max")
        current, old = filed[revision == latest], filed[revision < latest]
    shared = current[current.duplicated(list(feed.key), keep=False)]
    first_file = shared.groupby(feed.names, dropna=False)["file"].transform("first")
    if len(repeats := shared.index[shared["file"] != first_file]):
        current = current.drop(repeats)
    return current, _restated(feed, old, current) if len(old) else []


def left_out_of_revisions(
    rows: pd.DataFrame, filed: pd.DataFrame, filing: tuple[str, ...]
) -> pd.DataFrame:
    """Rows that still count although a later revision of their filing does not repeat them.

    A filing is the rows that share `filing`, or without it the files that share a name.
    """
    marks = {file: split_revision(file) for file in filed["file"].unique()}
    if not any(revision for _, revision in marks.values()):
        return pd.DataFrame()

    def marked(frame: pd.DataFrame) -> pd.DataFrame:
        names = {n: frame[n].map(name_key, na_action="ignore") for n in filing if n in KINDS}
        return frame.assign(
            **names,
            _stem=frame["file"].map({file: mark[0] for file, mark in marks.items()}),
            _revision=frame["file"].map({file: mark[1] for file, mark in marks.items()}),
        )

    by = list(filing) or ["_stem"]
    newest = marked(filed).sort_values("_revision").drop_duplicates(by, keep="last")
    newest = newest[newest["_revision"] > 0].rename(columns={"file": "revised_file"})
    found = marked(rows).merge(newest[[*by, "revised_file", "_revision"]], on=by)
    return found.assign(value=found["_revision_y"] - found["_revision_x"])
