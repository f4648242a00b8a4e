"""Corrections and break adjustments from the settings, applied to the rows that count."""

from collections.abc import Mapping

import pandas as pd

from creditstress.errors import SettingsError, suggestion
from creditstress.intake.changes import changed, shown
from creditstress.intake.spellings import KINDS
from creditstress.settings.intake import Break, Cell, Correction
from creditstress.settings.names import same_name
from creditstress.tables.schema import Table

_TYPES = {"text": (str,), "quarter": (str,), "flag": (bool,), "integer": (int,)}


def _kind_of(feed: Table, column: str, entry: str) -> str:
    if column not in feed.names:
        raise SettingsError(
            f'{entry}: {feed.name} has no column "{column}".{suggestion(column, feed.names)}'
        )
    return feed.column(column).kind


def _require_cell(feed: Table, column: str, value: Cell | None, entry: str) -> None:
    kind = _kind_of(feed, column, entry)
    if type(value) not in _TYPES.get(kind, (int, float)):
        raise SettingsError(f"{entry}: {value!r} does not fit the {kind} column {column}.")


def _as_filed(value: Cell | None, cells: pd.Series) -> Cell | None:
    """A name as the feed spells it, and anything else as it is."""
    kind = KINDS.get(str(cells.name))
    if not kind or not isinstance(value, str) or (cells == value).any():
        return value
    wanted = same_name(kind, value)
    return next((x for x in cells.dropna().unique() if same_name(kind, x) == wanted), value)


def _matching(rows: pd.DataFrame, feed: Table, where: Mapping[str, Cell], entry: str) -> pd.Series:
    chosen = pd.Series(True, index=rows.index)
    for column, value in where.items():
        _require_cell(feed, column, value, entry)
        chosen &= rows[column].isin([_as_filed(value, rows[column])])
        if not chosen.any():
            known = rows[column].dropna().unique() if isinstance(value, str) else ()
            hint = "" if value in known else suggestion(str(value), known)
            raise SettingsError(
                f"{entry}: no row of {feed.name} matches {dict(where)}.{hint} Mend or remove it."
            )
    return chosen


def _same(filed: object, expected: Cell | None) -> bool:
    """Numbers are compared as they are shown, since a change of unit may have rounded them."""
    if isinstance(filed, float) and isinstance(expected, int):
        expected = float(expected)
    return shown(filed) == shown(expected)


def correct(
    rows: pd.DataFrame, feed: Table, correction: Correction
) -> tuple[pd.DataFrame, pd.DataFrame]:
    entry = f'creditstress.toml: the correction "{correction.reason}"'
    chosen = _matching(rows, feed, correction.where, entry)
    signed = {"author": correction.author, "reason": correction.reason}
    if (column := correction.column) is None:
        return rows[~chosen], changed(feed, "dropped", rows[chosen]).assign(**signed)
    _require_cell(feed, column, correction.value, entry)
    if chosen.sum() > 1:
        raise SettingsError(
            f"{entry} matches {chosen.sum()} rows. Name one, by {', '.join(feed.key)}."
        )
    filed = rows.loc[chosen, column].iloc[0]
    if correction.was is not None and not _same(filed, _as_filed(correction.was, rows[column])):
        raise SettingsError(
            f"{entry} expects {column} to be {correction.was}, but "
            f"{rows.loc[chosen, 'file'].iloc[0]} now has {shown(filed)}. Review or remove it."
        )
    mended = rows.assign(
        **{column: rows[column].mask(chosen, _as_filed(correction.value, rows[column]))}
    )
    change = changed(feed, "corrected", rows[chosen], column, mended.loc[chosen, column])
    return mended, change.assign(**signed)


def bridge(rows: pd.DataFrame, feed: Table, at: Break) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Put the quarters before a break on the basis of those after it."""
    entry = f'creditstress.toml: the break "{at.reason}"'
    _kind_of(feed, "quarter", entry)
    chosen = _matching(rows, feed, at.where, entry) & (rows["quarter"] < at.quarter)
    if not chosen.any():
        raise SettingsError(f"{entry}: {feed.name} has no such row before {at.quarter}.")
    changes = []
    for column in dict.fromkeys(at.columns):
        if _kind_of(feed, column, entry) != "number":
            raise SettingsError(f"{entry}: {column} is not a number, so it cannot be scaled.")
        scaled = rows[column].mask(chosen, rows[column] * at.factor)
        changes.append(changed(feed, "break", rows[chosen], column, scaled[chosen]))
        rows = rows.assign(**{column: scaled})
    return rows, pd.concat(changes).assign(author=at.author, reason=at.reason)
