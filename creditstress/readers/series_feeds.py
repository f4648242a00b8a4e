"""The feeds that are time series: macro history, scenarios, and monthly series."""

import numpy as np
import pandas as pd

from creditstress.names import key, slug
from creditstress.readers.account.sheets import read_each
from creditstress.readers.read.records import in_window
from creditstress.readers.read.series import picked, read_series
from creditstress.readers.sheet import Sheet
from creditstress.readers.task import Task
from creditstress.readers.words import closeness
from creditstress.tables.schema import Table


def is_series_feed(feed: Table) -> bool:
    return set(feed.names) - {"scenario", "quarter", "month"} == {"series", "value"}


def series_rows(sheets: list[Sheet], task: Task) -> pd.DataFrame:
    """Every series of the file, or those that the source names, with `sheet` and `row`."""
    period = "month" if "month" in task.feed.names else "quarter"
    read = read_each(sheets, task, lambda s: read_series(s, task, 1 if period == "month" else 3))
    frames = [_named(rows, sheet, len(read) > 1, task) for sheet, (rows, _) in read if len(rows)]
    rows = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
    if task.source.series and read:
        rows = picked(rows, [name for _, (_, names) in read for name in names], task)
    return in_window(rows.rename(columns={"period": period}), task)


def _named(rows: pd.DataFrame, sheet: Sheet, one_of_several: bool, task: Task) -> pd.DataFrame:
    """`rows` with the names of its sheet, its scenario, and a series headed only `value`."""
    own_name = sheet.title if one_of_several else task.stem
    names = rows["series"].unique()
    if len(names) == 1 and closeness(names[0], "value") is not None and not task.source.series:
        rows = rows.assign(series=own_name)
    scenario = task.constants(sheet).get("scenario")
    if scenario or rows["scenario"].nunique() == 1:
        rows = rows.assign(scenario=scenario or own_name)
    return rows.assign(sheet=sheet.name, scenario=lambda r: r["scenario"].replace("", np.nan))


def read_series_feed(sheets: list[Sheet], task: Task, spellings: tuple[str, ...]) -> pd.DataFrame:
    """Series are named in lower snake case, unless `spellings` has another form of the name."""
    rows = series_rows(sheets, task)
    if rows.empty:
        return rows
    preferred = {key(name): name for name in spellings}
    names = {name: preferred.get(key(name), slug(name) or name) for name in rows["series"].unique()}
    rows = rows.assign(series=rows["series"].map(names))
    return rows if "scenario" in task.feed.names else rows.dropna(subset="value")
