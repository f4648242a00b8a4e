"""Why the headline moved between two releases.

Starting from the earlier release, its parts are replaced by the later one's, one at a time, and the
projection is redone after each. The steps therefore add up to the whole move. Where two causes
interact, the later in `CAUSES` gets the interaction.
"""

from collections.abc import Sequence

import pandas as pd

from creditstress.comparison.loss_walk import LossWalk
from creditstress.comparison.paper_walk import PaperWalk
from creditstress.comparison.walk import CAUSES, ModelSettings, Side
from creditstress.losses.model import RECOMMENDED
from creditstress.release import Release

_COLUMNS = ["scenario", "measure", "part", "value"]


def attribute(
    before: Release, after: Release, scenarios: Sequence[str] | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """By scenario and measure, the parts `before`, each of `CAUSES` and `after`; and any caveats.

    Judgement is what remains, and so takes in every other setting. If none of them changed, what
    remains is rounding or a change of software, and goes to re-estimation.
    """
    paper, own = (
        all(n in r.tables for r in (before, after)) for n in ("final_terms", "loss_books")
    )
    if not (paper or own):
        return pd.DataFrame(columns=_COLUMNS), []
    old, new = Side(before, own, scenarios), Side(after, own, scenarios)
    first, last = old.headline(old["scenario_summary"]), new.headline(new["scenario_summary"])
    shared = first.index.intersection(last.index)
    notes = [f'Scenario "{name}" is new.' for name in last.index.difference(shared)]
    notes += [f'Scenario "{name}" is gone.' for name in first.index.difference(shared)]
    if shared.empty:
        return pd.DataFrame(columns=_COLUMNS), notes
    if any(side.model != side.headline_model for side in (old, new)):
        notes.append("The split is that of the ARX, not of the headline model.")
    first, last = first.loc[shared], last.loc[shared]
    walk = (LossWalk if old.model == RECOMMENDED else PaperWalk)(old, new, shared)
    parts = dict.fromkeys(CAUSES, first * 0.0) | dict(walk.effects(notes))
    rest = "re_estimation" if walk.same(tuple(ModelSettings.model_fields)) else "judgement"
    remainder = last - first - sum(parts.values())
    parts[rest] = parts[rest] + remainder.where(remainder.abs() > 1e-14 * last.abs(), 0.0)
    stacked = pd.concat({"before": first, **parts, "after": last}, names=["part"])
    rows = stacked.rename_axis(columns="measure").stack().rename("value").reset_index()
    return rows.sort_values(["scenario", "measure"], kind="stable", ignore_index=True)[
        _COLUMNS
    ], notes
