"""The few series that tell a scenario's story."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.cdm.terms import split_term
from creditstress.release import Release
from creditstress.report.formats import display
from creditstress.report.headline import charted_rows, charted_scenarios, main_segment, rows_of

MOST_INDICATORS = 6
PAST_QUARTERS = 80
# The loss model's roles: a name, whether the series is an index, and the direction of harm.
_ROLES = {
    "output": ("Real output", True, -1),
    "output_growth": ("Real output", True, -1),
    "unemployment": ("Unemployment rate", False, 1),
    "house_prices": ("House prices", True, -1),
    "real_house_prices": ("Real house prices", True, -1),
    "commercial_property_prices": ("Commercial property prices", True, -1),
    "credit_spread": ("Credit spread", False, 1),
    "short_rate": ("Short-term interest rate", False, 0),
}
_HARM = {"+": 1, "-": -1, None: 0}


@dataclass(frozen=True)
class Indicator:
    """`paths` has a column per scenario, each starting on the last quarter of `past` before it.

    An index moves in per cent, and anything else in its own unit. `harm` is 1 if a rise does harm,
    −1 if a fall does, and 0 if either may.
    """

    name: str
    unit: str
    is_index: bool
    harm: int
    past: pd.Series
    paths: pd.DataFrame

    def _moves(self, start: pd.Series | float, later: pd.Series) -> pd.Series:
        return later / start - 1 if self.is_index else later - start

    def worst_move(self, scenario: str) -> tuple[str, float] | None:
        """When the scenario is furthest from its start in the direction of harm, and how far."""
        path = self.paths[scenario].dropna()
        if len(path) < 2:
            return None
        moves = self._moves(path.iloc[0], path.iloc[1:])
        when = (self.harm * moves if self.harm else moves.abs()).idxmax()
        return when, moves[when]

    def worst_of_history(self, length: int, direction: float) -> tuple[str, float] | None:
        """The largest move in `direction` within any `length` quarters: its end, and its size."""
        before = (direction * self.past).rolling(length, min_periods=1).min().shift()
        moves = self._moves(direction * before, self.past).dropna()
        if moves.empty:
            return None
        when = (direction * moves).idxmax()
        return when, moves[when]

    def recent(self) -> pd.Series:
        """The last twenty years, and as much more as a replay needs."""
        first = min(self.past.index[-PAST_QUARTERS:][0], self.paths.index[0])
        return self.past[first:]


def _chosen(release: Release) -> Iterator[tuple[str, str, str, bool, int]]:
    """The series, role, name, kind and direction: by role, or else those of the main model."""
    if (roles := rows_of(release, "loss_roles")) is not None:
        found = roles[roles["setting"] == "roles"].dropna(subset="value").set_index("name")["value"]
        yield from ((found[role], role, *said) for role, said in _ROLES.items() if role in found)
        if any(role in found for role in _ROLES):
            return
    if (terms := rows_of(release, "model_terms")) is None:
        return
    used = terms[terms["final"] & (terms["segment"] == main_segment(release))]["term"]
    names = {split_term(term)[0] for term in used}
    for name, variable in release.manifest["settings"]["variables"].items():
        if name in names:
            series, transform = variable["series"] or name, variable["transform"]
            harm = -1 if transform == "drop" else _HARM[variable["sign"]]
            yield series, "", display(series), transform in ("growth", "drop"), harm


def _as_index(annualised_growth: pd.Series) -> pd.Series:
    return np.exp(np.log1p(annualised_growth / 100).cumsum() / 4)


def indicators(release: Release) -> list[Indicator]:
    """Those that the history and some scenario both have. An index ends its history at 100."""
    if not (scenarios := charted_scenarios(release)):
        return []
    macro, ahead = release.table("macro_series"), charted_rows(release, "scenario_series")
    found: dict[str, Indicator] = {}
    for series, role, name, is_index, harm in _chosen(release):
        given = macro[macro["series"] == series].set_index("quarter")["value"].sort_index()
        if given.empty:
            continue
        given = given.reindex(quarters.span(given.index[0], given.index[-1]))
        past = _as_index(given) if role == "output_growth" else given
        paths = {}
        for scenario, rows in ahead[ahead["series"] == series].groupby("scenario"):
            path = rows.set_index("quarter")["value"].sort_index()
            start = past.reindex([quarters.shift(path.index[0], -1)])
            if start.notna().all():
                path = start.iloc[0] * _as_index(path) if role == "output_growth" else path
                paths[scenario] = pd.concat([start, path])
        if paths:
            table = pd.DataFrame(paths).sort_index().reindex(columns=scenarios)
            scale = 100 / past.iloc[-1] if is_index else 1
            unit = f"{past.index[-1]} = 100" if is_index else "per cent" if role else "as filed"
            found[series] = Indicator(name, unit, is_index, harm, scale * past, scale * table)
    return list(found.values())[:MOST_INDICATORS]
