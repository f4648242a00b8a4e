"""One spelling for each bank and segment, so that `RBC` in one file and `Rbc` in the next agree."""

from collections import Counter
from collections.abc import Iterable

import pandas as pd

from creditstress.readers.words import label_key
from creditstress.tables.intake import LABEL_SPELLINGS

KINDS = {"bank": "bank", "industry": "segment", "product": "segment", "segment": "segment"}


def _commonest(columns: Iterable[pd.Series]) -> dict[str, str]:
    """For each label, the spelling on the most rows; of equals, the one in lower case."""
    counts: Counter[str] = Counter()
    for column in columns:
        counts.update(column.value_counts().to_dict())
    return {label_key(label): label for label in sorted(counts, key=lambda x: (counts[x], x))}


def label_spellings(
    a2: pd.DataFrame,
    n3: pd.DataFrame,
    rapid2: pd.DataFrame,
    anchors: pd.DataFrame,
    segments_in_settings: tuple[str, ...] = (),
) -> pd.DataFrame:
    """A segment that the settings name is spelled as it is there."""
    banks = _commonest(rows["bank"] for rows in (a2, n3, rapid2))
    segments = _commonest([a2["industry"], n3["product"], rapid2["industry"], anchors["segment"]])
    segments |= {label_key(x): x for x in segments_in_settings if label_key(x) in segments}
    found = [("bank", x) for x in banks.values()] + [("segment", x) for x in segments.values()]
    return pd.DataFrame(found, columns=LABEL_SPELLINGS.names)


def respell(rows: pd.DataFrame, spellings: pd.DataFrame) -> pd.DataFrame:
    """`rows` with its labels as in `spellings`, and any others as it mostly spells them itself."""
    for name in (name for name in KINDS if name in rows):
        agreed = spellings.loc[spellings["kind"] == KINDS[name], "label"]
        chosen = _commonest([rows[name]]) | {label_key(label): label for label in agreed}
        changes = {x: chosen[label_key(x)] for x in rows[name].dropna().unique()}
        if any(old != new for old, new in changes.items()):
            rows = rows.assign(**{name: rows[name].map(changes).astype("str")})
    return rows
