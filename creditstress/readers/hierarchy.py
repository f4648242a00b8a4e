"""What each label of a loan file is part of: by declaration, by its code, or as in Table 10."""

import csv
import re
from collections.abc import Mapping
from importlib import resources

from creditstress.readers.lookups import read_lookup
from creditstress.readers.notes import Unreadable, listed, quoted
from creditstress.readers.segments import table_10_parents
from creditstress.readers.task import Task
from creditstress.readers.words import is_total, label_key, total_of
from creditstress.segment_titles import segment_name
from creditstress.tables.schema import Column

LEFT_OUT = ""
_OVERRIDES = [Column("code", "text", "A code's first digits."), Column("industry", "text", "")]


class Hierarchy:
    """`first_rows` has each label in the file and the row on which it first appears."""

    def __init__(self, first_rows: Mapping[str, int], task: Task) -> None:
        declared = {
            label_key(segment_name(a)): segment_name(b) for a, b in task.source.labels.items()
        }
        coded = [x for x in first_rows if label_key(x) not in declared and not is_total(x)]
        self._parents = _code_parents(coded, first_rows, task) if task.source.industry_codes else {}
        self._parents |= declared
        known = [*first_rows, *declared.values()]
        for label, segment in table_10_parents(known).items():
            self._parents.setdefault(label_key(label), segment)
        self._subtotals = {label_key(parent): parent for parent in self._parents.values() if parent}
        self.paths = {label: self._path(label) for label in first_rows}

    def _path(self, label: str) -> tuple[str, ...]:
        """The label, then each thing that it is part of, out to its segment or to LEFT_OUT."""
        name = segment_name(label)
        if label_key(name) not in self._parents and is_total(name):
            name = self._subtotals.get(label_key(segment_name(total_of(name))), name)
        path = [self._subtotals.get(label_key(name), name)]
        while (
            path[-1] != LEFT_OUT and (parent := self._parents.get(label_key(path[-1]))) is not None
        ):
            if label_key(parent) == label_key(path[-1]):
                # Declared as part of itself: a line like the others, and not their subtotal.
                return (f"{label} (the line)", parent) if len(path) == 1 else tuple(path)
            if parent in path:
                raise Unreadable(f"`labels` goes round in a circle: {listed(path)}.")
            path.append(self._subtotals.get(label_key(parent), parent))
        return tuple(path)

    def segment(self, label: str) -> str:
        return self.paths[label][-1]

    def describe(self, task: Task) -> None:
        lines = {label_key(name) for path in self.paths.values() for name in path}
        lines |= {label_key(segment_name(label)) for label in self.paths}
        if idle := [x for x in task.source.labels if label_key(segment_name(x)) not in lines]:
            task.notes.warning(f"No row is labelled {listed(idle)}, which `labels` names.")
        members: dict[str, list[str]] = {}
        for label, path in self.paths.items():
            if path != (label,):
                members.setdefault(path[-1], []).append(label)
        for segment, labels in members.items():
            outcome = f"Taken as {segment}" if segment else "Left out, as outside every segment"
            task.notes.understood(f"{outcome}: {listed(labels)}.")


def _concordance(task: Task) -> list[dict[str, str]]:
    """The user's table and then the built-in one, each from a code's first digits."""
    text = resources.files("creditstress.readers").joinpath("concordance.csv").read_text("utf-8")
    built_in = {
        code: line["industry"]
        for line in csv.DictReader(text.splitlines())
        for code in line[str(task.source.industry_codes)].split()
    }
    if not task.source.concordance:
        return [built_in]
    table = read_lookup(task.source.concordance, _OVERRIDES, task).dropna(subset="code")
    codes = _codes(list(table["code"]), task.source.industry_codes == "sic")
    own: dict[str, str] = {}
    for label, industry in zip(table["code"], table["industry"].fillna(LEFT_OUT), strict=True):
        if own.setdefault(codes[label], segment_name(industry)) != segment_name(industry):
            raise Unreadable(f"{task.source.concordance} gives the code {label} two industries.")
    return [own, built_in]


def _codes(labels: list[str], sic: bool) -> dict[str, str]:
    """The code in each label: `31-33 Manufacturing` has 31.

    A spreadsheet drops the zero of SIC 0711, so among four-digit codes 711 is taken for it.
    """
    found = [re.match(r"\[?(\d+|[A-Z](?![^\W\d]))", label.upper()) for label in labels]
    codes = {label: m[1] if m else "" for label, m in zip(labels, found, strict=True)}
    lengths = {len(code) for code in codes.values()}
    zeros_kept = any(code.startswith("0") for code in codes.values())
    short = {1, 3} if 4 in lengths and not zeros_kept else {1}
    return {
        label: f"0{code}" if sic and code.isdecimal() and len(code) in short else code
        for label, code in codes.items()
    }


def _code_parents(labels: list[str], first_rows: Mapping[str, int], task: Task) -> dict[str, str]:
    """A code is part of the longest shorter code in the file, and otherwise of its industry."""
    system, tables = task.source.industry_codes, _concordance(task)
    codes = _codes(labels, system == "sic")
    labelled = {code: label for label, code in codes.items()}

    def industry(code: str) -> str | None:
        prefixes = [code[:length] for length in range(len(code), 0, -1)]
        return next((table[p] for table in tables for p in prefixes if p in table), None)

    parents = {}
    for label, code in codes.items():
        wider = next((code[:n] for n in range(len(code) - 1, 1, -1) if code[:n] in labelled), None)
        own = industry(code)
        if own is None:
            message = (
                f"The industry {quoted(label)} is not in the {system} concordance. Add it to a "
                "`concordance` file, or to `labels`, under [[sources]]."
            )
            task.notes.repeated("unmapped codes", message, first_rows[label])
        elif wider and "total_loans" in task.feed.names and industry(wider) != own:
            message = f"{quoted(label)} is part of {wider}, but they are in different industries."
            task.notes.repeated("unmapped codes", message, first_rows[label])
        nested = wider and industry(wider) == own
        parents[label_key(label)] = labelled[wider] if wider and nested else own or LEFT_OUT
    return parents
