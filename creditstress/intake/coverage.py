"""How far each dated feed reaches, against the quarters from which the scenarios start."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from creditstress.scenarios import months
from creditstress.tables.schema import Table

_PERIODS = ("quarter", "month", "year")


@dataclass(frozen=True)
class Reach:
    """`last` and `needed` are in the feed's own periods. `needed` is None if no scenario does."""

    feed: str
    last: str | None
    needed: str | None
    lacking: tuple[str, ...]


def is_history(feed: Table) -> bool:
    return "scenario" not in feed.names and any(name in feed.names for name in _PERIODS)


def reach(feed: Table, rows: pd.DataFrame, origins: Collection[str]) -> Reach:
    """`origins` are the quarters that the feed must have, if it has any rows at all."""
    period = next(name for name in _PERIODS if name in feed.names)
    there = {str(one) for one in rows[period].unique()}
    if not there:
        return Reach(feed.name, None, None, ())
    needed = sorted({months.last_of(q) if period == "month" else q for q in origins})
    lacking = tuple(one for one in needed if one not in there)
    return Reach(feed.name, max(there), needed[-1] if needed else None, lacking)
