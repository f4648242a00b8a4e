"""A table of time series as a row per value, with its series, its date and its place."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from creditstress.names import name_key
from creditstress.readers import limits
from creditstress.readers.account.rows import data_rows
from creditstress.readers.cells import Distinct
from creditstress.readers.date_spellings import year_alone
from creditstress.readers.dates import date_texts
from creditstress.readers.find.outline import Outline
from creditstress.readers.find.series import SeriesTable
from creditstress.readers.notes import Unreadable, listed
from creditstress.readers.sheet import Sheet, as_text
from creditstress.readers.task import Task
from creditstress.readers.words import frequency_named, tidy


class Observations:
    """`cells` has `series`, `date`, `cell`, `row` and `scenario`, all but `row` as text.

    `names` has every series in the sheet, though `cells` has only those wanted.
    """

    def __init__(self, sheet: Sheet, table: SeriesTable, task: Task) -> None:
        self.table, self.task = table, task
        self._picked = {name_key(name): name for name in task.source.series.values()}
        self._column_names = self._as_asked_for(table)
        self.names = dict.fromkeys(filter(None, self._column_names.values()))
        self._uses = Counter[tuple[str, str]]()
        self._scales: dict[tuple[str, int], set[str]] = {}
        self.cells = _gathered(
            self._stacked(block) for block in data_rows(sheet, table.outline, task)
        )
        for (name, _), scales in self._scales.items():
            if len(scales) > 1 and not task.source.trust_units:
                message = (
                    f"{name} is given in more than one unit: {listed(sorted(scales))}. "
                    "Choose one with `where` under [[sources]]."
                )
                task.notes.repeated("series in several units", message, None)

    def _as_asked_for(self, table: SeriesTable) -> dict[int, str]:
        """A source may ask for a series by any of the cells that head it."""
        names = dict(table.column_names)
        absent = self._picked.keys() - map(name_key, names.values())
        for position, aliases in table.aliases.items() if absent else ():
            asked = [alias for alias in aliases if name_key(alias) in absent]
            if asked and position in names:
                names[position] = asked[0]
        return names

    def _is_wanted(self, name: str) -> bool:
        return not self._picked or name_key(name) in self._picked

    def _row_names(self, block: pd.DataFrame, scenarios: pd.Series) -> pd.Series:
        parts = [Distinct(block[position]) for position in self.table.labels]
        first, *others = (
            pd.Series(
                np.array([self.table.label(x) for x in p.texts], object)[p.codes], dtype="str"
            )
            for p in parts
        )
        names = (first.str.cat(others, sep=" ") if others else first).set_axis(block.index)
        names = names.map({name: tidy(name) for name in names.unique()}).astype("str")
        if self.table.repeats_labels:
            # A published table repeats labels such as "Goods" under different headings.
            for row, name in names.items():
                self._uses[use := (scenarios[row], name_key(name))] += 1
                names[row] = name if self._uses[use] == 1 else f"{name} {self._uses[use]}"
        self.names.update(dict.fromkeys(names.unique()))
        return names

    def _stacked(self, block: pd.DataFrame) -> pd.DataFrame:
        table, outline = self.table, self.table.outline
        about = pd.DataFrame({"row": block.index, "series": "", "date": ""}, block.index)
        about["scenario"] = "" if table.scenario is None else as_text(block[table.scenario])
        if outline.dates:
            about["date"] = as_text(date_texts(block, outline, self.task.source))
        columns = list(outline.numbers)
        if table.labels:
            about["series"] = self._row_names(block, about["scenario"])
            wanted = Distinct(about["series"]).where(self._is_wanted)
            about, block = about[wanted], block[wanted]
        else:
            columns = [i for i in columns if self._is_wanted(self._column_names[i])]
        if not columns or about.empty:
            return pd.DataFrame()
        given = [block[i] if block[i].dtype == "str" else as_text(block[i]) for i in columns]
        stacked = about.iloc[np.tile(np.arange(len(about)), len(columns))].reset_index(drop=True)
        stacked["cell"] = pd.concat(given).fillna("").array

        def by_column(texts: dict[int, str]) -> pd.Series:
            return pd.Series(pd.array([texts[i] for i in columns], "str").repeat(len(about)))

        if not table.labels:
            stacked["series"] = by_column(self._column_names)
        if table.column_dates:
            stacked["date"] = _joined(stacked["date"], by_column(dict(table.column_dates)), outline)
        if table.flags:
            stacked["cell"] = (
                stacked["cell"].str.strip().str.replace(table.flags, r"\1", regex=True)
            )
        for position in table.scales:
            found = pd.DataFrame(
                {"series": stacked["series"], "unit": as_text(block[position]).array}
            )
            for name, unit in found[found["unit"] != ""].drop_duplicates().itertuples(index=False):
                self._scales.setdefault((name, position), set()).add(unit)
        # A table that has a series to a row is read row by row.
        return stacked.sort_values("row", kind="stable") if table.column_dates else stacked


def _joined(down: pd.Series, across: pd.Series, outline: Outline) -> pd.Series:
    if not outline.dates:
        return across
    if not year_alone(across.iloc[0]):
        return (down + " " + across).str.strip()
    mark = "Q" if frequency_named(outline.headings[outline.dates[0]]) == "quarterly" else "M"
    return across + " " + down.mask(down.str.isdecimal(), mark + down)


def _gathered(pieces: Iterator[pd.DataFrame]) -> pd.DataFrame:
    kept, count = [], 0
    for piece in pieces:
        kept += [piece] if len(piece) else []
        if (count := count + len(piece)) > limits.SHEET_CELLS:
            raise Unreadable(
                f"It has over {limits.SHEET_CELLS:,} values, the limit. Name the ones you need in "
                "`series` under [[sources]]."
            )
    return pd.concat(kept, ignore_index=True) if kept else pd.DataFrame()
