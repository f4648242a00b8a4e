"""Filings in data-point form: an address and a value, explained by an address map."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from creditstress import quarters
from creditstress.readers import periods
from creditstress.readers.account.totals import agrees, rounding_step
from creditstress.readers.lookups import read_lookup
from creditstress.readers.notes import Unreadable, counted, listed, quoted
from creditstress.readers.read.measures import side_by_side
from creditstress.readers.read.records import LongTable
from creditstress.readers.sheet import Sheet
from creditstress.readers.task import Task
from creditstress.readers.words import nearest, slug
from creditstress.tables.schema import Column

_ADDRESS = Column("address", "text", "The data point's address.")
_VALUE = Column("value", "number", "Its value.", "amount")
_FILING = ("quarter", "bank", "as_of")
_ROLES = ("part", "subtotal", "memo")


def is_open_data(sheet: Sheet) -> bool:
    """Whether this is an extract of OSFI's open data, which names each bank by its `Id`."""
    cells = sheet.head[0][1] if sheet.head else []
    return all(nearest(cells, name) for name in ("id", "data_point_address", "measure_value"))


def with_open_data_defaults(task: Task) -> Task:
    source = task.source
    columns = ({} if "bank" in source.constants else {"bank": "Id"}) | source.columns
    defaults = {"columns": columns, "unit": source.unit or "thousands", "ignore": ("*",)}
    return replace(task, source=source.model_copy(update=defaults))


def read_points(sheet: Sheet, columns: Sequence[Column], task: Task) -> pd.DataFrame:
    filing = [column for column in columns if column.name in _FILING]
    return LongTable(sheet, [*filing, _ADDRESS, _VALUE], task).rows()


def _day(text: object, last: bool, where: str) -> str:
    if pd.isna(text):
        return str(datetime.date.max if last else datetime.date.min)
    period = periods.read_periods([str(text)])[str(text)]
    if isinstance(period, str):
        raise Unreadable(f"{where}: a date of validity is {quoted(text)}, {period}")
    return str(periods.as_of(period, None) if last else period.day)


def _address_map(labels: list[str], numeric: list[str], task: Task) -> pd.DataFrame:
    name = str(task.source.address_map)
    needed = [_ADDRESS, *(Column(label, "text", "") for label in ("column", *labels))]
    optional = [Column(n, "text", "", optional=True) for n in ("valid_from", "valid_to", "role")]
    days = Column("days", "number", "Where an arrears bucket starts.", optional=True)
    entries = read_lookup(name, [*needed, *optional, days], task).to_dict("records")
    for entry in entries:
        where = f"{task.layout(name).name}, row {entry['row']}"
        entry["role"] = "part" if pd.isna(entry["role"]) else slug(entry["role"])
        entry["measure"] = slug(str(entry["column"]))
        if entry["role"] not in _ROLES:
            raise Unreadable(f"{where}: role must be one of {listed(_ROLES)}.")
        blank = any(pd.isna(entry[column.name]) for column in needed)
        if entry["role"] != "memo" and (blank or entry["measure"] not in numeric):
            raise Unreadable(
                f"{where}: it needs {listed(c.name for c in needed)}, and the column must be one "
                f"of {listed(numeric)}."
            )
        entry["valid_from"] = _day(entry["valid_from"], False, where)
        entry["valid_to"] = _day(entry["valid_to"], True, where)
    return pd.DataFrame(entries).rename(columns={"row": "entry"}).drop(columns="column")


