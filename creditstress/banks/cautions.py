"""Warnings about the bank block's results: what was missing, floored or unstable."""

import pandas as pd

from creditstress import quarters
from creditstress.banks.income import RATIO_QUARTERS, recent
from creditstress.banks.interest import largest_root
from creditstress.rules import Rule


def _opening_banks(bank_capital: pd.DataFrame) -> pd.DataFrame:
    opening = bank_capital.groupby("scenario")["quarter"].transform("min")
    return bank_capital.loc[
        bank_capital["quarter"] == opening, ["quarter", "bank"]
    ].drop_duplicates()


def _opening_loans(bank_capital: pd.DataFrame, portfolios: pd.DataFrame) -> pd.DataFrame:
    rows = portfolios.merge(_opening_banks(bank_capital))
    return rows.groupby(["quarter", "bank", "portfolio"], as_index=False)["drawn"].sum()


def floored_rates(bank_default_rates: pd.DataFrame) -> pd.DataFrame:
    paths = bank_default_rates.drop_duplicates(["scenario", "portfolio", "quarter"])
    return paths.groupby(["scenario", "portfolio"], as_index=False).agg(value=("floored", "sum"))


def assumed_rates(bank_default_rates: pd.DataFrame) -> pd.DataFrame:
    """Portfolios whose allowance is measured from a default rate that nothing supports."""
    rows = bank_default_rates
    assumed = (rows["basis"] == "assumed") & (rows["opening_coverage"] + rows["stress"] > 0)
    return assumed.groupby(rows["portfolio"]).max().astype(float).reset_index(name="value")


