"""A value of a feed, back to the file and row that gave it, through corrections and breaks."""

import math
from collections.abc import Iterable
from typing import Any

from creditstress.errors import place
from creditstress.explanation.nodes import (
    Node,
    Rows,
    UntraceableError,
    Working,
    formula,
    named,
    words,
)
from creditstress.explanation.stored import Row, Run, only, spelled
from creditstress.intake.revisions import split_revision
from creditstress.names import name_key
from creditstress.readers.feed import sources_of
from creditstress.settings.reading import Source

_PLACE = ("file", "sheet", "row")
_VALUES_UNCHANGED = ("Read", "Left out", "Passed over", "Not ", "The decimal", "Kept in per cent")


def _alike(value: Any) -> Any:
    return name_key(value) if isinstance(value, str) else value


def _adjustments(run: Run, feed: str, filed: Row) -> tuple[Row, list[Row]] | None:
    """The filed row's key after any correction of it, and its changes. None if it was dropped."""
    key, own = only(filed, *run.key_of(feed)), []
    for change in run.rows("data_changes", feed=feed, **only(filed, *_PLACE)):
        record = ", ".join(map(str, key.values()))  # a row of a wide file has many
        if change["change"] != "restated" and name_key(change["record"]) == name_key(record):
            if change["change"] == "dropped":
                return None
            own.append(change)
            if change["column_name"] in key:
                key[change["column_name"]] = change["after"]
    return key, own


def _filings(run: Run, feed: str, row: Row) -> list[tuple[Row, list[Row]]]:
    """Every filing of the feed's `row`, with its changes. The one that counts is first."""

    def by_key() -> dict[tuple[Any, ...], list[tuple[Row, list[Row]]]]:
        found: dict[tuple[Any, ...], list[tuple[Row, list[Row]]]] = {}
        for filed in run.rows(f"raw_{feed}"):
            if adjusted := _adjustments(run, feed, filed):
                key, changes = adjusted
                found.setdefault(tuple(map(_alike, key.values())), []).append((filed, changes))
        return found

    key = only(row, *run.key_of(feed))
    found = run.once(("filings", feed), by_key).get(tuple(map(_alike, key.values())))
    if not found:
        raise UntraceableError(f"raw_{feed} has no row with {spelled(key)}.")
    return sorted(found, key=lambda f: (-split_revision(f[0]["file"])[1], only(f[0], *key) != key))


def _source(run: Run, feed: str, filed: Row) -> Row:
    """The place of a filed row, and whatever makes its values differ from the cells there."""

    def reading() -> tuple[str, ...]:
        notes = run.rows("reading_notes", file=filed["file"], level="understood")
        said = [n["message"] for n in notes if n["sheet"] in (None, filed["sheet"])]
        said = [message for message in said if not message.startswith(_VALUES_UNCHANGED)]
        if any(message.startswith("Taken as") for message in said):
            said.insert(0, "The lines of a segment are added up, and the first is cited.")
        sources = tuple(Source(**own) for own in run.settings["sources"] if own["feed"] == feed)
        for own in (own for own in sources_of(filed["file"], sources) if own.sum_over):
            said.append(
                f"Rows are added up over {', '.join(own.sum_over)}, and the first is cited."
            )
        if feed == "rapid2":
            said.append("Loans are added up by bank, industry and quarter, and the first is cited.")
        return tuple(dict.fromkeys(said))

    said = run.once(("reading", filed["file"], filed["sheet"]), reading)
    return only(filed, *_PLACE) | ({"reading": said} if said else {})


def _decided(run: Run, change: Row) -> Node:
    """The value of the correction, or the factor of the break, that made `change`."""
    kind, name = ("breaks", "factor") if change["change"] == "break" else ("corrections", "value")
    start = float(change["before"]) if kind == "breaks" else 1.0
    for number, entry in enumerate(run.settings[kind], 1):
        same = all(entry[field] == change[field] for field in ("feed", "author", "reason"))
        is_number = isinstance(entry[name], int | float)
        if same and is_number and math.isclose(start * entry[name], float(change["after"])):
            return run.judgement(f"{kind}.{number}.{name}", entry[name], entry)
    raise UntraceableError(f'No entry of [[{kind}]] matches the change "{change["reason"]}".')


def feed_cell(run: Run, feed: str, row: Row, column: str) -> Working:
    (filed, changes), *earlier = _filings(run, feed, row)
    notes = [
        f"It replaces {old[column]:.12g} in {place(*only(old, *_PLACE).values())}."
        for old, _ in earlier
        if old[column] not in (None, filed[column])
    ]
    field = row.get("series", column)
    source, note = _source(run, feed, filed) | {"field": field}, " ".join(notes)
    moved = [change for change in changes if change["column_name"] in run.key_of(feed)]
    for change in moved:
        note += f" {change['author']} corrected its {change['column_name']}: {change['reason']}"
    own = [change for change in changes if change["column_name"] == column]
    if not own:
        same = filed[column] == row[column]
        problem = "" if same else f"The run has {row[column]}, but the file gave {filed[column]}."
        return Working(source=source, note=note.strip(), problem=problem)
    value = math.nan if filed[column] is None else filed[column]
    as_filed = run.given(f"The {column} as it was filed.", value, note.strip(), **source)
    breaks = named(("break factor", _decided(run, c)) for c in own if c["change"] == "break")
    if not (corrections := [change for change in own if change["change"] == "corrected"]):
        return formula(" * ".join(["filed", *breaks]), filed=as_filed, **breaks)
    inputs = {"corrected": _decided(run, corrections[-1]), **breaks}
    was = f"It was filed as {value:.12g} in {place(*only(filed, *_PLACE).values())}. {note.strip()}"
    return Working(" * ".join(inputs), inputs, note=was.strip())


def rows_behind(run: Run, feed: str, rows: Iterable[Row]) -> dict[str, Node]:
    """For what rests on many rows of a feed: each file that gave some, and each judgement."""
    places: dict[tuple[str, str | None], set[int]] = {}
    judgements: dict[Node, None] = {}
    for row in rows:
        filed, changes = _filings(run, feed, row)[0]
        places.setdefault((filed["file"], filed["sheet"]), set()).add(filed["row"] or 0)
        for change in changes:
            if run.columns[feed][change["column_name"]]["kind"] in ("number", "integer"):
                judgements[_decided(run, change)] = None
    files = [
        run.given("Rows between these two.", Rows(len(at)), file=file, sheet=sheet, **_span(at))
        for (file, sheet), at in places.items()
    ]
    return named([*((f"{feed} rows", n) for n in files), *(("judgement", n) for n in judgements)])


def _span(rows: set[int]) -> Row:
    return {"row": min(rows) or None, "last_row": max(rows) or None}


def history(run: Run, about: str, key: Row, rows: dict[str, list[Row]]) -> Node:
    """Many rows of several feeds as one input, whose value is their number."""

    def gathered() -> Node:
        parts = named(one for feed in rows for one in rows_behind(run, feed, rows[feed]).items())
        count = Rows(sum(one.value for one in parts.values() if isinstance(one.value, Rows)))
        working = words("Rows of these files.", **parts)
        if len(parts) == 1:
            working = next(iter(parts.values())).working
        return run.node(about, key, lambda: working, count)

    return run.once(("history", about, *sorted(key.items())), gathered)
