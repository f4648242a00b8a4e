"""Backtests on what is observed: write-offs and the impaired ratio."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray, FloatArray
from creditstress.losses import bands
from creditstress.losses.books import trailing_mean
from creditstress.losses.checks import FEWEST_QUARTERS
from creditstress.losses.economy import ahead
from creditstress.losses.effects import Effects, update, within, yearly_rows
from creditstress.losses.model import RECOMMENDED, sample_of
from creditstress.losses.paths import Paths, Segment
from creditstress.losses.projection import segments_of
from creditstress.settings.cdm import LossSettings, Window
from creditstress.tables.losses import LOSS_BACKTESTS, LOSS_SCORES, WORST_EPISODE
from creditstress.validation.vintages import FIRST_FULL_SAMPLE_ORIGIN, FULL_SAMPLE, REAL_TIME

WRITE_OFFS, IMPAIRED_RATIO, NO_CHANGE = "write_offs", "impaired_ratio", "no_change"
EPISODE = 9  # quarters, as in a supervisory stress test
DRAWS = 120  # scores average over many forecasts, so each band can be rough
_FLOOR = 0.005  # of the ratio, and of nine quarters' write-offs: below it a miss is noise
_RACE = ["segment", "measure", "model", "horizon"]


class Replays:
    """One segment's forecasts along the actual macro path, from what was known at each origin."""

    def __init__(self, segment: Segment, sample: Window, seed: int) -> None:
        self.segment, self.book, self.seed = segment, segment.book, seed
        self.sample = sample_of(self.book, sample)
        self._x, self._y = yearly_rows(self.book)

    def effects(self, sample: BoolArray) -> Effects:
        return update(self._x[within(sample)], self._y[within(sample)], self.book)

    def paths(self, origin: int, horizon: int, effects: Effects | None = None) -> Paths:
        known = effects or self.effects(self.sample & (np.arange(len(self.sample)) <= origin))
        changes = self.book.economy.changes(np.array([origin]), horizon)
        return self.segment.paths(known, origin, changes, self.seed, DRAWS)

    def after(self, values: FloatArray, origin: int, horizon: int) -> FloatArray:
        return ahead(np.where(self.sample, values, np.nan), np.array([origin]), horizon)[0]

    def forecasts(self, horizon: int) -> Iterator[tuple[str, str, int, FloatArray]]:
        """Measure, model, origin, and the rows: forecast, outcome and the band's ends."""
        book, steps = self.book, np.arange(1, horizon + 1)
        last_year, blank = trailing_mean(book.loss_rate, 4), np.full((2, horizon), np.nan)
        seen = np.flatnonzero(self.sample & np.isfinite(book.ratio))
        for origin in seen[FEWEST_QUARTERS - 1 : -1]:
            paths, races = self.paths(origin, horizon), []
            if book.has_stock:
                outcome = book.ratio_on_loans_of(np.array([origin]), (origin + steps)[None])[0]
                outcome[np.isnan(self.after(book.ratio, origin, horizon))] = np.nan
                unchanged = np.full(horizon, book.ratio[origin])
                races.append((IMPAIRED_RATIO, paths.ratio, unchanged, outcome))
            if np.isfinite(last_year[origin]):
                outcome = self.after(book.loss_rate, origin, horizon).cumsum()
                lost = (paths.pd * paths.lgd).cumsum(axis=1)
                races.append((WRITE_OFFS, lost, last_year[origin] * steps, outcome))
            for measure, draws, unchanged, outcome in races:
                band = bands.percentiles(draws.T, (10, 90))
                yield measure, RECOMMENDED, origin, np.vstack([draws[0], outcome, band])
                yield measure, NO_CHANGE, origin, np.vstack([unchanged, outcome, blank])

    def rows(self, horizon: int) -> pd.DataFrame:
        if not (found := list(self.forecasts(horizon))):
            return LOSS_BACKTESTS.empty()
        *labels, values = zip(*found, strict=True)
        measure, model, origin = (np.repeat(column, horizon) for column in labels)
        rows = pd.DataFrame(
            np.hstack(values).T, columns=["forecast", "actual", "lower_80", "upper_80"]
        ).assign(measure=measure, model=model, at=origin, segment=self.segment.name)
        rows = rows.assign(horizon=np.tile(np.arange(1, horizon + 1), len(found)))
        rows, names = rows.dropna(subset="actual"), np.array(self.book.economy.quarters)
        return rows.assign(origin=names[rows["at"]], quarter=names[rows["at"] + rows["horizon"]])


def _summed_losses(backtest_forecasts: pd.DataFrame, lgds: dict[str, float]) -> pd.DataFrame:
    """The PD backtests as loss rates, summed since each origin."""
    rows = backtest_forecasts[backtest_forecasts["segment"].isin(lgds)]
    path = ["segment", "model", "scheme", "origin"]
    summed = rows.groupby(path)["pd"].cumsum() * rows["segment"].map(lgds).astype(float)
    return rows[[*path, "horizon"]].assign(forecast=summed)