def closing_rises(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Of scenarios that end at their peak, the last quarter's total over the first's."""
    totals = rows.dropna(subset=column).groupby(["scenario", "quarter"])[column].sum().reset_index()
    paths = totals.groupby("scenario")[column]
    last = (
        totals.assign(value=totals[column] / paths.transform("first")).groupby("scenario").tail(1)
    )
    return last[last.index.isin(paths.idxmax()) & last["value"].notna()]


def unfinished_rises(bank_default_rates: pd.DataFrame, scenarios: pd.DataFrame) -> pd.DataFrame:
    """A rise that `banks.horizon` cuts off is foreseen, and one without allowances is harmless."""
    ends = scenarios.groupby("scenario", as_index=False)["quarter"].max()
    return closing_rises(bank_default_rates.query("coverage > 0"), "pd").merge(ends)


def rate_roots(bank_rate_coefficients: pd.DataFrame) -> pd.DataFrame:
    models = bank_rate_coefficients.set_index("term").groupby(["opening", "item"])["estimate"]
    rows = [(*key, largest_root(own["rate@1"], own["change@1"])) for key, own in models]
    return pd.DataFrame(rows, columns=["opening", "item", "value"]).astype({"value": float})


def income_quarters(bank_capital: pd.DataFrame, income: pd.DataFrame) -> pd.DataFrame:
    """For each opening quarter, the bank with the shortest history."""
    rows = []
    for opening, banks in _opening_banks(bank_capital).groupby("quarter")["bank"]:
        counts = recent(income, opening, RATIO_QUARTERS)["bank"].value_counts().reindex(banks)
        rows.append((opening, counts.idxmin(), counts.min(), (counts < RATIO_QUARTERS).sum()))
    return pd.DataFrame(rows, columns=["quarter", "bank", "value", "banks"]).astype(
        {"value": float}
    )


def absent_banks(bank_capital: pd.DataFrame, balance_sheets: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for opening, banks in _opening_banks(bank_capital).groupby("quarter")["bank"]:
        before = balance_sheets["quarter"] == quarters.shift(opening, -1)
        rows += [(opening, b, b not in set(banks)) for b in balance_sheets.loc[before, "bank"]]
    return pd.DataFrame(rows, columns=["quarter", "bank", "value"]).astype({"value": float})


def graded_shares(
    bank_capital: pd.DataFrame, portfolios: pd.DataFrame, grades: pd.DataFrame
) -> pd.DataFrame:
    key = ["quarter", "bank", "portfolio"]
    graded = grades.groupby(key, as_index=False)["exposure"].sum()
    rows = _opening_loans(bank_capital, portfolios).query("drawn > 0").merge(graded, how="left")
    return rows.assign(value=rows["exposure"].fillna(0) / rows["drawn"])


def gaps_to_returns(
    bank_capital: pd.DataFrame, portfolios: pd.DataFrame, bank_loans: pd.DataFrame
) -> pd.DataFrame:
    returns = bank_loans[bank_loans["total_loans"] > 0].rename(columns={"segment": "portfolio"})
    rows = _opening_loans(bank_capital, portfolios).merge(returns)
    return rows.assign(value=rows["drawn"] / rows["total_loans"])


def interbank_rows(interbank: pd.DataFrame, capital: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({"value": [float(len(interbank) > 0 or capital["bank"].nunique() < 2)]})


RATES_NOT_FLOORED = Rule(
    "implied_default_rates_are_positive",
    "A non-performing ratio never falls faster than write-offs can explain.",
    floored_rates,
    'In "{scenario}", the non-performing ratio of "{portfolio}" falls so fast that the implied '
    "default rate is negative in {value:.0f} quarters. It was set to 0 there; check the series.",
    high=0,
)
OPENING_RATES_ARE_KNOWN = Rule(
    "opening_default_rates_are_known",
    "Each portfolio's default rate before the scenario is on record, graded or stated.",
    assumed_rates,
    'Nothing gives the default rate of "{portfolio}" before the scenario, so provisions and stress '
    "are measured from an assumed 0.25% a quarter. Set banks.portfolios.{portfolio}.opening_pd.",
    high=0,
)
SCENARIO_PASSES_THE_PEAK = Rule(
    "scenario_passes_the_peak",
    "A scenario does not end with defaults at a peak of over 1.5 times its first quarter's.",
    unfinished_rises,
    'The scenario "{scenario}" ends in {quarter} with defaults well up and still rising. Banks are '
    "taken to expect a recovery from there, which flatters capital in the last year. Write the "
    "scenario through to its recovery.",
    high=1.5,
)
RATES_SETTLE = Rule(
    "interest_rates_settle",
    "Each portfolio rate returns to its long-run level.",
    rate_roots,
    "The model of the rate on {item} to {opening} has a root of {value:.3f}, so the rate does not "
    "return to a long-run level. Look at bank_interest_rates, and review [banks.interest].",
    high=0.999,
)
TWO_YEARS_OF_INCOME = Rule(
    "two_years_of_income",
    "Income ratios rest on eight quarters.",
    income_quarters,
    "Income ratios rest on fewer than the eight quarters to {quarter} at {banks} of the banks; "
    "{bank} has {value:.0f}. Add earlier income statements.",
    low=RATIO_QUARTERS,
)
NO_BANK_DROPS_OUT = Rule(
    "no_bank_drops_out",
    "Every bank of the quarter before has an opening balance sheet.",
    absent_banks,
    "{bank} has no balance sheet for {quarter}, so it is left out of the results. Add it unless "
    "the bank has merged or closed.",
    high=0,
)
LOANS_ARE_GRADED = Rule(
    "grades_cover_the_loans",
    "Rating grades cover at least 80% of each portfolio.",
    graded_shares,
    '{bank}, {quarter}: rating grades cover {value:.0%} of "{portfolio}", and the risk weights of '
    "the rest do not respond to the scenario. Check landing/bank_grades.",
    low=0.8,
)
LOANS_MATCH_RETURNS = Rule(
    "portfolios_match_the_returns",
    "A portfolio named after an A2 industry or N3 product is within 5% of that return.",
    gaps_to_returns,
    '{bank}, {quarter}: "{portfolio}" is {drawn:,.2f} in landing/bank_portfolios but '
    "{total_loans:,.2f} in A2 or N3. Check their units and coverage.",
    low=0.95,
    high=1.05,
)
NETWORK_IS_GIVEN = Rule(
    "interbank_exposures_are_given",
    "There are interbank exposures to clear.",
    interbank_rows,
    "landing/bank_interbank is empty, so the results leave out contagion between banks.",
    low=1,
)
