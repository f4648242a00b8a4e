"""From one release to another, replacing one part at a time and projecting again after each."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Generic, Self, TypeVar

import pandas as pd

from creditstress import quarters
from creditstress.audit.manifests import outputs
from creditstress.audit.sql import identifier
from creditstress.cdm.projection import MODELS
from creditstress.cdm.reconciliation import origins
from creditstress.errors import CreditStressError
from creditstress.losses.model import RECOMMENDED
from creditstress.release import Release
from creditstress.settings.cdm import CdmBlock
from creditstress.settings.losses import LossModelBlock
from creditstress.tables.feeds import WRITE_OFFS

CAUSES = ("revised_data", "new_data", "re_estimation", "scenario", "judgement")
MEASURES = ("peak_pd", "cumulative_loss")


def headline_model(release: Release) -> str:
    """The one set, unless there are write-offs alone, which only the loss model reads."""
    made = outputs(release.manifest).values()
    filled = {asset["table"] for asset in made if asset["rows"]}
    alone = "loss_books" in filled and "segment_loans" not in filled
    return RECOMMENDED if alone else release.manifest["settings"]["projection"]["headline_model"]


def read(release: Release, table: str, scenarios: Sequence[str] | None) -> pd.DataFrame:
    """The table, or where it has scenarios only the rows of these."""
    query = f"SELECT * EXCLUDE synthetic FROM {identifier(table)}"
    if scenarios is None or "scenario" not in release._rows(f"{query} LIMIT 0")[0]:
        return release.sql(query)
    return release.sql(f"{query} WHERE list_contains(?::VARCHAR[], scenario)", [list(scenarios)])


class ModelSettings(CdmBlock, LossModelBlock):
    """The settings that a headline figure rests on."""


class Side:
    """One release at its headline λ. A challenger cannot be taken apart, so the ARX stands in."""

    def __init__(
        self, release: Release, with_loss_model: bool, scenarios: Sequence[str] | None
    ) -> None:
        self._scenarios = scenarios
        self.release, stored = release, release.manifest["settings"]
        names = ModelSettings.model_fields
        self.settings = ModelSettings(**{name: stored[name] for name in names if name in stored})
        self.poisson_lambda = self.settings.filter.headline
        self.headline_model = headline_model(release)
        apart = (*MODELS, RECOMMENDED) if with_loss_model else MODELS
        self.model = self.headline_model if self.headline_model in apart else "arx"
        self._tables: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name == WRITE_OFFS.name and name not in self.release.tables:  # older than that feed
            return WRITE_OFFS.empty()
        if name not in self._tables:
            rows = read(self.release, name, self._scenarios)
            if "poisson_lambda" in rows:
                rows = rows[rows["poisson_lambda"] == self.poisson_lambda]
            self._tables[name] = rows.reset_index(drop=True)
        return self._tables[name]

    def headline(self, summary: pd.DataFrame) -> pd.DataFrame:
        return summary[summary["model"] == self.model].set_index("scenario")[list(MEASURES)]


@dataclass(frozen=True, eq=False)
class State:
    """All that a projection reads, but the settings: a table to each field."""

    def equals(self, other: Self) -> bool:
        return all(getattr(self, f.name).equals(getattr(other, f.name)) for f in fields(self))


S = TypeVar("S", bound=State)


def of(rows: pd.DataFrame, scenarios: pd.Index) -> pd.DataFrame:
    return rows[rows["scenario"].isin(scenarios)].reset_index(drop=True)


class Walk(ABC, Generic[S]):
    """The steps from one release to the other, all under the earlier one's settings."""

    start: S

    def __init__(self, before: Side, after: Side, scenarios: pd.Index) -> None:
        self.before, self.after, self.scenarios = before, after, scenarios
        self.settings = before.settings

    @abstractmethod
    def value(self, state: S) -> pd.DataFrame:
        """The measures by scenario."""

    @abstractmethod
    def revised_data(self, state: S) -> S:
        """The later data, but only for the quarters that the earlier release had."""

    @abstractmethod
    def new_data(self, state: S) -> S:
        """All the later data. A scenario that has rolled forward keeps its old path, redated."""

    @abstractmethod
    def re_estimation(self, state: S) -> S:
        """The later models; or, where their settings changed, the earlier ones fitted again."""

    @abstractmethod
    def scenario(self, state: S) -> S:
        """The later scenarios."""

    def same(self, sections: tuple[str, ...]) -> bool:
        return all(getattr(self.settings, n) == getattr(self.after.settings, n) for n in sections)

    def as_far_as_before(self, name: str) -> pd.DataFrame:
        old, new = self.before[name], self.after[name]
        unit = next((c for c in ("series", "kind") if c in new), None)
        last = new[unit].map(old.groupby(unit)["quarter"].max()) if unit else old["quarter"].max()
        had = new["quarter"] <= last if len(old) else new["quarter"].isna()
        return new[had].reset_index(drop=True)

    def unaltered_series(self) -> pd.DataFrame:
        """The rows of the scenarios that both releases give alike."""
        series, later = (
            of(s["scenario_series"], self.scenarios) for s in (self.before, self.after)
        )
        altered = pd.concat([series, later]).drop_duplicates(keep=False)["scenario"].unique()
        return series[~series["scenario"].isin(altered)]

    def redated(self, paths: pd.DataFrame, newest: str) -> pd.DataFrame:
        """Those that now start after `newest`, the earlier release's last quarter, move with it."""
        old, new = (origins(side["scenario_series"]) for side in (self.before, self.after))
        moves = {
            row.scenario: quarters.ordinal(row.origin_y) - quarters.ordinal(row.origin_x)
            for row in old.merge(new, on="scenario").itertuples()
            if row.origin_y > newest
        }
        dated = zip(paths["quarter"], paths["scenario"], strict=True)
        return paths.assign(quarter=[quarters.shift(q, moves.get(s, 0)) for q, s in dated])

    def effects(self, notes: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
        state, value = self.start, None
        for cause in CAUSES[:-1]:
            step: Callable[[S], S] = getattr(self, cause)
            try:
                if (moved := step(state)).equals(state):
                    continue
                value = self.value(state) if value is None else value
                reached = self.value(moved)
            except CreditStressError as error:
                what = cause.replace("_", " ")
                notes.append(f"The effect of {what} is counted in later causes. Alone: {error}")
                continue
            yield cause, reached - value
            state, value = moved, reached