def through_address_map(
    points: pd.DataFrame, columns: Sequence[Column], task: Task
) -> pd.DataFrame:
    """The feed's rows. Parts are added, subtotals reconciled with them, and memo items left."""
    numeric = [column.name for column in columns if column.kind == "number"]
    given = {*_FILING, *numeric, *task.source.constants}
    labels = [c.name for c in columns if c.name not in given and not c.optional]
    entries = _address_map(labels, numeric, task)
    filing = [name for name in _FILING if name in points]
    for name in ("quarter", "address"):
        blank = points[name].isna()
        task.notes.each("unplaced data points", points["row"], blank, f"The row has no {name}.")
    facts = _explained(points.dropna(subset=["quarter", "address"]), entries, task)
    keys = [*filing, *labels, "measure"]
    facts = _reconciled(facts[facts["role"] != "memo"], keys, task)
    facts = facts[~(facts["days"] < task.source.arrears_days)]
    if facts.empty:
        raise Unreadable(f"None of its addresses is in {task.source.address_map} for its dates.")
    facts = facts.assign(part=facts["address"])[[*keys, "part", "value", "sheet", "row"]]
    rows = side_by_side(facts, task)
    mapped = list(dict.fromkeys(entries.loc[entries["role"] != "memo", "measure"]))
    rows = rows.reindex(columns=list(dict.fromkeys([*rows.columns, *mapped])))
    if task.source.unreported == "zero":
        task.notes.understood(
            f"Unreported amounts taken as zero: {rows[mapped].isna().sum().sum()}."
        )
        rows[mapped] = rows[mapped].fillna(0)
    constants = {n: v for n, v in task.source.constants.items() if n not in _FILING}
    return rows.assign(**constants)


def _explained(points: pd.DataFrame, entries: pd.DataFrame, task: Task) -> pd.DataFrame:
    """Each reported point with the entry that is valid on its date."""
    # A spreadsheet drops leading zeros. That is harmless unless the map tells 0123 from 123.
    bare = entries["address"].astype("str").str.lstrip("0")
    if bare.nunique() == entries["address"].nunique():
        entries = entries.assign(address=bare)
        points = points.assign(address=points["address"].str.lstrip("0"))
    day = points["quarter"].map(lambda quarter: str(quarters.last_day(quarter))).astype("str")
    points = points.assign(day=points["as_of"].fillna(day) if "as_of" in points else day)
    points = points.dropna(subset="value").reset_index(drop=True).reset_index(names="point")
    paired = points.merge(entries, on="address")
    facts = paired[paired["day"].between(paired["valid_from"], paired["valid_to"])]
    used = facts[facts["role"] != "memo"]
    twice = used[used.duplicated(["point", "measure"], keep=False)]
    if len(twice):
        first = twice[twice["point"] == twice["point"].iloc[0]]
        raise Unreadable(
            f"Rows {listed(first['entry'])} of {task.source.address_map} are all valid for "
            f"address {first['address'].iloc[0]} on {first['day'].iloc[0]}. Correct their dates."
        )
    others = points[~points["point"].isin(facts["point"])]
    lapsed = others[others["address"].isin(entries.loc[entries["role"] != "memo", "address"])]
    if len(lapsed):
        task.notes.warning(
            f"In the address map only for other dates, and left out: address "
            f"{listed(lapsed['address'].unique())} in {listed(lapsed['quarter'].unique())}."
        )
    if len(others):
        task.notes.understood(
            f"Not in the address map for their date, and left out: {counted(others, 'data point')} "
            f"({listed(others['address'].unique())})."
        )
    return facts


def _reconciled(facts: pd.DataFrame, keys: list[str], task: Task) -> pd.DataFrame:
    """The parts, and any subtotal that has none."""
    step = rounding_step(facts["value"].to_numpy())
    group = facts.groupby(keys, dropna=False, sort=False).ngroup()
    is_part = facts["role"] == "part"
    parts = facts["value"][is_part].groupby(group[is_part]).agg(list)
    redundant = ~is_part & group.isin(parts.index)
    for fact, values in zip(facts[redundant].itertuples(), parts[group[redundant]], strict=True):
        if not agrees(fact.value, values, step):
            message = (
                f"The subtotal at address {fact.address} is {fact.value:,.15g}, but its parts add "
                f"up to {sum(values):,.15g}. Correct the filing or the address map."
            )
            task.notes.repeated("subtotals that do not add up", message, fact.row)
    negative = facts[is_part & (facts["value"] < 0) & facts["measure"].str.endswith("_loans")]
    for fact in negative.itertuples():
        message = f"The amount at address {fact.address} is negative. Correct the filing."
        task.notes.repeated("negative amounts", message, fact.row)
    return facts[~redundant]
