"""Rules that catch per cent for a fraction and thousands for dollars, by comparing files."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.intake.spellings import respell
from creditstress.rules import Rule

# Halfway, or more, in logarithms, between no change and a factor of 1,000 or of 100.
AMOUNT_FACTOR = 200
RATE_FACTOR = 30
LEAST_IMPAIRED_SHARE = 6e-5
_PLACE = ["file", "sheet", "row"]
_REMEDY = (
    "declare its unit in a [[sources]] entry whose `files` names it alone; or trust_units = true "
    "there if the values are right."
)


def _factor(ratio: pd.Series) -> pd.Series:
    return np.maximum(ratio, 1 / ratio)


def amount_steps(rows: pd.DataFrame) -> pd.DataFrame:
    """For each bank's filing, the typical factor between its lines and their last values."""
    amount = "total_loans" if "total_loans" in rows else "outstanding"
    line = next(name for name in ("product", "segment", "industry") if name in rows)
    known = rows[rows[amount] > 0].dropna(subset=["quarter", "bank", line]).sort_values("quarter")
    before = known.groupby(["bank", line])[[amount, "quarter"]].shift()
    steps = known.assign(ratio=known[amount] / before[amount], earlier=before["quarter"])
    filings = steps.dropna(subset="ratio").groupby(["bank", "quarter"], as_index=False)
    found = filings.agg({"ratio": "median"} | dict.fromkeys(["earlier", *_PLACE], "first"))
    return found.assign(value=_factor(found["ratio"]))


def sizes_between_files(rows: pd.DataFrame) -> pd.DataFrame:
    """For each file, how much larger or smaller its largest bank is than the other files'."""
    books = rows.groupby(["quarter", "file", "bank"])["total_loans"].sum()
    largest = books[books > 0].groupby(["quarter", "file"]).max()
    ratio = (largest.groupby("quarter").transform("max") / largest).groupby("file").median()
    return ratio.rename("value").reset_index()


def impaired_shares(rows: pd.DataFrame) -> pd.DataFrame:
    """Each file's typical share of impaired loans, on the rows that have any."""
    some = rows[(rows["impaired_loans"] > 0) & (rows["total_loans"] > 0)]
    share = some["impaired_loans"] / some["total_loans"]
    return share.groupby(some["file"]).median().rename("value").reset_index()


def pd_steps(rows: pd.DataFrame) -> pd.DataFrame:
    """For each file, the typical factor between its PDs and the same segments' in earlier files."""
    line = ["segment"] if "segment" in rows else ["bank", "industry"]
    known = rows[rows["pd"] > 0].sort_values("quarter", kind="stable")
    levels = known.groupby([*line, "file"], sort=False)["pd"].median().reset_index()
    before = levels.groupby(line)[["pd", "file"]].shift()
    steps = levels.assign(ratio=levels["pd"] / before["pd"], earlier=before["file"])
    files = steps.dropna(subset="ratio").groupby("file", as_index=False)
    found = files.agg({"ratio": "median", "earlier": "first"})
    return found.assign(value=_factor(found["ratio"]))


def unit_ratio(earlier: FloatArray, later: FloatArray) -> float:
    """`later` ÷ `earlier` in size, if the two cannot be in one unit; otherwise 1.

    Rates near zero and growth rates differ by any factor from quarter to quarter. So all of the
    smaller values must lie well below nearly all of the larger, and there must be enough to tell.
    """
    old, new = np.abs(earlier[earlier != 0]), np.abs(later[later != 0])
    if not len(old) or not len(new):
        return 1.0
    ratio = float(np.median(new[:12]) / np.median(old[-12:]))
    if 1 / RATE_FACTOR < ratio < RATE_FACTOR:
        return 1.0
    small, large = (new, old) if ratio < 1 else (old, new)
    large = large[-80:] if ratio < 1 else large
    steady = len(large) >= 4 and large[-12:].min() > large[-12:].max() / 4
    apart = small.max() < np.quantile(large, 0.1) / 2
    return ratio if apart and (len(small) >= 4 or steady) else 1.0


def _pieces(rows: pd.DataFrame, by: list[str]) -> Iterator[tuple[tuple, np.ndarray]]:
    """Each group with the positions of its rows, in the order in which the groups first appear."""
    groups = rows.groupby(by, sort=False).indices
    yield from sorted(groups.items(), key=lambda group: group[1][0])


def series_steps(rows: pd.DataFrame) -> pd.DataFrame:
    """For each series that runs over several files, each file against those before it."""
    known = rows.dropna(subset=["series", "value"])
    known = known.sort_values("quarter" if "quarter" in rows else "month", kind="stable")
    values, found = known["value"].to_numpy(), []
    earlier: dict[str, FloatArray] = {}
    for (series, _), positions in _pieces(known, ["series", "file"]):
        if series in earlier:
            found.append((positions[0], unit_ratio(earlier[series], values[positions])))
        earlier[series] = np.append(earlier.get(series, []), values[positions])
    steps = known.iloc[[position for position, _ in found]].assign(ratio=[r for _, r in found])
    return steps.assign(value=_factor(steps["ratio"].astype(float)))


