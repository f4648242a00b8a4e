"""What each series is called: by the row of the header that names it, or by its row's labels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from creditstress.names import key, slug
from creditstress.readers.date_spellings import is_spelled_period
from creditstress.readers.find.outline import Line
from creditstress.readers.numbers import is_figure
from creditstress.readers.words import is_date_heading, is_scale, is_unit, nearest, tidy

UNNAMED = "value"
"""The name of a series that has none, until it takes its sheet's or file's."""

# What the first cell of a row of the header may say that the row holds.
_CODES = re.compile(r"(series_)?(cdid|codes?|id|key|mnemonic|ticker|vector|identifier)")
_TITLES = re.compile(r"(series_)?(title|name|series|variable|indicator|titre|nom)")
_ATTRIBUTES = re.compile(
    r"(^|_)(source|(pre)?units?|unite|notes?|release|published|edition|basis|collection|frequency"
    r"|seasonal|adjustment|description|definition|geography|region|country|area|coverage|scale"
    r"|multiplier|decimals|updated?|currency|type|base|measure|transform|factors|no_obs)(_|$)"
)
# The columns of SDMX-CSV that describe the message, and not a series.
_ENVELOPE = re.compile(r"dataflow|structure(_.*)?|action|last_update")


@dataclass(frozen=True)
class Names:
    """`row` is the last row that went into the names. `aliases` are the header's other cells over
    each column, by which a source may also ask for a series."""

    row: int
    of: dict[int, str]
    aliases: dict[int, list[str]]


def is_attribute(label: str) -> bool:
    """Whether a row of the header that starts so describes its series, and does not name them."""
    return bool(_ATTRIBUTES.search(slug(label))) and not re.search(r"(?i)date_|_date|\d", label)


def stated_code(above: Sequence[Line]) -> str | None:
    """The code in a line such as `Series Id:, LNS14000000`."""
    for _, cells in above:
        filled = [cell for cell in cells if cell]
        if len(filled) == 2 and _CODES.fullmatch(slug(filled[0])):
            return filled[1]
    return None


def column_names(header: Sequence[Line], dates: int, columns: Sequence[int]) -> Names | None:
    """`header` has the rows above the first date, and `columns` those that hold figures."""
    naming = [line for line in header if _may_name(line[1], dates, columns)]
    # Of rows that blank lines set apart, the last group is the header.
    while apart := [
        i for i in range(1, len(naming)) if _are_apart(header, naming[i - 1], naming[i])
    ]:
        naming = naming[apart[-1] :]
    if not naming:
        return _without_a_name(header, dates, columns)
    row, cells = min(naming, key=lambda line: _rank(line, dates, columns))
    names = {i: tidy(cell) for i, cell in enumerate(cells)}
    if not _are_distinct([cells[i] for i in columns]):
        row, joined = _in_two_rows(header, (row, cells), columns)
        names |= joined
    return Names(row, names, {i: [c[i] for _, c in header if c[i]] for i in columns})


def _are_apart(header: Sequence[Line], upper: Line, lower: Line) -> bool:
    return lower[0] - upper[0] > sum(upper[0] < row <= lower[0] for row, _ in header)


def _mostly(holds: Sequence[bool]) -> bool:
    return 2 * sum(holds) > len(holds)


def _may_name(cells: list[str], dates: int, columns: Sequence[int]) -> bool:
    words = [cells[i] for i in columns if cells[i]]
    if is_date_heading(cells[dates]):
        return bool(words) and not _mostly([is_scale(word) for word in words])
    if not words or _mostly([is_unit(word) for word in words]):
        return False
    if is_spelled_period(re.split(r"[;|\t]", cells[dates])[0]):
        return False
    values = [is_figure(word) or is_spelled_period(word) for word in words]
    return not _mostly(values) and not is_attribute(cells[dates])


def _rank(line: Line, dates: int, columns: Sequence[int]) -> tuple:
    """The row that heads the dates comes first, then one of codes, then one of short names."""
    row, cells = line
    stub, words = slug(cells[dates]), [cells[i] for i in columns]
    headed, units = is_date_heading(cells[dates]), _mostly([is_unit(word) for word in words])
    if headed and not units:
        return 0, not _are_distinct(words), row
    spaced = units or any(" " in word for word in words)
    kind = 3 if _TITLES.fullmatch(stub) else 2 if headed else 0 if stub else 1
    return 1, not _CODES.fullmatch(stub), kind == 3, not _are_distinct(words), spaced, kind, row


def _are_distinct(names: Sequence[str]) -> bool:
    return all(names) and len(set(map(slug, names))) == len(names)


def _in_two_rows(
    header: Sequence[Line], own: Line, columns: Sequence[int]
) -> tuple[int, dict[int, str]]:
    """A heading that spans columns, with the heading under it: `GDP real` and `GDP nominal`."""
    at = header.index(own)
    for upper, lower in (header[i : i + 2] for i in (at - 1, at) if 0 <= i < len(header) - 1):
        names, spanning = {}, ""
        for position in columns:
            spanning = upper[1][position] or spanning
            names[position] = tidy(f"{spanning} {lower[1][position]}")
        words = all(lower[1][i] and not is_figure(lower[1][i]) for i in columns)
        units = any(is_unit(lower[1][i]) and not upper[1][i] for i in columns)
        if words and not units and _are_distinct(list(names.values())):
            return lower[0], names
    return own[0], {}


def _without_a_name(header: Sequence[Line], dates: int, columns: Sequence[int]) -> Names | None:
    """Headings that look like units or numbers, as currencies and maturities do, where there are
    no others. A lone series is not called after its unit."""
    headed = [line for line in header if is_date_heading(line[1][dates])]
    for row, cells in headed or header[::-1]:
        if any(cells[i] for i in columns) and not re.search(r"\d", cells[dates]):
            names = {i: tidy(cell) for i, cell in enumerate(cells)}
            if len(columns) == 1 and is_unit(cells[columns[0]]):
                names[columns[0]] = UNNAMED
            return Names(row, names, {i: [cells[i]] for i in columns})
    if headed:
        return Names(headed[0][0], dict(enumerate(headed[0][1])), {})
    return None


def is_sdmx(headings: Sequence[str]) -> bool:
    return {"timeperiod", "obsvalue"} <= {key(cell.split(":")[0]) for cell in headings}


def sdmx_labels(headings: Sequence[str], dates: int) -> tuple[int, ...]:
    """The columns that make up a series' key: its dataflow, and the dimensions before the date."""
    codes = [slug(cell.split(":")[0]) for cell in headings]
    if keys := [i for i, code in enumerate(codes) if code in ("key", "series_key")]:
        return (keys[0],)
    before = range(dates) or range(1, codes.index("obs_value") if "obs_value" in codes else 0)
    dimensions = [i for i in before if not _ENVELOPE.fullmatch(codes[i])]
    flow = [i for i, code in enumerate(codes) if code in ("dataflow", "structure_id")]
    # With labels, each code's column is followed by that of its label.
    return (*flow, *dimensions[:: 2 if "structure_name" in codes else 1])


