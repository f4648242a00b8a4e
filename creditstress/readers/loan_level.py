"""RAPID2: single loans checked and summed in DuckDB, a block at a time.

The file need not fit in memory. Amounts are summed as integers, so the result does not depend
on the order of the rows or on how they fall into blocks.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

from creditstress.names import name_key
from creditstress.readers import units
from creditstress.readers.account.totals import TOTAL_DIGITS, digits_matched, sounds_like_total
from creditstress.readers.cells import Distinct
from creditstress.readers.hierarchy import LEFT_OUT, Hierarchy
from creditstress.readers.notes import REPEATS_SHOWN, Notes, counted, quoted
from creditstress.readers.prefetch import ahead
from creditstress.readers.read.records import LongTable
from creditstress.readers.sheet import Sheet
from creditstress.readers.task import Task
from creditstress.readers.words import label_key
from creditstress.tables.columns import BANK, QUARTER, amount
from creditstress.tables.feeds import INDUSTRY
from creditstress.tables.schema import Column

LOANS = (
    QUARTER,
    BANK,
    Column("loan_id", "text", "The facility, unique within a bank and quarter."),
    INDUSTRY,
    amount("outstanding", "The amount drawn."),
    Column("pd_1y", "number", "The one-year PD.", "fraction"),
    Column("defaulted", "flag", "The borrower is in default.", optional=True),
)
WHOLE_BOOK = 100
LARGEST_AMOUNT = 1e18
_SCALE = 2**60
_BUCKETS = 128
_FINGERPRINT = "hash(hash(loan_id), filing)"
_A_TOTAL = (
    "outstanding is the sum of the other loans', so this row is a total. Under [[sources]], "
    'declare totals = ["{}"] to leave it out; or, if it is a loan, totals = [].'
)
_CONFIG = {
    "autoinstall_known_extensions": "false",
    "autoload_known_extensions": "false",
    "memory_limit": "400MB",
    "threads": "1",  # the other stages of reading have the other cores
}


def _exact_sum(term: str) -> str:
    """The sum of `term` in units of 1 ÷ _SCALE: whole parts and fractions are added apart."""
    whole, fraction = f"floor({term})::BIGINT", f"(({term} - floor({term})) * {_SCALE})::BIGINT"
    return f"(sum({whole}) * {_SCALE} + sum({fraction}))::VARCHAR"


def _sums_query(table: str, task: Task) -> str:
    # 1 − (1 − p)^¼, in a form that loses no digits for a small p.
    quarterly = "pd_1y / ((1 + sqrt(1 - pd_1y)) * (1 + sqrt(sqrt(1 - pd_1y))))"
    if task.source.pd_horizon == "quarter":
        quarterly = "pd_1y"
    return f"""
        SELECT quarter::VARCHAR, bank::VARCHAR, industry::VARCHAR, in_default, min("row"), count(*),
            {_exact_sum("outstanding")}, {_exact_sum("expected")},
            max(outstanding), arg_max("row", outstanding), arg_max(loan_id, outstanding)
        FROM (SELECT *, defaulted OR pd_1y = 1 AS in_default,
            outstanding * {quarterly} AS expected FROM {table})
        GROUP BY quarter, bank, industry, in_default"""


class _Sums:
    """Exact totals for each quarter, bank and industry as the file spells them."""

    def __init__(self) -> None:
        self.totals: dict[tuple[str, str, str], np.ndarray] = {}
        self.places: dict[tuple[str, str, str], tuple[int, int]] = {}
        self.largest: dict[tuple[str, str, str], tuple[float, int, int, str]] = {}
        """Each group's largest amount, with its sheet, row and loan_id."""

    def add(self, found: list[tuple], sheet: int, sign: int = 1) -> None:
        for quarter, bank, industry, in_default, row, count, outstanding, expected, *top in found:
            group = (quarter, bank, industry)
            performing = [count, int(outstanding), int(expected), 0, 0]
            terms = np.array([0, 0, 0, *performing[:2]] if in_default else performing, object)
            self.totals[group] = self.totals.get(group, 0) + sign * terms
            if sign > 0:
                self.places[group] = min(self.places.get(group, (sheet, row)), (sheet, row))
                largest = (top[0], sheet, top[1], top[2])
                self.largest[group] = max(self.largest.get(group, largest), largest)

    def sums_of_others(self) -> set[tuple[int, int, str]]:
        """The sheet, row and id of each loan that is the sum of the rest of its industry, its
        bank's filing or the file: to more digits than chance would match, or by its own account."""
        found = set()
        for depth in (3, 2, 0):
            sets: dict[tuple[str, ...], list[tuple[str, str, str]]] = {}
            for group in self.largest:
                sets.setdefault(group[:depth], []).append(group)
            for groups in sets.values():
                loans, amount, _, defaulted, lost = np.sum([self.totals[g] for g in groups], axis=0)
                top = max(groups, key=self.largest.__getitem__)
                largest, sheet, row, loan_id = self.largest[top]
                gap, count = abs((amount + lost) / _SCALE - 2 * largest), loans + defaulted
                if count < 2 or gap > count / 2:
                    continue
                digits = digits_matched(np.array([largest]), max(gap, 0.01))[0]
                unlikely = count > 2 and digits - np.log10(len(sets)) >= TOTAL_DIGITS
                if unlikely or sounds_like_total(loan_id) or sounds_like_total(top[2]):
                    found.add((sheet, row, loan_id))
        return found


