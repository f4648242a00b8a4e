"""Where each bank stands when a scenario opens, and what it normally earns and pays."""

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.errors import InputError

CAPITAL = ("cet1", "tier1")
_FEED = "landing/bank_summaries"


def whole_years(summaries: pd.DataFrame, opening: str, most: int) -> pd.DataFrame:
    """Each bank's complete years among the `most` to the opening; without one, what it filed.

    Years count whole, so that a bonus or a dividend weighs the same in whichever quarter it falls.
    """
    ages = {quarters.shift(opening, -back): back // 4 for back in range(4 * most)}
    rows = summaries[summaries["quarter"].isin(ages)]
    rows = rows.assign(age=rows["quarter"].map(ages))
    whole = rows.groupby(["bank", "age"])["quarter"].transform("size") == 4
    return rows[whole | ~whole.groupby(rows["bank"]).transform("any")]


def _require_figures(now: pd.DataFrame, scenario: str, opening: str) -> None:
    when = f'{opening}, from which the scenario "{scenario}" starts'
    if now.empty:
        raise InputError(
            f"{_FEED} has no row for {when}. Add that quarter, or list the scenarios to run in "
            "short_form.scenarios."
        )
    for name in ("loans", "rwa"):
        for bank in now.index[~(now[name] > 0)]:
            raise InputError(f"{_FEED} has no {name} of {bank} for {when}. Give an amount above 0.")
    lacking = {name: now.index[now[name].isna()] for name in CAPITAL}
    if all(map(len, lacking.values())):
        raise InputError(
            f"{_FEED} has no cet1 of {lacking['cet1'][0]} and no tier1 of {lacking['tier1'][0]} "
            f"for {when}. Give one of the two for every bank."
        )


def _dividends(rows: pd.DataFrame) -> pd.Series:
    """Null for a bank that files none."""
    paid = rows.groupby("bank")["dividends"]
    for row in rows[rows["dividends"].isna() & (paid.transform("count") > 0)].itertuples():
        raise InputError(
            f"{_FEED} has dividends of {row.bank} for other quarters of the year, but not for "
            f"{row.quarter}. Fill it in, with 0 if there was none."
        )
    return paid.mean()


def open_banks(summaries: pd.DataFrame, scenario: str, opening: str) -> pd.DataFrame:
    """By bank: loans, rwa, cet1 and tier1, and a normal quarter's `income` and `dividends`.

    Normal income is that of the last two years per unit of RWA, so that it grows with a merger.
    """
    summaries = summaries.sort_values(["bank", "quarter"])
    now = summaries[summaries["quarter"] == opening].set_index("bank")
    _require_figures(now, scenario, opening)
    own = summaries[summaries["bank"].isin(now.index)]
    past = whole_years(own, opening, 2).replace({"rwa": {0: np.nan}}).groupby("bank")
    earned = past["pre_provision_income"].mean() / past["rwa"].mean().fillna(now["rwa"])
    return now[["loans", "rwa", *CAPITAL]].assign(
        income=earned * now["rwa"], dividends=_dividends(whole_years(own, opening, 1))
    )
