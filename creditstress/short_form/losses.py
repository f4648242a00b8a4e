"""What a PD model expects each book of loans to lose, at a scenario's opening and along it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.banks.provisions import LIFE_YEARS, YEAR, Outlook, coverage
from creditstress.errors import ModelError
from creditstress.losses.model import RECOMMENDED
from creditstress.losses.projection import LossModel
from creditstress.settings.banks import ProvisionSettings
from creditstress.settings.short_form import Allowance

_BOOK = ["bank", "segment"]
_LIVES = {"mortgage": LIFE_YEARS["mortgages"], "consumer": LIFE_YEARS["consumer_loans"]}


@dataclass(frozen=True)
class Losses:
    """By bank and segment, `books` has `loans`, `life` in years, and a quarter's loss `at_opening`.

    `path` has the same rows, and a column of losses for each of the scenario's quarters.
    """

    scenario: str
    books: pd.DataFrame
    path: pd.DataFrame

    @property
    def opening(self) -> str:
        return quarters.shift(self.path.columns[0], -1)

    def allowances(self, rule: Allowance) -> pd.DataFrame:
        """By book, a column for the opening and for each quarter.

        A bank foresees a year, or to the scenario's end. After that it expects loss rates to
        return gradually to the opening ones.
        """
        loans = self.books["loans"].to_numpy()
        usual = self.books["at_opening"].to_numpy() / loans
        rates = Outlook(self.path.to_numpy().T / loans, usual, usual)
        if rule == "twelve_month":
            shares = rates.expected(YEAR, ProvisionSettings().reversion, YEAR).sum(axis=1)
        else:
            whole = Outlook(np.ones_like(rates.path), np.ones_like(usual), np.ones_like(usual))
            lives, standard = self.books["life"].to_numpy(), ProvisionSettings(standard=rule)
            shares = coverage(rates, whole, lives, YEAR, standard).allowance
        return pd.DataFrame((shares * loans).T, self.books.index, [self.opening, *self.path])


@dataclass(frozen=True)
class LossSource:
    """What tells the losses at the opening, which no scenario's own path may."""

    loss_model: LossModel
    loss_books: pd.DataFrame
    pd_history: pd.DataFrame
    starting_pds: Mapping[str, Mapping[str, float]]
    _unchanged: dict[tuple[str, ...], pd.Series] = field(default_factory=dict, init=False)

    @cached_property
    def _lives(self) -> pd.Series:
        return self.loss_books.groupby("segment")["loan_kind"].first().map(_LIVES)

    def _unchanged_economy(self, changes: pd.DataFrame, first: str) -> pd.Series:
        """Scenarios that start together and give the same series share it."""
        rows = changes[changes["quarter"] == first]
        key = (first, *sorted(rows.loc[rows["value"].notna(), "variable"]))
        if key not in self._unchanged:
            still = self.loss_model.project(rows.assign(value=0 * rows["value"]), draws=0)
            self._unchanged[key] = still.expected_losses.set_index(_BOOK)["loss"]
        return self._unchanged[key]

    def _last_pds(self, books: pd.DataFrame, opening: str) -> pd.Series:
        past = self.pd_history[self.pd_history["quarter"] == opening]
        given = {name: pds[opening] for name, pds in self.starting_pds.items() if opening in pds}
        pds = dict(zip(past["segment"], past["pd"], strict=True)) | given
        return books["exposure"] * books["lgd"] * books.index.get_level_values("segment").map(pds)

    def along(self, expected_losses: pd.DataFrame, changes: pd.DataFrame) -> Losses:
        """From one scenario's rows of `loss_scenarios`, and of `expected_losses` by one model."""
        rows = expected_losses[expected_losses["exposure"] > 0].set_index(_BOOK).sort_index()
        first = expected_losses["quarter"].min()
        now, opening = rows[rows["quarter"] == first], quarters.shift(first, -1)
        if (now["model"] == RECOMMENDED).all():
            usual = self._unchanged_economy(changes, first).reindex(now.index)
        else:
            usual = self._last_pds(now, opening)
        for _, segment in usual.index[usual.isna()]:
            raise ModelError(
                f'"{segment}" has no PD for {opening}, so its allowance has nothing to start from. '
                "Give one in projection.starting_pds."
            )
        lives = now.index.get_level_values("segment").map(self._lives)
        books = pd.DataFrame({"loans": now["exposure"], "at_opening": usual, "life": lives})
        return Losses(
            expected_losses["scenario"].iloc[0],
            books.fillna({"life": LIFE_YEARS["business_loans"]}),
            rows.pivot(columns="quarter", values="loss").loc[now.index],
        )
