"""A scenario's series joined to their history, and the prices that follow from them."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray, IntArray
from creditstress.errors import InputError, SettingsError, suggestion
from creditstress.scenario_arrays import by_quarter
from creditstress.settings.banks import BanksSettings, SecuritySettings
from creditstress.tables.schema import Table

SKIP_SCENARIO = "or list the scenarios to run in banks.scenarios"
_NO_SERIES = pd.DataFrame()


@dataclass(frozen=True)
class Scenario:
    """`series` has a column per series: history to the opening quarter, then the scenario.

    `beyond` lists the scenario's quarters that `banks.horizon` leaves out.
    """

    name: str
    quarters: list[str]
    series: pd.DataFrame
    beyond: list[str]

    @property
    def opening(self) -> str:
        return quarters.shift(self.quarters[0], -1)

    @property
    def dates(self) -> list[str]:
        return [self.opening, *self.quarters]

    @cached_property
    def _places(self) -> IntArray:
        """The row of each date in `series`, or −1."""
        return self.series.index.get_indexer(self.dates)

    @property
    def start(self) -> "Scenario":
        """Its name and opening quarter alone, for work that its path does not change."""
        return replace(self, quarters=self.quarters[:1], series=_NO_SERIES, beyond=[])

    def path(self, name: str, setting: str) -> FloatArray:
        """The series from the opening quarter on. `setting` is the one that names it."""
        if name not in self.series:
            raise SettingsError(
                f'{setting} names the series "{name}", which is in neither landing/macro nor the '
                f'scenario "{self.name}".{suggestion(name, self.series.columns)}'
            )
        values = np.append(self.series[name].to_numpy(), np.nan)[self._places]
        if np.isnan(values).any():
            gap = self.dates[int(np.isnan(values).argmax())]
            where = "landing/macro" if gap == self.opening else f'The scenario "{self.name}"'
            raise InputError(
                f'{where} has no "{name}" for {gap}, which {setting} needs. '
                f"Add it, {SKIP_SCENARIO}."
            )
        return values

    def index(self, name: str, setting: str) -> FloatArray:
        """A series in levels, divided by its opening value."""
        levels = self.path(name, setting)
        if (levels <= 0).any():
            raise InputError(
                f'"{name}" is not positive in {self.dates[int(np.argmax(levels <= 0))]} of the '
                f'scenario "{self.name}". {setting} needs a series in levels, not a growth rate.'
            )
        return levels / levels[0]

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["scenario"] == self.name]

    def opening_rows(self, feed: pd.DataFrame, table: Table) -> pd.DataFrame:
        """The opening quarter of a feed, in the order of its key. There must be one."""
        rows = table.conform(feed[feed["quarter"] == self.opening])
        if not len(rows):
            raise InputError(self.lacks(f"landing/{table.name}"))
        required = [column.name for column in table.columns if not column.may_be_null]
        for name in rows.columns[rows.isna().any()].intersection(required):
            raise InputError(
                f"landing/{table.name} has a blank {name} in {self.opening}. Fill it in."
            )
        return rows

    def lacks(self, what: str) -> str:
        """The message for data that are missing in the opening quarter."""
        return (
            f'The scenario "{self.name}" opens in {self.opening}, and nothing for that quarter is '
            f"in {what}. Add it, {SKIP_SCENARIO}."
        )


def each_scenario(
    macro: pd.DataFrame, scenarios: pd.DataFrame, settings: BanksSettings
) -> Iterator[Scenario]:
    known = sorted(scenarios["scenario"].unique())
    require_known(settings.scenarios or (), known, "banks.scenarios", "scenario")
    history = by_quarter(macro, "series")
    for name in sorted(set(settings.scenarios or known)):
        rows = scenarios[scenarios["scenario"] == name]
        future = by_quarter(rows, "series")
        span = quarters.span(future.index[0], future.index[-1])
        joined = pd.concat([history[history.index < span[0]], future]).astype(float)
        series = joined.reindex(quarters.span(joined.index[0], span[-1]))
        horizon = settings.horizon or len(span)
        yield Scenario(name, span[:horizon], series, span[horizon:])


def require_known(names: Iterable[str], known: Collection[str], setting: str, kind: str) -> None:
    for name in names:
        if name not in known:
            raise SettingsError(
                f'{setting} names "{name}", but there is no such {kind}.{suggestion(name, known)}'
            )


def security_prices(scenario: Scenario, name: str, security: SecuritySettings) -> FloatArray:
    """The price from the opening quarter on, starting at 1. A bond's is exp(−duration × Δyield)."""
    setting = f"banks.securities.{name}"
    if security.price:
        return scenario.index(security.price, setting)
    if security.duration is None:
        return np.ones(len(scenario.dates))
    yields = np.sum([scenario.path(series, setting) for series in security.yield_percent], axis=0)
    return np.exp(-security.duration * (yields - yields[0]) / 100)


def managed_asset_index(scenario: Scenario, settings: BanksSettings) -> FloatArray:
    """The value of clients' assets, rebalanced to their weights every quarter."""
    returns = np.zeros(len(scenario.quarters))
    for name, weight in sorted(settings.managed_assets.items()):
        prices = security_prices(scenario, name, settings.securities[name])
        returns += weight * (prices[1:] / prices[:-1] - 1)
    return np.concatenate([[1.0], np.cumprod(1 + returns)])
