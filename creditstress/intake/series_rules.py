"""The rules of macro histories and scenarios, and of how the feeds meet in time."""

import datetime

import pandas as pd

from creditstress import quarters
from creditstress.intake.return_rules import gaps
from creditstress.intake.spellings import respell
from creditstress.rules import Rule
from creditstress.tables.feeds import WRITE_OFFS

_RETURNS = ("a2", "n3", "write_offs")


def _macro_gaps(rows: pd.DataFrame, needed: tuple[str, ...]) -> pd.DataFrame:
    """Where other series in the file have the missing quarter, point at the blank cell's row."""
    found = gaps(rows[rows["series"].isin(needed)], ["series"])
    for index in found.index[found["value"] > 0]:
        file, quarter = found.loc[index, ["file", "first_missing"]]
        beside = rows.loc[(rows["file"] == file) & (rows["quarter"] == quarter), "row"]
        if beside.nunique() == 1:
            found.loc[index, "row"] = beside.iloc[0]
    return _one_per_row(found)


def _one_per_row(found: pd.DataFrame) -> pd.DataFrame:
    """A missing row of a wide file is one finding, not one for each series."""
    holes = found[found["value"] > 0]
    if holes.empty:
        return found
    same = holes.groupby(["file", "row", "missing"], dropna=False)["series"]
    merged = holes.assign(series=same.transform(", ".join))
    return pd.concat([found[found["value"] == 0], merged[same.cumcount() == 0]])


def _scenario_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    return _one_per_row(gaps(rows, ["scenario", "series"]))


MACRO_RULES = (
    Rule(
        "no_missing_quarters",
        "A series that [variables] uses has no hole between its first and last quarter.",
        _macro_gaps,
        "there is no value for {missing} of {series}. Add it; a blank is never taken for zero.",
        high=0,
        blocking=True,
    ),
)
SCENARIO_RULES = (
    Rule(
        "no_missing_quarters",
        "A scenario's quarters follow one another.",
        _scenario_gaps,
        'scenario "{scenario}" skips {missing} of {series}, and resumes here. Add what is missing.',
        high=0,
        blocking=True,
    ),
)


