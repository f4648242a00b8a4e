"""The six invented banks' accounts, built around the loans in their A2 and N3 returns."""

import numpy as np
import pandas as pd

from creditstress.arrays import FloatArray
from creditstress.banks.checks import total_assets
from creditstress.banks.irb import grade_weights
from creditstress.banks.regulation import Requirements
from creditstress.randomness import generator
from creditstress.sample.economy import accumulate
from creditstress.sample.world import World
from creditstress.tables.banks import (
    BANK_GRADES,
    BOOKS,
    EARNING_ASSETS,
    FUNDING,
    PAYING_LIABILITIES,
    RATE_ITEMS,
)

SETTINGS = """
[banks]  # from losses to capital: Technical Report 113, section 4
managed_assets = { equities = 0.5, government_bonds = 0.3, corporate_bonds = 0.2 }
# What supervisory tests add to the paper; docs/banks.md gives the sources of these values.
rating_migration = 0.3
line_drawings = 0.1
operational_losses = 0.0067
at1_coupon = 0.045
expected_loss_shortfall = true

[[banks.capital_rules]]
start = "2024Q1"
stability_buffer = 0.035
output_floor = 0.725

[banks.interest]
long_run = ["tbill_6m", "yield_5y"]
short_run = ["corporate_spread"]

[banks.regions.canada.credit]
business_loans = "business_credit"
mortgages = "mortgage_credit"
consumer_loans = "consumer_credit"

[banks.regions.united_states.credit]
business_loans = "us_nominal_gdp"

[derived]  # loans are nominal, so the credit that they follow is too
business_credit = "real_business_credit * cpi"
us_nominal_gdp = "us_real_gdp * cpi"  # this world has no series of US credit or prices

[banks.regions.rest_of_world]
growth = 0.01
default_multiple = 1.2

[banks.portfolios.non_residential_mortgages]
house_prices = "house_prices"
irb_class = "corporate"

[banks.securities]  # durations are net of interest-rate hedges
government_bonds = { yield_percent = ["yield_5y"], duration = 0.5, price_impact = 0.015 }
corporate_bonds = { yield_percent = ["corporate_spread"], duration = 3, price_impact = 0.08 }
equities = { price = "tsx_index", price_impact = 0.15 }

[[reverse_stress]]  # how many times this scenario takes the banks' combined CET1 ratio to 8%?
scenario = "severe_recession"
cet1_ratio = 0.08
"""

_FIRST_QUARTER = "2005Q1"
_CET1_RATIOS = (0.166, 0.161, 0.154, 0.163, 0.149, 0.144)
_LEAST_LEVERAGE = 0.055  # a bank heavy in mortgages makes it up with preferred shares
_BUSINESS_REGIONS = {"canada": 0.7, "united_states": 0.2, "rest_of_world": 0.1}
_SECURITIES = {"government_bonds": 0.72, "corporate_bonds": 0.22, "equities": 0.06}
# Each book's undrawn lines as a share of its loans, its mean one-year PD and its Basel formula.
_RISK = pd.DataFrame(
    [(0.5, 0.013, "corporate"), (0.05, 0.003, "mortgage"), (0.6, 0.015, "other_retail")],
    index=BOOKS,
    columns=["lines", "pd_1y", "irb_class"],
)
_LGDS = {"consumer_loans": 0.65, "residential_mortgages": 0.15, "non_residential_mortgages": 0.3}
# A grade's share of the portfolio, and its PD as a multiple of the portfolio's.
_GRADES = {"strong": (0.55, 0.15), "fair": (0.35, 1.0), "weak": (0.10, 5.5)}
_SHARES_OF_LOANS = {
    "cash": 0.06,
    "interbank_deposits": 0.05,
    "securities": 0.36,
    "reverse_repos": 0.14,
    "other_assets": 0.16,
    "allowances": 0.007,
    "personal_demand_deposits": 0.26,
    "personal_term_deposits": 0.15,
    "business_demand_deposits": 0.24,
    "subordinated_debt": 0.012,
    "other_borrowing": 0.24,
    "other_liabilities": 0.16,
    "additional_tier1": 0.009,
    "cet1_deductions": 0.014,
    "market_rwa": 0.02,
    "operational_rwa": 0.06,
    "off_balance_sheet": 0.10,
}
# In per cent: margin, long-run weights on the bill, the 5-year yield and the corporate spread;
# then the share of the gap that closes in a quarter.
_RATES = {
    "business_loans": (1.9, 0.7, 0.2, 0.1, 0.5),
    "mortgages": (1.2, 0.3, 0.6, 0.0, 0.2),
    "consumer_loans": (4.2, 0.6, 0.2, 0.0, 0.4),
    "interbank_deposits": (0.1, 0.95, 0.0, 0.0, 0.8),
    "securities": (0.3, 0.4, 0.5, 0.0, 0.25),
    "reverse_repos": (0.1, 0.95, 0.0, 0.0, 0.8),
    "personal_demand_deposits": (0.1, 0.3, 0.0, 0.0, 0.5),
    "personal_term_deposits": (0.3, 0.4, 0.5, 0.0, 0.2),
    "business_demand_deposits": (0.1, 0.55, 0.0, 0.0, 0.6),
    "wholesale_funding": (0.1, 0.7, 0.25, 0.2, 0.4),
    "subordinated_debt": (1.5, 0.1, 0.8, 0.3, 0.15),
    "other_borrowing": (0.1, 0.95, 0.0, 0.0, 0.8),
}