class _Fingerprints:
    """A hash of each loan's key, kept on disk, to find repeats in little memory.

    Equal hashes fall into the same file, so each file is searched alone.
    """

    def __init__(self, folder: Path) -> None:
        self._files = [folder / f"fingerprints.{number}" for number in range(_BUCKETS)]
        for file in self._files:
            file.write_bytes(b"")

    def add(self, hashes: np.ndarray) -> None:
        buckets = hashes.astype(np.uint8) % _BUCKETS
        ends = np.bincount(buckets, minlength=_BUCKETS).cumsum()
        parts = np.split(hashes.take(buckets.argsort(kind="stable")), ends[:-1])
        for file, part in zip(self._files, parts, strict=True):
            with file.open("ab") as stream:
                stream.write(part.data)

    def repeated(self) -> np.ndarray:
        with ThreadPoolExecutor(2) as cores:
            return np.concatenate(list(cores.map(_repeats_in, self._files)))


def _repeats_in(file: Path) -> np.ndarray:
    hashes = np.fromfile(file, np.uint64)
    hashes.sort()
    return np.unique(hashes[1:][hashes[1:] == hashes[:-1]])


def _sound(block: pd.DataFrame, notes: Notes) -> pa.Table:
    """The loans that can be counted. Each of the others gets a note."""
    rows, amounts, pds = block["row"], block["outstanding"].to_numpy(), block["pd_1y"].to_numpy()
    flagged = np.zeros(len(block), bool)
    if "defaulted" in block:
        flagged = block["defaulted"].to_numpy(bool, na_value=False)
    # A borrower in default needs no PD.
    pds = np.where(flagged & np.isnan(pds), 1.0, pds)
    block = block.assign(pd_1y=pds, defaulted=flagged)
    faults: dict[str, tuple[np.ndarray, str | Callable[[int], str]]] = {
        "negative or impossible amounts": (
            (amounts < 0) | (amounts >= LARGEST_AMOUNT),
            lambda i: f"outstanding is {amounts[i]:,.15g}, which is negative or impossibly large.",
        ),
        "PDs outside [0, 1]": (
            (pds < 0) | (pds > 1),
            lambda i: (
                f"pd_1y is {pds[i]:g}, which is outside [0, 1]. If the file is in per cent, "
                'declare rate_unit = "percent" under [[sources]].'
            ),
        ),
    }
    for column in LOANS[:-1]:
        missing = f"{column.name} has no value. Fill it in, or remove the loan."
        faults[f"loans without {column.name}"] = (block[column.name].isna().to_numpy(), missing)
    unsound = np.zeros(len(block), bool)
    for kind, (faulty, describe) in faults.items():
        if faulty.any():
            notes.each(kind, rows, faulty & ~notes.has_error_on(rows), describe)
            unsound |= faulty
    return _with_filing(block[~unsound] if unsound.any() else block)