def feed_status(
    a2: pd.DataFrame,
    n3: pd.DataFrame,
    macro_series: pd.DataFrame,
    write_offs: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Write-offs hold a quarter back only as far as they stand in for a return."""
    books = WRITE_OFFS.empty() if write_offs is None else write_offs.dropna(subset="total_loans")
    filed = [
        *zip(a2["bank"], a2["industry"], strict=True),
        *zip(n3["bank"], n3["product"], strict=True),
    ]
    books = books[~pd.MultiIndex.from_frame(books[["bank", "segment"]]).isin(set(filed))]
    feeds = zip((*_RETURNS, "macro"), (a2, n3, books, macro_series), strict=True)
    spans = [
        (name, rows["quarter"].min(), rows["quarter"].max()) for name, rows in feeds if len(rows)
    ]
    return pd.DataFrame(spans, columns=["feed", "first_quarter", "last_quarter"])


def _quarters_behind(
    feed_status: pd.DataFrame,
    macro_series: pd.DataFrame,
    needed: tuple[str, ...],
    rapid2: pd.DataFrame | None = None,
    anchor_end: str | None = None,
    write_offs: pd.DataFrame | None = None,
) -> pd.DataFrame:
    ends = dict(zip(feed_status["feed"], feed_status["last_quarter"], strict=True))
    if not (newest := max(ends.get(name, "") for name in _RETURNS)):
        return pd.DataFrame()
    if rapid2 is not None and len(rapid2) and rapid2["quarter"].max() < (anchor_end or newest):
        ends["rapid2"] = rapid2["quarter"].max()
    optional = {"rapid2"}
    if write_offs is not None and len(write_offs) and "write_offs" not in ends:
        ends["write_offs"] = write_offs["quarter"].max()
        optional.add("write_offs")
    used = macro_series[macro_series["series"].isin(needed)]
    for series, last in used.groupby("series")["quarter"].max().items():
        if last < ends["macro"]:
            ends[f'macro, series "{series}"'] = last
    rows = [(name, q, quarters.ordinal(newest) - quarters.ordinal(q)) for name, q in ends.items()]
    behind = pd.DataFrame(rows, columns=["feed", "last_quarter", "value"])
    fates = ["goes ahead without" if name in optional else "waits for" for name in ends]
    return behind.assign(newest=newest, fate=fates)


def _loan_books(
    a2: pd.DataFrame, n3: pd.DataFrame, write_offs: pd.DataFrame | None = None
) -> pd.DataFrame:
    alone = 0 if write_offs is None else write_offs["total_loans"].count()
    return pd.DataFrame({"value": [len(a2) + len(n3) + alone]})


FEEDS_IN_STEP = Rule(
    "feeds_in_step",
    "Every feed reaches the latest quarter of the returns.",
    _quarters_behind,
    "{newest} {fate} landing/{feed}, which is complete only to {last_quarter}.",
    high=0,
)
HAS_RETURNS = Rule(
    "has_returns",
    "There is a loan book to model.",
    _loan_books,
    "landing/a2 has no data, and neither has landing/n3. Add a file with quarter, bank, industry, "
    "total_loans, impaired_loans; or give landing/write_offs with total_loans.",
    low=1,
    blocking=True,
)


def overdue_returns(feed_status: pd.DataFrame, due_days: int, today: datetime.date) -> list[str]:
    """This depends on the date, so it is judged at each run and never memoised."""
    overdue = []
    for row in feed_status[feed_status["feed"].isin(_RETURNS)].itertuples():
        quarter = quarters.shift(row.last_quarter, 1)
        if today > (due := quarters.last_day(quarter) + datetime.timedelta(days=due_days)):
            overdue.append(f"landing/{row.feed}: {quarter} was due on {due} and is not complete.")
    return overdue


def scenario_spans(scenarios: pd.DataFrame) -> pd.DataFrame:
    spans = scenarios.groupby("scenario")["quarter"].agg(origin="min", last_quarter="max")
    return spans.assign(origin=[quarters.shift(q, -1) for q in spans["origin"]]).reset_index()


def _first_rows(scenarios: pd.DataFrame, filed: pd.DataFrame) -> pd.DataFrame:
    first = scenarios.groupby("scenario", as_index=False)["quarter"].min()
    places = respell(filed, leaders={"scenario": scenarios.assign(file="")})
    places = places.drop_duplicates(["scenario", "quarter"], keep="last").drop(columns="series")
    return first.merge(places, on=["scenario", "quarter"], how="left")


def _joins(scenarios: pd.DataFrame, filed: pd.DataFrame, feed_status: pd.DataFrame) -> pd.DataFrame:
    found = _first_rows(scenarios, filed).merge(feed_status, how="cross")
    found["origin"] = [quarters.shift(quarter, -1) for quarter in found["quarter"]]
    outside = [
        not first < origin <= last
        for first, origin, last in found[["first_quarter", "origin", "last_quarter"]].to_numpy()
    ]
    found = found.assign(value=pd.Series(outside, dtype=int))
    return found.sort_values("value", ascending=False, kind="stable").drop_duplicates("scenario")


def _left_behind(scenario_spans: pd.DataFrame, feed_status: pd.DataFrame) -> pd.DataFrame:
    """A scenario that lies wholly inside the history is a replay, and meant to."""
    newest = feed_status.loc[feed_status["feed"].isin(_RETURNS), "last_quarter"].min()
    straddles = (scenario_spans["origin"] < newest) & (scenario_spans["last_quarter"] > newest)
    return scenario_spans.assign(newest=newest, value=straddles.astype(int))


def _lacking(
    scenarios: pd.DataFrame,
    filed: pd.DataFrame,
    macro: pd.DataFrame,
    feed_status: pd.DataFrame,
    fixed: tuple[str, ...],
) -> pd.DataFrame:
    """A series that the history lacks too is reported there. Without returns, none is needed."""
    fixed = fixed if feed_status["feed"].isin(["a2", "n3"]).any() else ()
    wanted = pd.DataFrame({"series": sorted(set(fixed) & set(macro["series"]))}, dtype="str")
    found = _first_rows(scenarios, filed).merge(wanted, how="cross")
    given = pd.MultiIndex.from_frame(scenarios[["scenario", "series"]])
    has = pd.MultiIndex.from_frame(found[["scenario", "series"]]).isin(given)
    return found.assign(value=has.astype(int), row=None)


JOINS_HISTORY = Rule(
    "joins_history",
    "Each scenario starts from a quarter that every feed covers.",
    _joins,
    'scenario "{scenario}" begins in {quarter}, so it starts from {origin} and the quarter before, '
    "but landing/{feed} is complete from {first_quarter} to {last_quarter}. Add the missing "
    "quarters, or move the scenario.",
    high=0,
    blocking=True,
)
HAS_FIXED_SERIES = Rule(
    "has_needed_series",
    "Each scenario has the series that the settings put in a model.",
    _lacking,
    'scenario "{scenario}" has no column "{series}", which a model needs. Add it.',
    low=1,
    blocking=True,
)
STARTS_FROM_LATEST = Rule(
    "starts_from_latest_quarter",
    "Each scenario that runs into the future starts from the latest returns.",
    _left_behind,
    'scenario "{scenario}" starts from the loans and PDs of {origin}, but the returns now reach '
    "{newest}. To move it on without editing it, add the line [roll_forward] at the end of "
    "creditstress.toml; or waive this if it is meant.",
    high=0,
)
