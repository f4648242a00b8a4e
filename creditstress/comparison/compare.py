"""What changed between two releases."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from creditstress.audit import manifests
from creditstress.audit.documents import changes, software_changes
from creditstress.comparison.attribution import attribute
from creditstress.comparison.moves import capital_moves, headline_moves
from creditstress.release import Release


@dataclass(frozen=True)
class Comparison:
    """The first five frames list only what differs.

    `attribution` has, by `scenario` and `measure` (`peak_pd`, `cumulative_loss`), the `value` of
    each `part`: `before`, the five causes, and `after`. `capital` has the same columns, for the
    lowest capital ratio and its accounting parts. `notes` are their caveats.
    """

    inputs: pd.DataFrame  # file, change
    settings: pd.DataFrame  # setting, before, after
    software: pd.DataFrame  # name, before, after
    terms: pd.DataFrame  # segment, term, change
    tables: pd.DataFrame  # table, rows_before, rows_after
    attribution: pd.DataFrame
    notes: list[str]
    moves: pd.DataFrame  # scenario, measure, before, after
    capital: pd.DataFrame


def _change(old: Any, new: Any) -> str:
    return "added" if old is None else "removed" if new is None else "changed"


def _shown(value: Any) -> str:
    return "" if value is None else json.dumps(value, ensure_ascii=False)


def _terms(release: Release) -> set[tuple[str, str]]:
    if "final_terms" not in release.tables:
        return set()
    return set(release._rows("SELECT segment, term FROM final_terms")[1])


def _contents(release: Release) -> dict[str, tuple[int, tuple[str, ...]]]:
    """Each table's row count and content hashes."""
    found: dict[str, tuple[int, tuple[str, ...]]] = {}
    for _, made in sorted(manifests.outputs(release.manifest).items()):
        rows, hashes = found.get(made["table"], (0, ()))
        found[made["table"]] = rows + made["rows"], (*hashes, made["hash"])
    return found


def compare(before: Release, after: Release, scenarios: Sequence[str] | None = None) -> Comparison:
    """With `scenarios`, only their figures are compared."""
    old, new = before.manifest, after.manifest
    files = changes(manifests.archived_files(old), manifests.archived_files(new))
    old_terms, new_terms = _terms(before), _terms(after)
    terms = [(*t, "added" if t in new_terms else "removed") for t in sorted(old_terms ^ new_terms)]
    settings = [(n, _shown(a), _shown(b)) for n, a, b in changes(old["settings"], new["settings"])]
    tables = [
        (name, a[0] if a else 0, b[0] if b else 0)
        for name, a, b in sorted(changes(_contents(before), _contents(after)))
    ]
    attribution, notes = attribute(before, after, scenarios)
    capital, more = capital_moves(before, after, scenarios)
    return Comparison(
        pd.DataFrame([(name, _change(a, b)) for name, a, b in files], columns=["file", "change"]),
        pd.DataFrame(settings, columns=["setting", "before", "after"]),
        pd.DataFrame(software_changes(old, new), columns=["name", "before", "after"]),
        pd.DataFrame(terms, columns=["segment", "term", "change"]),
        pd.DataFrame(tables, columns=["table", "rows_before", "rows_after"]),
        attribution,
        notes + more,
        headline_moves(before, after, capital, scenarios),
        capital,
    )