def _with_filing(block: pd.DataFrame) -> pa.Table:
    """`filing` is a number for the quarter and bank, the same however the bank is spelled."""

    def numbered(labels: pd.Series) -> np.ndarray:
        names = np.array([name_key(label) for label in labels.cat.categories], object)
        return pd.util.hash_array(names, categorize=False).take(labels.array.codes)

    filing = numbered(block["quarter"]) ^ (numbered(block["bank"]) >> np.uint64(1))
    return pa.table({name: _arrow(column) for name, column in block.items()} | {"filing": filing})


def _arrow(column: pd.Series) -> pa.Array:
    """A column that has no missing value, which Arrow would otherwise look for."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = pa.array(column.cat.categories)
        return pa.DictionaryArray.from_arrays(column.array.codes, labels, safe=False)
    return pa.array(column, from_pandas=False)


class LoanBook:
    """The loans of one file. Call `read` for each sheet, and then `rows`."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.sheets: list[Sheet] = []
        self.sums = _Sums()
        self.fingerprints = _Fingerprints(task.scratch)

    def _connect(self) -> duckdb.DuckDBPyConnection:
        return duckdb.connect(
            config={**_CONFIG, "temp_directory": str(self.task.scratch / "spill")}
        )

    @staticmethod
    def _blocks(table: LongTable) -> Iterator[pa.Table]:
        blocks = table.blocks()
        if totals := table.task.source.totals:
            blocks = (block[~Distinct(block["loan_id"]).among(totals)] for block in blocks)
        sound = (_sound(block, table.notes) for block in blocks)
        return ahead(block for block in sound if len(block))

    def read(self, sheet: Sheet) -> None:
        table = LongTable(sheet, LOANS, self.task)
        self.sheets.append(sheet)
        with self._connect() as database:
            for block in self._blocks(table):
                database.register("block", block)
                found = database.sql(_sums_query("block", self.task)).fetchall()
                self.sums.add(found, len(self.sheets) - 1)
                hashes = database.sql(f"SELECT {_FINGERPRINT} AS h FROM block").fetchnumpy()["h"]
                self.fingerprints.add(hashes)

    def _count_repeats_once(self, suspects: np.ndarray) -> None:
        """Read the file again for the loans whose keys may repeat, and compare the keys."""
        with self._connect() as database:
            database.register("suspect_hashes", pa.table({"h": suspects}))
            database.execute(
                """CREATE TABLE suspects (sheet INT, "row" BIGINT, filing UBIGINT, quarter TEXT,
                bank TEXT, loan_id TEXT, industry TEXT, outstanding DOUBLE, pd_1y DOUBLE,
                defaulted BOOLEAN)"""
            )
            for index, sheet in enumerate(self.sheets):
                with (unheard := Notes("")).recording():
                    for block in self._blocks(
                        LongTable(sheet, LOANS, replace(self.task, notes=unheard))
                    ):
                        database.register("block", block)
                        database.execute(
                            f"""INSERT INTO suspects BY NAME SELECT *, {index} AS sheet FROM block
                            WHERE {_FINGERPRINT} IN (FROM suspect_hashes)"""
                        )
            database.execute(
                """CREATE TABLE repeats AS SELECT *, first("row") OVER loan AS first_row,
                    outstanding <> first(outstanding) OVER loan AS other_amount,
                    (industry, pd_1y, defaulted) <> first((industry, pd_1y, defaulted)) OVER loan
                        AS other_borrower
                FROM suspects WINDOW loan AS (PARTITION BY filing, loan_id ORDER BY sheet, "row")
                QUALIFY row_number() OVER loan > 1"""
            )
            self.sums.add(database.sql(_sums_query("repeats", self.task)).fetchall(), 0, sign=-1)
            self._note_repeats(database)

    def _note_repeats(self, database: duckdb.DuckDBPyConnection) -> None:
        source, notes = self.task.source, self.task.notes
        policy = source.repeated_facilities or ("count_once" if source.layout else "refuse")
        duplicate = (
            ", so it is a duplicate. Remove one, or declare "
            'repeated_facilities = "count_once" under [[sources]].'
        )
        cases = [("true", "error", duplicate)]
        if policy == "count_once":
            count = database.table("repeats").shape[0]
            notes.understood(f"Repeated facilities count once: {counted(count, 'row')} left out.")
            cases = [
                ("other_amount", "error", ", with another amount. Correct one of them."),
                ("other_borrower", "warning", ", with another industry or PD. The first counts."),
            ]
        for condition, level, ending in cases:
            found = database.table("repeats").filter(condition)
            first = found.order('sheet, "row"').select('sheet, "row", loan_id, first_row')
            for sheet, row, loan_id, first_row in first.limit(REPEATS_SHOWN).fetchall():
                with notes.recording(self.sheets[sheet].name):
                    message = f"The loan {quoted(loan_id)} is also on row {first_row}{ending}"
                    notes.repeated("repeated loans", message, row, level)
            notes.unlisted("repeated loans", max(found.shape[0] - REPEATS_SHOWN, 0), level)

    def rows(self) -> pd.DataFrame:
        """The RAPID2 table, each group with the place of its first loan."""
        if len(suspects := self.fingerprints.repeated()):
            self._count_repeats_once(suspects)
        for sheet, row, loan_id in sorted(
            self.sums.sums_of_others() if self.task.source.totals is None else ()
        ):
            with self.task.notes.recording(self.sheets[sheet].name):
                self.task.notes.repeated("totals among the loans", _A_TOTAL.format(loan_id), row)
        filled = [item for item in self.sums.places.items() if self.sums.totals[item[0]].any()]
        groups = sorted(filled, key=lambda item: item[1])
        first_rows = {industry: row for (_, _, industry), (_, row) in reversed(groups)}
        hierarchy = Hierarchy(dict(reversed(first_rows.items())), self.task)
        hierarchy.describe(self.task)
        merged: dict[tuple[str, str, str], dict] = {}
        for (quarter, bank, industry), (sheet, row) in groups:
            if (segment := hierarchy.segment(industry)) != LEFT_OUT:
                place = {"sheet": self.sheets[sheet].name, "row": row, "totals": 0}
                labels = {"quarter": quarter, "bank": bank, "industry": segment}
                group = merged.setdefault(
                    (quarter, name_key(bank), label_key(segment)), labels | place
                )
                group["totals"] = group["totals"] + self.sums.totals[quarter, bank, industry]
        rows = pd.DataFrame([group | _figures(*group["totals"]) for group in merged.values()])
        if len(rows):
            # A few loans may well all be risky; a whole book is not.
            level = "error" if rows["loans"].sum() >= WHOLE_BOOK else "warning"
            units.check_rates_plausible({"pd": rows["pd"]}, self.task, level)
        return rows


def _figures(
    loans: int, outstanding: int, expected: int, defaulted_loans: int, defaulted_outstanding: int
) -> dict[str, float]:
    return {
        "loans": loans,
        "outstanding": outstanding / _SCALE,
        "pd": expected / outstanding if outstanding else np.nan,
        "defaulted_loans": defaulted_loans,
        "defaulted_outstanding": defaulted_outstanding / _SCALE,
    }