def _may_be_stagnation(earlier: FloatArray, later: FloatArray) -> bool:
    """A rate that has been down to zero may stay there. Fractions would vary in a third decimal."""
    plain = len(np.unique(later)) <= 2 or np.allclose(later, later.round(2), rtol=0, atol=1e-9)
    return bool(plain and earlier.min() <= np.median(np.abs(earlier)) / RATE_FACTOR)


def _against_history(
    scenario_series: pd.DataFrame, macro: pd.DataFrame, filed: pd.DataFrame
) -> pd.DataFrame:
    """Each series of each scenario against its history up to the scenario's end."""
    history = {
        series: (rows["quarter"].to_numpy(), rows["value"].to_numpy())
        for series, rows in macro.groupby("series")
    }
    quarters, values = scenario_series["quarter"].to_numpy(), scenario_series["value"].to_numpy()
    found = []
    for (scenario, series), positions in _pieces(scenario_series, ["scenario", "series"]):
        if series in history:
            dates, past = history[series]
            past = past[: dates.searchsorted(quarters[positions[-1]], "right")]
            ratio = unit_ratio(past, values[positions])
            flat = ratio < 1 and _may_be_stagnation(past, values[positions])
            found.append((scenario, series, ratio, flat))
    steps = pd.DataFrame(found, columns=["scenario", "series", "ratio", "flat"])
    steps = steps.astype({"ratio": float, "flat": bool})
    checked = scenario_series.assign(file="")
    places = respell(filed, leaders={"scenario": checked, "series": checked})
    places = places.drop_duplicates(["scenario", "series"], keep="last")
    steps = steps.astype({"scenario": "str", "series": "str"})
    steps = steps.merge(places[["scenario", "series", "file", "sheet"]], how="left")
    return steps.assign(value=_factor(steps["ratio"]))


def scenario_steps(
    scenario_series: pd.DataFrame, macro: pd.DataFrame, filed: pd.DataFrame
) -> pd.DataFrame:
    steps = _against_history(scenario_series, macro, filed)
    return steps[~steps["flat"]]


def stagnant_series(
    scenario_series: pd.DataFrame, macro: pd.DataFrame, filed: pd.DataFrame
) -> pd.DataFrame:
    sizes = macro["value"].abs().groupby(macro["series"]).transform("median")
    rates = macro.loc[macro["value"] <= sizes / RATE_FACTOR, "series"].unique()
    steps = _against_history(scenario_series[scenario_series["series"].isin(rates)], macro, filed)
    return steps[steps["flat"]]


AMOUNTS_KEEP_THEIR_UNIT = Rule(
    "amounts_keep_their_unit",
    "A bank's amounts do not change a thousandfold from one filing to the next.",
    amount_steps,
    "The amounts of {bank} in {quarter} are {ratio:,.4g} times those in {earlier}: one of the two "
    f"looks like thousands taken for dollars. Correct the file, or {_REMEDY}",
    high=AMOUNT_FACTOR,
    blocking=True,
)
FILES_SHARE_A_UNIT = Rule(
    "files_share_a_unit",
    "The files of one quarter hold banks of comparable size.",
    sizes_between_files,
    "Its largest bank is {value:,.0f} times smaller than another file's. If one of them is in "
    "thousands, declare its `unit` in a [[sources]] entry whose `files` names it alone.",
    high=AMOUNT_FACTOR,
)
COLUMNS_SHARE_A_UNIT = Rule(
    "columns_share_a_unit",
    "Impaired loans are not a thousand times smaller than is usual for the loans beside them.",
    impaired_shares,
    "impaired_loans is typically only {value:.4%} of total_loans. See that both are in one unit, "
    "and that it is not a ratio, whose column is impaired_ratio.",
    low=LEAST_IMPAIRED_SHARE,
)
PDS_KEEP_THEIR_UNIT = Rule(
    "pds_keep_their_unit",
    "PDs do not change a hundredfold from one file to the next.",
    pd_steps,
    "Its PDs are {ratio:,.4g} times those in {earlier}: one of the two looks like per cent taken "
    f"for a fraction. Correct the file, or {_REMEDY}",
    high=RATE_FACTOR,
    blocking=True,
)
SERIES_KEEP_THEIR_UNIT = Rule(
    "series_keep_their_unit",
    "A series is in the same unit in every file.",
    series_steps,
    "{series} is {ratio:,.4g} times its size in earlier files, so its unit seems to have changed "
    "(per cent and fractions, or thousands). Correct the file; or, if it is right, declare "
    "trust_units = true under [[sources]].",
    high=1,
    blocking=True,
)
SCENARIOS_IN_HISTORY_UNITS = Rule(
    "scenarios_in_history_units",
    "A scenario gives each series in the unit of its history.",
    scenario_steps,
    'in the scenario "{scenario}", {series} is {ratio:,.4g} times its size in the history, so it '
    "seems to be in another unit (per cent and fractions, or thousands). Correct the file, "
    "or list it under [deviations] if it is not in levels; if it is right, "
    "declare trust_units = true under [[sources]].",
    high=1,
    blocking=True,
)
SCENARIOS_NOT_NEAR_ZERO = Rule(
    "scenario_rates_not_near_zero",
    "No rate stays far nearer to zero along a scenario than in its history.",
    stagnant_series,
    'in the scenario "{scenario}", {series} stays near zero, at {ratio:,.4g} times its usual size. '
    "It is taken as written. If these are fractions, multiply them by 100.",
    high=1,
)
