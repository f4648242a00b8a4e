"""A table with a row per record and a column per field, typed as its declaration says."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.names import slug
from creditstress.readers import cells, limits, periods, units
from creditstress.readers.account.rows import data_rows
from creditstress.readers.cells import Distinct
from creditstress.readers.dates import calendar_quarters, date_texts, read_dates
from creditstress.readers.find.records import find_records
from creditstress.readers.notes import Unreadable, counted, listed, quoted
from creditstress.readers.numbers import Numbers, NumberStyle
from creditstress.readers.scales import in_two_scales, two_scales
from creditstress.readers.sheet import Sheet, as_text, block_of
from creditstress.readers.task import Task
from creditstress.readers.words import nearest, spelled
from creditstress.settings.reading import Source
from creditstress.tables.schema import Column

LABELS = ("bank", "industry", "product", "segment", "measure", "address", "scenario", "series")


class LongTable:
    """Finding the header is the only work done before `blocks` or `rows` is called."""

    def __init__(self, sheet: Sheet, columns: Sequence[Column], task: Task) -> None:
        self.sheet, self.task, self.notes = sheet, task, task.notes
        parts = [Column(name, "text", "") for name in task.source.sum_over]
        self.columns = [*(column for column in columns if column.name != "as_of"), *parts]
        self.constants = self._facts() | task.constants(sheet)
        self.header = find_records(sheet, self.columns, self.constants, task.source)
        self.outline = self.header.outline
        self.keeps_as_of = any(column.name == "as_of" for column in columns)
        self.numeric = [c for c in self._present if c.kind in ("number", "integer")]
        money = all(column.unit == "amount" for column in self.numeric)
        self.style: NumberStyle = task.number_style(sheet, money)

    def _facts(self) -> dict[str, str]:
        names, found = list(self.sheet.facts), {}
        for column in self.columns:
            wanted = spelled(self.task.source.columns.get(column.name, column.name))[0]
            if column.kind != "number" and (positions := nearest(names, wanted)):
                found[column.name] = self.sheet.facts[names[positions[0]]]
        return found

    @property
    def _present(self) -> list[Column]:
        known = self.header.positions.keys() | self.constants.keys()
        return [column for column in self.columns if column.name in known]

    def blocks(self) -> Iterator[pd.DataFrame]:
        """Typed rows, a block at a time, each with its `row`."""
        count, empty = 0, [c.name for c in self._present if c.optional]
        for block in data_rows(self.sheet, self.outline, self.task):
            rows = self._typed(self._wanted(block))
            count += len(rows)
            empty = [name for name in empty if rows[name].isna().all()]
            yield rows
        self._describe(count, empty if count else [])

    def rows(self) -> pd.DataFrame:
        blocks, count = [], 0
        for block in self.blocks():
            blocks.append(block.astype(dict.fromkeys(block.select_dtypes("category"), "str")))
            if (count := count + len(block)) > limits.ROWS:
                raise Unreadable(f"It has more than {limits.ROWS:,} rows, the limit. Split it.")
        return pd.concat(blocks, ignore_index=True) if blocks else pd.DataFrame()

    def _wanted(self, block: pd.DataFrame) -> pd.DataFrame:
        """`where` may also name a constant, such as the bank that a sheet is called after."""
        for name, values in self.task.source.where.items():
            if name in self.constants:
                block = block[Distinct(self._cells(block, name)).among(spelled(values))]
        return block

    def _cells(self, block: pd.DataFrame, name: str) -> pd.Series:
        if name in self.constants:
            return pd.Series(self.constants[name], block.index, dtype="str")
        if name == "quarter" and len(self.outline.dates) == 2:
            return date_texts(block, self.outline, self.task.source)
        first, *others = (block[position] for position in self.header.positions[name])
        return as_text(first).str.cat(list(map(as_text, others)), sep=" ") if others else first

    def _typed(self, block: pd.DataFrame) -> pd.DataFrame:
        typed = self._numbers(block)
        for column in self._present:
            name = column.name
            if name in typed:
                continue
            given = self._cells(block, name)
            if column.kind == "quarter" or name == "month":
                typed |= self._dates(name, given)
            elif column.kind == "flag":
                typed[name] = cells.flags(name, given, self.task)
            elif name in LABELS:
                typed[name] = cells.labels(column, given, self.task)
            else:
                typed[name] = cells.identifiers(column, given, self.task)
        rows = pd.DataFrame(typed | {"row": block.index.to_numpy()}, copy=False)
        return in_window(rows, self.task)

    def _dates(self, name: str, given: pd.Series) -> dict[str, object]:
        column = Distinct(given)
        heading = self.header.heading(name) if name in self.header.positions else ""
        dates = read_dates(name, column, self.sheet, self.task, heading)
        if name == "month":
            return {name: column.mapped({text: f"{p.day:%Y-%m}" for text, p in dates.items()})}
        year_end = self.task.source.fiscal_year_end
        if (
            "fiscal" in slug(heading)
            and not year_end
            and any(p.kind != "day" for p in dates.values())
        ):
            raise Unreadable(
                f"{quoted(heading)} holds fiscal quarters. Declare fiscal_year_end under "
                "[[sources]]: 10 for a year that ends on 31 October.",
                self.outline.row,
            )
        typed: dict[str, object] = {name: column.mapped(calendar_quarters(dates, self.task))}
        if self.keeps_as_of and name == "quarter":
            dated = {
                t: p for t, p in dates.items() if year_end or periods.ends_fiscal_quarter(p.day)
            }
            typed["as_of"] = column.mapped(
                {text: str(periods.as_of(period, year_end)) for text, period in dated.items()}
            )
        return typed

    def _numbers(self, block: pd.DataFrame) -> dict[str, object]:
        parts: list[tuple[Column, str, pd.Series]] = []
        for column in self.numeric:
            if column.name in self.constants:
                parts.append((column, column.name, self._cells(block, column.name)))
            else:
                positions = self.header.positions[column.name]
                parts += [(column, self.outline.headings[i], block[i]) for i in positions]
        typed: dict[str, np.ndarray] = {}
        read = self.style.read([given for _, _, given in parts])
        for (column, heading, given), numbers in zip(parts, read, strict=True):
            name = column.name
            values = cells.checked_numbers(name, given, numbers, self.style, self.notes)
            values = self._in_own_unit(column, heading, values, numbers)
            if numbers.percent.any() and in_two_scales(values, numbers.percent):
                marked, bare = (
                    np.argmax(numbers.percent),
                    np.argmax(~numbers.percent & (values > 0)),
                )
                message = two_scales(name, given.iloc[marked], given.iloc[bare])
                self.notes.error(message, block.index[marked])
            typed[name] = typed[name] + values if name in typed else values
        whole = {
            c.name: cells.integers(c.name, pd.Series(typed[c.name], block.index), self.notes).array
            for c in self.numeric
            if c.kind == "integer"
        }
        return {**typed, **whole}

    def _in_own_unit(
        self, column: Column, heading: str, values: FloatArray, numbers: Numbers
    ) -> FloatArray:
        divisor = units.rate_divisor(heading, self.task) if units.is_rate(column) else 1
        if numbers.percent.any() and column.name == "value" and "value" not in self.task.feed.names:
            return np.where(numbers.percent, values * units.per_cent(self.task), values)
        if numbers.percent.any() and not is_in_percent(column):
            return values / np.where(numbers.percent, 100, divisor)
        return values / divisor if divisor != 1 else values

    def _describe(self, count: int, empty: list[str]) -> None:
        header, outline, notes = self.header, self.outline, self.notes
        found = [column for column in self.columns if column.name in header.positions]
        origins: Mapping[str, str] = {
            c.name: header.heading(c.name) for c in found
        } | self.constants
        renamed = [f"{n} = {quoted(was)}" for n, was in origins.items() if slug(was) != slug(n)]
        unused = [outline.headings[i] for i in outline.unused if outline.headings[i]]
        notes.understood(
            f"Read as {self.sheet.form}: {counted(count, 'row')}"
            + (" with decimal commas" if self.style.decimal == "," else "")
            + "".join(f"; {column}" for column in renamed)
            + (f". Not used: {listed(unused)}." if unused else "."),
            outline.row,
        )
        if empty:
            notes.warning(f"There is a heading but no value for {listed(empty)}.", outline.row)
        for column in self.columns:
            alike = difflib.get_close_matches(column.name, list(map(slug, unused)), 1, 0.75)
            if alike and column.name not in origins:
                notes.warning(
                    f"There is no column {column.name}, so it is empty. If {quoted(alike[0])} is "
                    "meant, rename it or name it in `columns` under [[sources]].",
                    outline.row,
                )
        amounts = [origins[c.name] for c in found if c.unit == "amount"]
        if amounts:
            above = self.sheet.head if outline.row else []
            titles = [cell for row, line in above if row < outline.row for cell in line]
            units.check_stated_unit(amounts, [*self.sheet.titles, *titles], self.task)


def typed_constants(sheet: Sheet, columns: Sequence[Column], task: Task) -> dict[str, object]:
    """The source's constants, each read as a cell of its column would be."""
    constants = task.constants(sheet)
    given = [column for column in dict.fromkeys(columns) if column.name in constants]
    if not given:
        return {}
    row = block_of([[constants[column.name] for column in given]], [1])
    table = Sheet("constants", lambda: iter([row]), header=[c.name for c in given], delimiter=",")
    bare = Source(
        feed=task.source.feed, rate_unit=task.source.rate_unit, decimal=task.source.decimal
    )
    typed = LongTable(table, given, replace(task, source=bare))._typed(row)
    return {column.name: typed[column.name].iloc[0] for column in given}


def is_in_percent(column: Column) -> bool:
    """Whether a cell such as `5.3%` means 5.3 in this column, and not 0.053."""
    return "per cent" in column.unit or "percent" in column.unit or "%" in column.unit


def in_window(rows: pd.DataFrame, task: Task) -> pd.DataFrame:
    """The rows from the source's `start` to its `end`, and any without a quarter."""
    start, end = task.source.start, task.source.end
    if not (start or end) or rows.empty:
        return rows
    if "month" in rows:
        quarter = pd.to_datetime(rows["month"].astype("str")).dt.to_period("Q").astype("str")
    else:
        quarter = rows["quarter"].astype("str")
    return rows[quarter.isna() | quarter.between(*quarters.limits(start, end))]