def files(world: World) -> dict[str, pd.DataFrame]:
    loans = _loans(world)
    latest = loans[loans["quarter"] == world.last_quarter]
    portfolios = _portfolios(latest)
    grades = _grades(portfolios)
    sheets = _balance_sheets(loans, grades, world.seed)
    opening = sheets[sheets["quarter"] == world.last_quarter]
    feeds = {
        "balance_sheets": sheets,
        "income": _income(sheets, world),
        "portfolios": portfolios,
        "grades": grades[["quarter", "bank", "portfolio", "grade", "exposure", "pd_1y", "lgd"]],
        "securities": _securities(opening),
        "interbank": _interbank(opening),
    }
    return {f"bank_{name}/synthetic_{name}.csv": rows.round(6) for name, rows in feeds.items()}


def nominal(series: pd.DataFrame) -> pd.DataFrame:
    """A frame of the world's series with those of `[derived]`, for use outside a project."""
    return series.assign(
        business_credit=series["real_business_credit"] * series["cpi"],
        us_nominal_gdp=series["us_real_gdp"] * series["cpi"],
    )


def _loans(world: World) -> pd.DataFrame:
    business = world.a2.rename(columns={"industry": "portfolio"}).assign(book="business_loans")
    household = world.n3.rename(columns={"product": "portfolio"})
    mortgage = household["portfolio"].str.endswith("mortgages")
    household["book"] = np.where(mortgage, "mortgages", "consumer_loans")
    loans = pd.concat([business, household], ignore_index=True)
    return loans[loans["quarter"] >= _FIRST_QUARTER]


def _portfolios(latest: pd.DataFrame) -> pd.DataFrame:
    business = latest["book"] == "business_loans"
    parts = [latest[~business].assign(region="canada", share=1.0)] + [
        latest[business].assign(region=region, share=share)
        for region, share in _BUSINESS_REGIONS.items()
    ]
    rows = pd.concat(parts).sort_values(["bank", "portfolio", "region"], ignore_index=True)
    drawn = rows["share"] * rows["total_loans"]
    return rows[["quarter", "bank", "portfolio", "region", "book"]].assign(
        drawn=drawn, undrawn=drawn * rows["book"].map(_RISK["lines"])
    )


def _grades(portfolios: pd.DataFrame) -> pd.DataFrame:
    rows = portfolios.groupby(["quarter", "bank", "portfolio", "book"], as_index=False).sum(
        numeric_only=True
    )
    graded = (
        rows.assign(
            grade=grade,
            exposure=share * (rows["drawn"] + 0.4 * rows["undrawn"]),
            pd_1y=multiple * rows["book"].map(_RISK["pd_1y"]),
            lgd=rows["portfolio"].map(_LGDS).fillna(0.45),
        )
        for grade, (share, multiple) in _GRADES.items()
    )
    return BANK_GRADES.stack(list(graded))


def _credit_rwa(grades: pd.DataFrame, books: pd.Series) -> pd.Series:
    """What the grades imply, and a tenth more for exposures other than loans."""
    classes = grades["portfolio"].map(books).map(_RISK["irb_class"])
    classes[grades["portfolio"] == "non_residential_mortgages"] = "corporate"
    weights = grade_weights(grades.assign(irb_class=classes), 1.0, Requirements())
    return 1.1 * (weights * grades["exposure"]).groupby(grades["bank"]).sum()


