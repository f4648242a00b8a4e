"""One spelling for each name, so that `RBC` in one file and `Rbc` in the next agree.

A name is spelled as the settings have it, else as the returns do, else as the feed that leads in
names of its kind does, and else as its own feed mostly does.
"""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from creditstress.intake.revisions import split_revision
from creditstress.names import name_key
from creditstress.tables.intake import LABEL_SPELLINGS

KINDS = {
    **dict.fromkeys(("bank", "lender", "borrower"), "bank"),
    **dict.fromkeys(("industry", "product", "segment"), "segment"),
    **dict.fromkeys(("education", "sector"), "trait"),
    **dict.fromkeys(("firm", "household_id"), "identifier"),
    **{n: n for n in ("series", "scenario", "portfolio", "region", "book", "grade", "security")},
}
"""By a column's name, the kind of name that it holds in any feed."""

_PADDING = re.compile(r"(?<!\d)0+(?=\d)")


def kinds_in(columns: Iterable[str]) -> list[str]:
    return sorted({KINDS[name] for name in columns if name in KINDS})


def _columns(rows: pd.DataFrame, kind: str) -> list[str]:
    return [name for name in rows if KINDS.get(name) == kind]


def _counts(frames: Iterable[pd.DataFrame], kind: str) -> Counter[str]:
    counts: Counter[str] = Counter()
    for rows in frames:
        for name in _columns(rows, kind):
            found = rows[name].value_counts()
            counts.update((_maybe_alike(found) if kind == "identifier" else found).to_dict())
    return counts


def _maybe_alike(counts: pd.Series) -> pd.Series:
    """Of a million identifiers, the few that are worth comparing one by one."""
    names = counts.index.astype("str").str.lower()
    if not names.str.isascii().all():
        return counts
    bare = names.str.replace(r"(^|[^0-9])0+", r"\1", regex=True)
    return counts[bare.str.replace("[^a-z0-9]", "", regex=True).duplicated(keep=False)]


def _commonest(counts: Counter[str]) -> dict[str, str]:
    """Excel strips zeros and never adds them, so the most zeros win, and then the most rows."""
    ranked = sorted(counts, key=lambda x: (len("".join(_PADDING.findall(x))), counts[x], x))
    return {name_key(label): label for label in ranked}


def label_spellings(
    a2: pd.DataFrame,
    n3: pd.DataFrame,
    rapid2: pd.DataFrame,
    anchors: pd.DataFrame,
    segments_in_settings: tuple[str, ...] = (),
    write_offs: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The banks and segments of the returns. A segment is spelled as the settings have it."""
    returns, others = (a2, n3, rapid2, anchors), [] if write_offs is None else [write_offs]
    banks, segments = (
        _commonest(_counts(others, kind)) | _commonest(_counts(returns, kind))
        for kind in ("bank", "segment")
    )
    segments |= {name_key(x): x for x in segments_in_settings if name_key(x) in segments}
    found = [("bank", x) for x in banks.values()] + [("segment", x) for x in segments.values()]
    return pd.DataFrame(found, columns=LABEL_SPELLINGS.names)


def _side_by_side(rows: pd.DataFrame, kind: str, labels: Iterable[str]) -> set[str]:
    """The labels that are alike and yet two things, as `rate_05` and `rate_5` in one file are.

    Banks and segments are never so: one filed twice must be refused, and not added up.
    """
    alike = Counter(map(name_key, labels))
    suspects = [label for label in labels if alike[name_key(label)] > 1]
    if not suspects or kind not in ("series", "scenario", "identifier", "grade"):
        return set()
    (column,) = _columns(rows, kind)
    rows = rows[rows[column].isin(suspects)]
    scope = rows[[name for name in ("file", "quarter", "month", "year", "bank") if name in rows]]
    if kind == "scenario":
        scope = rows[["file"]].map(lambda file: split_revision(file)[1])
    seen = scope.assign(key=rows[column].map(name_key), label=rows[column]).drop_duplicates()
    shared = set(seen.loc[seen.duplicated([*scope, "key"]), "key"])
    return {label for label in suspects if name_key(label) in shared}


def _chosen(
    rows: pd.DataFrame, kind: str, leader: Mapping[str, str], fixed: Sequence[str]
) -> dict[str, str]:
    """For each name of that kind in `rows`, its spelling."""
    counts = _counts([rows], kind)
    by_key = _commonest(counts) | {name_key(x): x for x in (*leader.values(), *fixed)}
    stays = _side_by_side(rows, kind, counts) | (set() if kind == "segment" else set(fixed))
    return {x: x if x in stays else leader.get(x) or by_key[name_key(x)] for x in counts}


def respell(
    rows: pd.DataFrame,
    spellings: pd.DataFrame | None = None,
    named: Mapping[str, Sequence[str]] | None = None,
    leaders: Mapping[str, pd.DataFrame | None] | None = None,
) -> pd.DataFrame:
    """`rows` with each name in its one spelling.

    `spellings` are those of the returns. By kind, `named` has the settings' spellings and `leaders`
    the rows of the leading feed.
    """
    agreed = LABEL_SPELLINGS.empty() if spellings is None else spellings
    for kind in kinds_in(rows):
        fixed = [*agreed.loc[agreed["kind"] == kind, "label"], *(named or {}).get(kind, ())]
        leading = (leaders or {}).get(kind)
        leader = {} if leading is None else _chosen(leading, kind, {}, fixed)
        changes = {x: y for x, y in _chosen(rows, kind, leader, fixed).items() if x != y}
        for name in _columns(rows, kind) if changes else ():
            rows = rows.assign(**{name: rows[name].map(changes).fillna(rows[name]).astype("str")})
    return rows


def still_alike(rows: pd.DataFrame) -> pd.DataFrame:
    """The groups of names that `respell` has kept apart, with their number."""
    groups: dict[tuple[str, str], list[str]] = {}
    for kind in kinds_in(rows):
        for name in sorted(_counts([rows], kind)):
            groups.setdefault((kind, name_key(name)), []).append(f'"{name}"')
    found = [(" and ".join(names), len(names)) for names in groups.values() if len(names) > 1]
    return pd.DataFrame(found, columns=["names", "value"]).astype({"value": int})
