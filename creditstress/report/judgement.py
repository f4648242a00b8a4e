"""The judgement that made a difference to a release."""

import pandas as pd

from creditstress.names import name_key
from creditstress.release import Release
from creditstress.report.headline import rows_of
from creditstress.tables.audit import JUDGEMENTS
from creditstress.tables.models import MODEL_TERMS


def effective_judgements(release: Release) -> pd.DataFrame | None:
    """The table `judgements`, less models whose terms it leaves alone and overlays of nothing."""
    entries, terms = (rows_of(release, table.name) for table in (JUDGEMENTS, MODEL_TERMS))
    if entries is None:
        return None
    segments = [] if terms is None else terms["segment"][terms["source"] == "judgement"]
    changed = entries["entry"].map(name_key).isin([name_key(segment) for segment in segments])
    # An entry's detail leaves out what is at its default.
    moves = entries["detail"].str.contains(r"(?:^|; )(?:multiply|add) = ")
    kind = entries["kind"]
    kept = entries[((kind != "models") | changed) & ((kind != "overlays") | moves)]
    return kept if len(kept) else None
