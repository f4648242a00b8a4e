"""From a table, a column and some keys to the one cell that they name."""

import math
from collections.abc import Mapping
from typing import Any

from creditstress.audit.sql import identifier
from creditstress.comparison.walk import headline_model
from creditstress.errors import CreditStressError, suggestion
from creditstress.explanation import (
    history,
    loss_banks,
    loss_model,
    losses,
    projections,
    series,
    short_form,
)
from creditstress.explanation.banks import capital, loans
from creditstress.explanation.filings import feed_cell
from creditstress.explanation.lineage import from_lineage
from creditstress.explanation.nodes import Node, Working
from creditstress.explanation.stored import Row, Rule, Run, spelled
from creditstress.names import name_key
from creditstress.release import Release

_MODULES = [series, history, projections, loss_model, loss_banks, losses]
_MODULES += [loans, capital, short_form]
_RULES: dict[str, Rule] = {name: rule for one in _MODULES for name, rule in one.RULES.items()}
_MOST_LISTED = 12


def _working(run: Run, table: str, row: Row, column: str) -> Working:
    if f"raw_{table}" in run.columns:
        return feed_cell(run, table, row, column)
    found = _RULES[table](run, row, column) if table in _RULES else None
    return found or from_lineage(run, table, column)


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _listed(values: list[Any]) -> str:
    texts = [_text(value) for value in values if value is not None]
    if len(texts) > _MOST_LISTED:
        return f"{', '.join(texts[:3])} … {texts[-1]} ({len(texts)} in all)"
    return ", ".join(texts)


def _values(run: Run, table: str, name: str, chosen: Row) -> list[Any]:
    where = "".join(f" AND {identifier(own)} IS NOT DISTINCT FROM ?" for own in chosen)
    query = f"SELECT DISTINCT {identifier(name)} FROM {identifier(table)} WHERE true{where}"
    return [row[0] for row in run.release._rows(f"{query} ORDER BY 1", list(chosen.values()))[1]]


def _matching(text: str, values: list[Any]) -> list[Any]:
    if any(isinstance(value, int | float) for value in values):
        try:
            return [value for value in values if value == float(text)]
        except ValueError:
            return []
    exact = [value for value in values if value == text]
    return exact or [value for value in values if value and name_key(value) == name_key(text)]


def _key(run: Run, table: str, given: Mapping[str, str]) -> Row:
    """λ and the model default to the headline's, and any other key to its only value."""
    names = run.key_of(table)
    chosen: Row = {}
    for name, text in given.items():
        if name not in names:
            raise CreditStressError(
                f'"{name}" is not a key of {table}.{suggestion(name, names)} '
                f"Its keys are {', '.join(names)}."
            )
        values = _values(run, table, name, chosen)
        if len(found := _matching(text, values)) != 1:
            among = f" where {spelled(chosen)}" if chosen else ""
            alike = suggestion(text, map(_text, values)) * (name != "quarter")
            raise CreditStressError(
                f'{table} has no {name} "{text}"{among}.{alike} It has {_listed(values) or "none"}.'
            )
        chosen[name] = found[0]
    usual = {
        "poisson_lambda": run.settings["filter"]["headline"],
        "model": headline_model(run.release),
    }
    for name in (name for name in reversed(usual) if name in names and name not in chosen):
        if usual[name] in _values(run, table, name, chosen):
            chosen[name] = usual[name]
    left = {name: _values(run, table, name, chosen) for name in names if name not in chosen}
    if unsettled := [f"  {name}= {_listed(v)}" for name, v in left.items() if len(v) > 1]:
        lines = "\n".join(unsettled)
        raise CreditStressError(f"That is more than one row of {table}. Say which:\n{lines}")
    return chosen | {name: values[0] for name, values in left.items()}


def explain(release: Release, table: str, column: str, keys: Mapping[str, str]) -> Node:
    """The release must stay open while the node's inputs are followed."""
    run = Run(release, _working)
    if table not in run.columns:
        raise CreditStressError(
            f'Run {release.run_id} has no table "{table}".{suggestion(table, run.columns)}'
        )
    if not (names := run.key_of(table)):
        raise CreditStressError(
            f"{table} has no key by which to name a row. Read it with `creditstress sql`."
        )
    kinds = {name: row["kind"] for name, row in run.columns[table].items() if name not in names}
    numbers = [name for name, kind in kinds.items() if kind in ("number", "integer")]
    if column not in numbers:
        raise CreditStressError(
            f'{table} has no column of numbers "{column}".{suggestion(column, numbers)} '
            f"It has {', '.join(numbers) or 'none'}."
        )
    if not _values(run, table, names[0], {}):
        raise CreditStressError(f"{table} has no rows in run {release.run_id}.")
    node = run.cell(table, column, key := _key(run, table, keys))
    if math.isnan(node.value):
        filled = [name for name in numbers if run.row(table, **key)[name] is not None]
        raise CreditStressError(
            f"{table} has no {column} where {spelled(node.key)}: it is null. "
            f"That row has {', '.join(filled) or 'no number'}."
        )
    return node
