"""Where a scenario takes the loss model further than the project's history went."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assets.what_if.levers import ROLE_SIGNS
from assets.what_if.published import Published
from creditstress import quarters
from creditstress.losses.economy import Economy
from creditstress.losses.model import history_of
from creditstress.series.paths import as_path

_MARGIN = 1.25  # a replay of the worst on record, or a little more, is no extrapolation
_MOVES = {
    "unemployment": "the unemployment rate rises",
    "output": "output falls",
    "house_prices": "house prices fall",
    "commercial_property_prices": "commercial property prices fall",
}


def beyond_the_record(published: Published, series: pd.DataFrame) -> Iterator[str]:
    """The scenario's worst move from its origin, against the worst of as many past quarters."""
    path, roles = as_path(series), published.roles
    history = history_of(published.macro, roles)
    origin = quarters.shift(path.index[0], -1)
    if origin not in history.index:
        return
    joined = pd.concat([history.loc[:origin], path.reindex(columns=history.columns)])
    past, both = (Economy.of(rows, roles, "The scenario").levels for rows in (history, joined))
    beyond = []
    for level, words in _MOVES.items():
        sign = ROLE_SIGNS[level]
        record, own = pd.Series(sign * past[level]), pd.Series(sign * both[level][-len(path) - 1 :])
        worst = max((record - record.rolling(len(path) + 1, min_periods=1).min()).max(), 0)
        if (move := (own - own[0]).max()) > _MARGIN * worst:
            new, old = np.abs(np.expm1(sign * np.array([move, worst])))
            beyond.append(f"{words} by {new:.0%} (on record, {old:.0%})")
    if beyond:
        yield (
            f"Within {len(path)} quarters {', '.join(beyond)}, so the loss model has to "
            "extrapolate. The further it goes, the less its figures are worth."
        )