def _balance_sheets(loans: pd.DataFrame, grades: pd.DataFrame, seed: int) -> pd.DataFrame:
    books = loans.pivot_table("total_loans", ["bank", "quarter"], "book", aggfunc="sum")
    credit_rwa = _credit_rwa(grades, loans.groupby("portfolio")["book"].first())
    sheets = []
    for (bank, own), ratio in zip(books.groupby("bank"), _CET1_RATIOS, strict=True):
        rng, size = generator(seed, "bank sheets", bank), own.sum(axis=1)
        sheet = own.assign(
            **{k: share * rng.lognormal(0, 0.08) * size for k, share in _SHARES_OF_LOANS.items()},
            credit_rwa=credit_rwa[bank] * size / size.iloc[-1],
            deferred_tax_assets=0.0,
            wholesale_funding=0.0,
        )
        rwa = sheet["credit_rwa"] + sheet["market_rwa"] + sheet["operational_rwa"]
        sheet["common_equity"] = ratio * rwa + sheet["cet1_deductions"]
        exposure = total_assets(sheet) - sheet["cet1_deductions"] + sheet["off_balance_sheet"]
        needed = _LEAST_LEVERAGE * exposure - ratio * rwa
        sheet["additional_tier1"] = sheet["additional_tier1"].clip(lower=needed)
        sheet["wholesale_funding"] = total_assets(sheet) - sheet[list(FUNDING)].sum(axis=1)
        sheets.append(sheet.assign(maturing_funding=0.45 * sheet["wholesale_funding"]))
    return pd.concat(sheets).reset_index().rename_axis(columns=None)


def _rate(world: World, item: str) -> pd.Series:
    margin, short, long, spread, speed = _RATES[item]
    macro = world.macro.set_index("quarter")
    target = (
        margin + short * macro.tbill_6m + long * macro.yield_5y + spread * macro.corporate_spread
    )
    noise = generator(world.seed, "bank rates", item).normal(0, 0.01, len(macro))
    pull: FloatArray = speed * target.shift(1).bfill().to_numpy() + noise
    return pd.Series(accumulate(pull, 1 - speed) / 100, index=macro.index)


def _income(sheets: pd.DataFrame, world: World) -> pd.DataFrame:
    items, quarter = list(RATE_ITEMS), sheets["quarter"]
    average = (sheets[items] + sheets.groupby("bank")[items].shift().fillna(sheets[items])) / 2
    interest = pd.DataFrame({k: average[k] * quarter.map(_rate(world, k)) / 4 for k in items})
    loans = sheets[list(BOOKS)].sum(axis=1)
    luck = generator(world.seed, "bank income").lognormal(0, 0.04, (3, len(sheets)))
    fees = {
        "market_fees": 0.0027 * loans * luck[0],
        "other_fees": 0.0019 * loans * luck[1],
        "trading_income": 0.0004 * loans * luck[2],
    }
    earned, paid = (
        interest[list(side)].sum(axis=1) for side in (EARNING_ASSETS, PAYING_LIABILITIES)
    )
    revenue = earned - paid + sum(fees.values())
    costs = {
        "variable_expenses": 0.33 * revenue,
        "fixed_expenses": 0.0033 * loans,
        "provisions": 0.0011 * loans,
    }
    pre_tax = revenue - sum(costs.values())
    paid_out = {"taxes": 0.23 * pre_tax, "dividends": 0.45 * 0.77 * pre_tax}
    statement = interest.add_prefix("interest_on_").assign(**fees, **costs, **paid_out)
    return sheets[["quarter", "bank"]].join(statement)


def _securities(opening: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(
        opening[["quarter", "bank"]].assign(security=name, amount=share * opening["securities"])
        for name, share in _SECURITIES.items()
    )


def _interbank(opening: pd.DataFrame) -> pd.DataFrame:
    """Each bank places a part of its deposits with the others, in proportion to their size."""
    deposits = opening.set_index("bank")["interbank_deposits"]
    return pd.DataFrame(
        {
            "quarter": opening["quarter"].iloc[0],
            "lender": lender,
            "borrower": borrower,
            "amount": 0.4 * deposits[lender] * deposits[borrower] / deposits.sum(),
        }
        for lender in deposits.index
        for borrower in deposits.index.drop(lender)
    )
