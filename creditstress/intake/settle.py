"""From every row that was filed to the rows that the models read."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from creditstress.intake.adjustments import bridge, correct
from creditstress.intake.completeness import complete_quarters
from creditstress.intake.restatements import supersede
from creditstress.intake.spellings import respell
from creditstress.settings.intake import Break, Correction, FilingSettings
from creditstress.tables.intake import DATA_CHANGES
from creditstress.tables.schema import Table


class Settled(NamedTuple):
    """`rows` is what the checks see: `complete` and any quarter held back, with their places."""

    complete: pd.DataFrame
    changes: pd.DataFrame
    rows: pd.DataFrame


def settle(
    filed: pd.DataFrame,
    feed: Table,
    whole: tuple[str, ...],
    corrections: tuple[Correction, ...] = (),
    breaks: tuple[Break, ...] = (),
    line: tuple[str, ...] = (),
    filings: FilingSettings | None = None,
    spellings: pd.DataFrame | None = None,
    named: Mapping[str, Sequence[str]] | None = None,
    bank_leader: pd.DataFrame | None = None,
    portfolio_leader: pd.DataFrame | None = None,
    series_leader: pd.DataFrame | None = None,
    scenario_leader: pd.DataFrame | None = None,
) -> Settled:
    """Apply restatements, corrections and breaks, in that order; then hold back what is incomplete.

    `whole` is the unit that a restatement replaces, and `line` the unit that must file each
    quarter. The arguments after `filings` first give each name its one spelling.
    """
    leaders = {
        "bank": bank_leader,
        "portfolio": portfolio_leader,
        "series": series_leader,
        "scenario": scenario_leader,
    }
    spelled = respell(filed, spellings, named, leaders)
    rows, changes = supersede(spelled, feed, whole)
    for correction in corrections:
        rows, change = correct(rows, feed, correction)
        changes.append(change)
    for at in breaks:
        rows, change = bridge(rows, feed, at)
        changes.append(change)
    complete = complete_quarters(rows, line, filings) if filings else rows
    return Settled(complete, DATA_CHANGES.stack(changes), rows.reset_index(drop=True))
