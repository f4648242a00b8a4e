"""From the monthly feed to the variables of the VAR."""

import numpy as np
import pandas as pd

from creditstress.arrays import BoolArray
from creditstress.errors import InputError, SettingsError, suggestion
from creditstress.names import name_key, slug
from creditstress.scenarios import months
from creditstress.scenarios.stress_index import MEMORY_MONTHS, indicator, stress_index
from creditstress.settings.scenarios import Economy, Indicator, VarModel

FOLDER = "landing/ramm_monthly"
# How far before `start` the data are read: an indicator's memory, and the longest lag.
_LEAD_MONTHS = MEMORY_MONTHS + 14


def var_variables(monthly: pd.DataFrame, model: VarModel) -> pd.DataFrame:
    """Each variable's level and transformed value, over the months that it has."""
    feed = by_month(monthly, "series", "value")
    if model.start:
        feed = feed.loc[months.label(months.ordinal(model.start) - _LEAD_MONTHS) :]
    feed = _without_outlying_runs(_picked(feed, _needed(model)))
    built = {e.stress: _built_index(feed, e, model) for e in model.economies.values() if e.markets}
    frames = []
    for name, variable in model.variables.items():
        if name in built:
            level = built[name]
        else:
            level = _series(feed, variable.series or name, variable.minus)
        if variable.transform == "growth":
            _require_positive(level, f'the growth of "{name}"')
        value = transformed(level, variable.transform)
        frames.append(pd.DataFrame({"variable": name, "level": level, "value": value}))
    return pd.concat(frames).rename_axis("month").reset_index()


def by_month(rows: pd.DataFrame, name: str, value: str) -> pd.DataFrame:
    """A column per name and a row for every month from the first to the last."""
    wide = rows.pivot(index="month", columns=name, values=value)
    return wide.reindex(months.span(wide.index.min(), wide.index.max()))


def transformed(level: pd.Series, transform: str) -> pd.Series:
    if transform == "growth":
        return 100 * np.log(level).diff()
    return level.diff() if transform == "difference" else level


def in_window(index: pd.Index, model: VarModel) -> BoolArray:
    """Which months lie between the estimation's start and end."""
    return np.asarray((index >= (model.start or "0")) & (index <= (model.end or "9999-12")))


def excluded(index: pd.Index, model: VarModel) -> BoolArray:
    left_out = np.zeros(len(index), dtype=bool)
    for first, last in model.exclude:
        left_out |= np.asarray((index >= first) & (index <= last))
    return left_out


def _needed(model: VarModel) -> list[str]:
    built = [economy for economy in model.economies.values() if economy.markets]
    names = [
        name
        for own, variable in model.variables.items()
        if own not in [economy.stress for economy in built]
        for name in (variable.series or own, variable.minus)
    ]
    for economy in built:
        listed = [one for market in economy.markets.values() for one in market]
        names += [name for one in listed for name in (one.series, one.minus)]
    return sorted({name for name in names if name})


def _picked(feed: pd.DataFrame, needed: list[str]) -> pd.DataFrame:
    """Reading turns `INDPRO` into `indpro`, and the settings may spell it either way."""
    columns = {name_key(column): column for column in feed}
    found = {
        name: slug(name) if slug(name) in feed else columns.get(name_key(slug(name)))
        for name in needed
    }
    for name in needed:
        if found[name] is None:
            raise SettingsError(
                f'[ramm] needs the monthly series "{name}", which {FOLDER} lacks.'
                f"{suggestion(name.lower(), feed.columns)} Add it, or name another with `series`."
            )
    return feed[[found[name] for name in needed]].set_axis(needed, axis=1)


def _without_outlying_runs(feed: pd.DataFrame) -> pd.DataFrame:
    """A gap before every series has begun, or after one has ended, only shortens its series."""
    known = feed.notna()
    begun, unfinished = known.cummax().all(axis=1), known[::-1].cummax().all(axis=1)[::-1]
    if not (begun & unfinished).any():
        return feed
    onwards = known.where(~unfinished, True, axis=0).cummin()
    backwards = known.where(~begun, True, axis=0)[::-1].cummin()[::-1]
    return feed.where(onwards & backwards)


def _series(feed: pd.DataFrame, name: str, minus: str | None) -> pd.Series:
    """A series or a spread, from its first month to its last, with none missing between."""
    parts = [_unbroken(feed, one) for one in (name, minus) if one]
    series = (parts[0] - parts[1]).dropna().round(12) if minus else parts[0]
    if series.empty:
        raise InputError(f'{FOLDER}: "{name}" and "{minus}" have no month in common.')
    return series


def _unbroken(feed: pd.DataFrame, name: str) -> pd.Series:
    if feed[name].isna().all():
        raise SettingsError(f'{FOLDER}: "{name}" ends before ramm.start. Start earlier.')
    series = feed[name].loc[feed[name].first_valid_index() : feed[name].last_valid_index()]
    if len(gaps := series.index[series.isna()]):
        more = f" and {len(gaps) - 1} later months, up to {gaps[-1]}" if len(gaps) > 1 else ""
        raise InputError(
            f'{FOLDER}: "{name}" has no value for {gaps[0]}{more}. Supply what is missing, or '
            "use another series. `interpolate = true` under [[sources]] fills a single month."
        )
    return series


def _require_positive(series: pd.Series, purpose: str) -> None:
    if len(bad := series[series <= 0]):
        raise InputError(
            f"{FOLDER}: {purpose} needs positive values, but {bad.index[0]} has {bad.iloc[0]:g}. "
            "Correct the value, or choose a transform or measure that takes no ratio."
        )


def _indicator(feed: pd.DataFrame, one: Indicator) -> pd.Series:
    series = _series(feed, one.series, one.minus)
    if one.measure in ("drawdown", "volatility"):
        _require_positive(series, f'the {one.measure} of "{one.series}"')
    return indicator(series, one.measure)


def _built_index(feed: pd.DataFrame, economy: Economy, model: VarModel) -> pd.Series:
    """The index over the months that all its indicators have, ranked on the estimation's."""
    indicators = pd.DataFrame(
        {
            (market, number): _indicator(feed, one)
            for market, listed in economy.markets.items()
            for number, one in enumerate(listed)
        }
    ).dropna()
    reference = in_window(indicators.index, model)
    if reference.sum() < MEMORY_MONTHS:
        raise InputError(
            f'{FOLDER}: the indicators of "{economy.stress}" share only {reference.sum()} months '
            f"of the estimation sample, and {MEMORY_MONTHS} are needed. Drop the shortest."
        )
    markets = [indicators[market].to_numpy() for market in sorted(economy.markets)]
    return pd.Series(stress_index(markets, reference), indicators.index)
