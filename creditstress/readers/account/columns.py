"""Each column of a sheet is read, holds only words, or is reported."""

import json
import re

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.names import key, slug
from creditstress.readers import periods, units
from creditstress.readers.account.sheets import matches
from creditstress.readers.date_spellings import Period, is_spelled_period
from creditstress.readers.dates import date_texts, dates_of
from creditstress.readers.find.outline import Outline
from creditstress.readers.notes import Unreadable, listed, quoted
from creditstress.readers.numbers import is_figure, looks_numeric
from creditstress.readers.sheet import Sheet, as_text
from creditstress.readers.task import Task
from creditstress.readers.words import is_date_heading

# Dates that say when a figure was issued, and not what it refers to.
_ISSUED = re.compile(r"releas|publi|updat|vintage|revis|download|extract|realtime|filed|submi")
_UNITS = re.compile(r"units?|unites?|scale|multiplier|unit_mult|currency|devise|monnaie")
_MOST_EXAMINED = 2_000


class OtherColumns:
    """Watches the columns outside the outline, block by block."""

    def __init__(self, sheet: Sheet, outline: Outline, task: Task) -> None:
        self.sheet, self.outline, self.task, self.notes = sheet, outline, task, task.notes
        above = [cells for row, cells in sheet.head if row <= outline.row]
        lines = [outline.headings, *above[-2 if outline.across else -1 :]]
        self.width = 1 + max(i for line in lines for i, cell in enumerate(line) if cell)
        self.watched = [i for i in outline.unused if not self._is_ignored(outline.headings[i])]
        self.with_data: set[int] = set()
        self.blank = list(outline.numbers) if outline.across else []
        self.units: dict[int, set[str]] = {}

    def _is_ignored(self, heading: str) -> bool:
        return any(matches(heading, x) or key(x) == key(heading) for x in self.task.source.ignore)

    def check_lengths(self, block: pd.DataFrame) -> None:
        if self.sheet.delimiter is None:
            return
        beyond = np.zeros(len(block), bool)
        for position in block.columns[self.width :]:
            text = as_text(block[position])
            # A flag may follow the last date's value.
            beyond |= looks_numeric(text) if self.outline.across else (text != "").to_numpy()
        self.notes.each(
            "rows that are too long",
            block.index,
            beyond,
            f"The row has more cells than the header's {self.width}. Put quotes around a number "
            f"or name that contains {quoted(self.sheet.delimiter)}, or give the column a heading.",
        )
        self.notes.each(
            "rows that are too short",
            block.index,
            block[self.width - 1].isna(),
            f"The row has fewer cells than the header's {self.width}, so its last values are "
            "taken as missing. See that no cell was lost from its middle.",
            "warning",
        )

    def look_at(self, block: pd.DataFrame) -> None:
        if self.blank:
            given = block[self.blank].to_numpy(object, na_value="")
            self.blank = list(np.array(self.blank)[(given == "").all(axis=0)])
        for position in self.watched:
            if position in self.with_data or (self.sheet.delimiter and position >= self.width):
                continue
            heading = self.outline.headings[position]
            texts = [text for text in as_text(pd.Series(block[position].unique())) if text]
            if _UNITS.fullmatch(slug(heading)) and not self.outline.across:
                self.units.setdefault(position, set()).update(texts)
                continue
            texts = texts[:_MOST_EXAMINED]
            if 2 * sum(map(is_spelled_period, texts)) > len(texts):
                if not _ISSUED.search(slug(heading)) and self._dates_differ(block, position):
                    self.with_data.add(position)
            elif any(map(is_figure, texts)) and not _counts_rows(heading, block[position]):
                self.with_data.add(position)

    def _dates_differ(self, block: pd.DataFrame, position: int) -> bool:
        """A second column of dates is harmless if it puts each row in the same period."""
        outline, source = self.outline, self.task.source
        if not outline.dates:
            return True
        texts = {"ours": date_texts(block, outline, source), "theirs": block[position]}
        pairs = pd.DataFrame(texts).drop_duplicates().apply(as_text)
        ours, theirs = (dates_of(list(pairs[x]), self.sheet, source) for x in texts)
        differing = [
            (row, one, other)
            for row, one, other in pairs.itertuples()
            if not self._agree(ours.get(one), theirs.get(other))
        ]
        own, rival = outline.headings[outline.dates[-1]], outline.headings[position]
        of_records = "series" not in self.task.feed.names and not source.series
        # A table of records may have other dates, such as each loan's maturity.
        unrelated = of_records and not is_date_heading(rival)
        if not differing or source.columns.keys() & {"quarter", "month"}:
            return bool(differing) and unrelated
        between = range(outline.dates[-1], position)
        if (
            (not rival or is_date_heading(rival))
            and min(outline.numbers) in between
            and max(outline.numbers) > position
        ):
            raise Unreadable(
                f"Column {position + 1} starts a second table, with dates of its own. Give it a "
                "sheet or file of its own.",
                outline.row,
            )
        if slug(own) == "quarter" or unrelated or not (own and rival):
            return True
        row, one, other = differing[0]
        raise Unreadable(
            f"Two columns could date this row: {quoted(own)} has {one}, and {quoted(rival)} has "
            f"{other}. Under [[sources]], name the one that falls in the period meant: "
            f'columns = {{ quarter = "{own}" }}, or columns = {{ quarter = "{rival}" }}.',
            row,
        )

    def _agree(self, *both: Period | str | None) -> bool:
        known = [period for period in both if isinstance(period, Period)]
        if len(known) < 2:
            return True
        if "month" in self.task.feed.names and all(period.kind != "quarter" for period in known):
            return len({period.day.replace(day=1) for period in known}) == 1
        ends = [periods.as_of(period, self.task.source.fiscal_year_end) for period in known]
        fiscal = self.task.source.fiscal_year_end or any(map(periods.ends_fiscal_quarter, ends))
        return len(set(map(quarters.containing, ends))) == 1 or (
            bool(fiscal) and len(set(map(periods.nearest_quarter, ends))) == 1
        )

    def report(self) -> None:
        headings, row = self.outline.headings, self.outline.row
        for position in sorted(i for i in self.with_data if not headings[i]):
            message = f"Column {position + 1} has no heading, and is not read."
            self.notes.repeated("columns without a heading", message, row, "warning")
        if self.blank and not self.outline.filters:
            blank = listed(headings[i] for i in self.blank)
            self.notes.warning(f"There is a heading but no value for {blank}.", row)
        unread = [headings[i] for i in sorted(self.with_data) if headings[i]]
        if unread and not self.task.source.series:
            patterns = json.dumps(unread if len(unread) <= 8 else ["*"], ensure_ascii=False)
            self.notes.warning(
                f"Not read, though they hold numbers or dates: {listed(unread)}. If that is right, "
                f"declare ignore = {patterns} under [[sources]].",
                row,
            )
        if any(column.unit == "amount" for column in self.task.feed.columns):
            for position, stated in self.units.items():
                self._check_one_unit(headings[position], sorted(stated))

    def _check_one_unit(self, heading: str, stated: list[str]) -> None:
        if len({units.power_of_ten(text) or 0 for text in stated}) > 1:
            self.notes.error(
                f"{quoted(heading)} gives the rows different scales: {listed(stated)}. Declare a "
                "source for each, with `where` and `unit`."
            )
        elif len(set(map(key, stated))) > 1:
            self.notes.warning(
                f"{quoted(heading)} has {listed(stated)}, but all amounts are taken alike. If that "
                f'is right, declare ignore = ["{heading}"] under [[sources]].'
            )
        else:
            units.check_stated_unit([], stated, self.task)


def _counts_rows(heading: str, column: pd.Series) -> bool:
    """Whether this is the rising index that pandas or R writes before a table."""
    if not re.fullmatch(r"(unnamed_\d+|index_level_\d+|index|row|no)?", slug(heading)):
        return False
    counts = pd.to_numeric(column, errors="coerce")
    steps = counts.diff().iloc[1:]
    return (column.name == 0 and bool((counts % 1 == 0).all() and (steps == 1).mean() >= 0.5)) or (
        "index_level" in heading
    )