def sdmx_code(cell: str) -> str:
    """`ESTAT:UNE_RT_Q(1.0)` gives `UNE_RT_Q`, and `DE: Germany` gives `DE`."""
    flow = re.match(r"[\w.]+:(?:\w+@)?(\w+)\(\d", cell)
    return flow[1] if flow else cell.split(":")[0]


def row_labels(
    headings: Sequence[str], rows: Sequence[list[str]], candidates: Sequence[int]
) -> tuple[int, ...]:
    """Of the columns left of the dates, those that name a row: not its unit, nor a figure."""

    def tell_apart(positions: Sequence[int]) -> int:
        return len({tuple(cells[i] for i in positions) for cells in rows})

    def is_text(position: int) -> bool:
        cells = [line[position] for line in rows if line[position]]
        return not all(is_figure(cell) or is_spelled_period(cell) for cell in cells)

    labels = [i for i in candidates if is_text(i) or i == candidates[0]]
    named = [i for i in nearest(headings, "series") if i in labels][:1]
    plain = [i for i in labels if not re.fullmatch(r"unit[se]?(_.*)?|scale", slug(headings[i]))]
    return next(
        tuple(choice)
        for choice in (
            named if named and _CODES.search(slug(headings[named[0]])) else [],
            plain,
            labels,
        )
        if (choice and tell_apart(choice) == tell_apart(labels)) or choice is labels
    )