def _scores(rows: pd.DataFrame) -> pd.DataFrame:
    outcome = ["segment", "measure", "origin", "horizon"]
    rows = rows.assign(squared=(rows["forecast"] - rows["actual"]) ** 2)
    unchanged = rows.loc[rows["model"] == NO_CHANGE, [*outcome, "squared"]]
    rows = rows.merge(unchanged, on=outcome, suffixes=("", "_unchanged"))
    floor = _FLOOR * (rows["horizon"] / EPISODE).where(rows["measure"] == WRITE_OFFS, 1)
    inside = rows["actual"].between(rows["lower_80"], rows["upper_80"]).astype(float)
    groups = rows.assign(
        miss=np.log(rows["forecast"].clip(floor) / rows["actual"].clip(floor)).abs(),
        coverage=inside.where(rows["lower_80"].notna()),
    ).groupby(_RACE)
    means = groups[["squared", "squared_unchanged", "miss", "coverage"]].mean()
    benchmark = means["squared_unchanged"].where(means["squared_unchanged"] > 0)
    return means.assign(
        forecasts=groups.size(),
        rmse=np.sqrt(means["squared"]),
        relative_rmse=np.sqrt(means["squared"] / benchmark),
        typical_miss=np.exp(means["miss"]),
    ).reset_index()


def _worst_episode(replays: dict[str, Replays], papers: pd.DataFrame) -> pd.DataFrame:
    """By write-offs; in a project without any, by the filtered PD, which both models forecast."""
    observed = {name: own for name, own in replays.items() if own.book.has_write_offs}
    compared = observed or replays
    names = next(iter(replays.values())).book.economy.quarters
    origins = np.arange(len(names))

    def following(own: Replays) -> FloatArray:
        rate = own.book.loss_rate if observed else own.segment.anchored_pd * own.segment.lgd
        return ahead(np.where(own.sample, rate, np.nan), origins, EPISODE).sum(axis=1)

    rates = pd.DataFrame({name: following(own) for name, own in compared.items()})
    loans = pd.DataFrame(
        {name: np.nansum(own.book.loans, axis=0) for name, own in compared.items()}
    )
    loans = loans.where(rates.notna())
    seen = np.any([own.sample & np.isfinite(own.book.ratio) for own in compared.values()], axis=0)
    whole = (rates * loans).sum(axis=1) / loans.sum(axis=1)
    whole = whole[seen.cumsum() >= FIRST_FULL_SAMPLE_ORIGIN].dropna()
    if not (whole > 0).any():
        return WORST_EPISODE.empty()
    at = int(whole.idxmax())
    lent = loans.loc[at][loans.loc[at] > 0]
    there = papers[(papers["origin"] == names[at]) & (papers["horizon"] == EPISODE)]
    forecasts = {
        key: rows.set_index("segment")["forecast"]
        for key, rows in there.groupby(["model", "scheme"])
    }
    if observed:
        paths = {name: compared[name].paths(at, EPISODE) for name in lent.index}
        forecasts[RECOMMENDED, REAL_TIME] = pd.Series(
            {n: p.pd[0] @ p.lgd for n, p in paths.items()}
        )
    rows = []
    for model in ("arx", RECOMMENDED):
        for scheme in [s for s in (REAL_TIME, FULL_SAMPLE) if (model, s) in forecasts][:1]:
            own = forecasts[model, scheme].reindex(lent.index).dropna()
            held = lent[own.index]
            if (actual := held @ rates.loc[at, own.index]) > 0:
                measure, span = (
                    WRITE_OFFS if observed else "filtered_pd",
                    names[at : at + EPISODE + 1],
                )
                losses = (held.sum(), actual, held @ own, held @ own / actual)
                rows.append((model, scheme, measure, span[0], span[-1], *losses))
    return pd.DataFrame(rows, columns=WORST_EPISODE.names)


def backtest_losses(
    loss_books: pd.DataFrame,
    loss_roles: pd.DataFrame,
    macro_series: pd.DataFrame,
    pd_history: pd.DataFrame,
    backtest_forecasts: pd.DataFrame,
    losses: LossSettings,
    sample: Window,
    horizon: int,
    poisson_lambda: float,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """`loss_backtests`, `loss_scores` and `worst_episode`."""
    segments = segments_of(loss_books, loss_roles, macro_series, pd_history, losses)
    replays = {name: Replays(s, sample, seed) for name, s in segments.items()}
    at_headline = backtest_forecasts[backtest_forecasts["poisson_lambda"] == poisson_lambda]
    papers = _summed_losses(at_headline, {name: s.lgd for name, s in segments.items()})
    rows = LOSS_BACKTESTS.stack([own.rows(horizon) for own in replays.values()])
    outcomes = rows[(rows["model"] == NO_CHANGE) & (rows["measure"] == WRITE_OFFS)]
    arx = papers[(papers["model"] == "arx") & (papers["scheme"] == REAL_TIME)]
    rows = LOSS_BACKTESTS.stack([rows, outcomes.drop(columns=["model", "forecast"]).merge(arx)])
    return rows, LOSS_SCORES.conform(_scores(rows)), _worst_episode(replays, papers)
