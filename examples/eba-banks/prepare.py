"""Make a project of the EBA's 2016 stress-test data: python prepare.py DATA_FOLDER PROJECT_FOLDER

Every constant below is an assumption that stands in for something the two files lack.
"""

import argparse
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.banks.checks import total_assets
from creditstress.banks.irb import grade_weights
from creditstress.banks.regulation import Requirements
from creditstress.tables import banks as tables

SETTINGS = Path(__file__).with_name("creditstress.toml")
OPENING = "2015Q4"
PORTFOLIOS = {
    "Central banks and central governments": "sovereigns",
    "Institutions": "institutions",
    "Corporates": "corporates",
    "Retail": "retail",
    "Equity": "equity",
    "Other non-credit obligation assets": "other",
}
FIXED_WEIGHTS = {"sovereigns": 0.05, "institutions": 0.2, "equity": 2.5, "other": 0.6}
IRB_CLASSES = {"corporates": "corporate", "retail": "other_retail"}
SHARES_OF_ASSETS = {
    "cash": 0.03,
    "personal_demand_deposits": 0.45,
    "other_liabilities": 0.15,
    "additional_tier1": 0.004,
    "market_rwa": 0.02,
    "operational_rwa": 0.035,
}
MATURING_SHARE = 0.4
YEARLY_RATES = {
    "business_loans": 0.02,
    "consumer_loans": 0.032,
    "securities": 0.015,
    "personal_demand_deposits": 0.005,
    "wholesale_funding": 0.01,
}
YEARLY_SHARES_OF_ASSETS = {"market_fees": 0.003, "other_fees": 0.004, "trading_income": 0.001}
SHARES_OF_REVENUE = {"variable_expenses": 0.35, "fixed_expenses": 0.3, "provisions": 0.12}
TAX_RATE, PAYOUT = 0.25, 0.35
INTERBANK_SHARE = 0.1
# The sovereign yield in per cent and share prices, in every quarter.
MARKETS = {"baseline": (1.0, 100), "adverse": (2.0, 75)}


def read(path: Path) -> pd.DataFrame:
    rows = pd.read_csv(path).query("Country == 'Total'")
    return rows.assign(
        bank=rows["Bank_name"].str.split().str.join(" "), portfolio=rows["Exposure"].map(PORTFOLIOS)
    )


def default_rates(impairments: pd.DataFrame, loss_rates: dict[str, float]) -> pd.DataFrame:
    """A quarter of each year's impairment rate, over the loss rate."""
    yearly = impairments["Impairment_rate"].clip(lower=0) / impairments["portfolio"].map(loss_rates)
    year = (impairments["Period"] // 100).astype(int).astype(str)
    rows = impairments.assign(
        scenario=impairments["Scenario"].str.split().str[0].str.lower(), pd=yearly / 4
    )
    return tables.BANK_GIVEN_DEFAULT_RATES.stack(
        [rows.assign(quarter=year + f"Q{n}") for n in range(1, 5)]
    )


def loans(exposures: pd.DataFrame, assets: pd.Series, bonds: pd.Series) -> pd.DataFrame:
    rows = exposures.dropna(subset="portfolio")
    room = assets * (1 - SHARES_OF_ASSETS["cash"]) - bonds
    booked = rows["bank"].map((room / rows.groupby("bank")["Loan_Amount"].sum()).clip(upper=1))
    return rows.assign(
        quarter=OPENING,
        region="all",
        book=np.where(rows["portfolio"] == "retail", "consumer_loans", "business_loans"),
        drawn=booked * rows["Loan_Amount"],
        undrawn=(1 - booked) * rows["Loan_Amount"],
    )


def grades(
    portfolios: pd.DataFrame, rates: pd.DataFrame, loss_rates: dict[str, float]
) -> pd.DataFrame:
    baseline = rates[rates["scenario"] == "baseline"].groupby(["bank", "portfolio"])["pd"].mean()
    rows = portfolios.join(baseline, on=["bank", "portfolio"])
    modelled = rows["portfolio"].isin(IRB_CLASSES)
    return rows.assign(
        grade="all",
        exposure=rows["Loan_Amount"],
        pd_1y=(4 * rows["pd"]).where(modelled),
        lgd=rows["portfolio"].map(loss_rates).where(modelled),
        risk_weight=rows["portfolio"].map(FIXED_WEIGHTS),
    )


def balance_sheets(
    totals: pd.DataFrame, portfolios: pd.DataFrame, graded: pd.DataFrame
) -> pd.DataFrame:
    classified = tables.BANK_GRADES.conform(graded)
    classified["irb_class"] = classified["portfolio"].map(IRB_CLASSES)
    weighted = classified["exposure"] * grade_weights(classified, 1.0, Requirements())
    sheets = (
        portfolios.pivot_table("drawn", "bank", "book", aggfunc="sum")
        .assign(
            **{name: share * totals["assets"] for name, share in SHARES_OF_ASSETS.items()},
            securities=totals["bonds"],
            common_equity=totals["cet1"],
            credit_rwa=weighted.groupby(classified["bank"]).sum(),
            off_balance_sheet=portfolios.groupby("bank")["undrawn"].sum(),
        )
        .reindex(columns=tables.BANK_BALANCE_SHEETS.names[2:], fill_value=0.0)
    )
    sheets["other_assets"] = (totals["assets"] - total_assets(sheets)).clip(lower=0)
    sheets["wholesale_funding"] = totals["assets"] - sheets[list(tables.FUNDING)].sum(axis=1)
    return sheets.assign(maturing_funding=MATURING_SHARE * sheets["wholesale_funding"])


def income(sheets: pd.DataFrame) -> pd.DataFrame:
    interest = pd.DataFrame(
        {item: sheets[item] * YEARLY_RATES.get(item, 0) / 4 for item in tables.RATE_ITEMS}
    )
    fees = {
        name: share / 4 * total_assets(sheets) for name, share in YEARLY_SHARES_OF_ASSETS.items()
    }
    signs = np.where(interest.columns.isin(tables.EARNING_ASSETS), 1, -1)
    revenue = interest @ signs + sum(fees.values())
    costs = {name: share * revenue for name, share in SHARES_OF_REVENUE.items()}
    pre_tax = revenue - sum(costs.values())
    return interest.add_prefix("interest_on_").assign(
        **fees, **costs, taxes=TAX_RATE * pre_tax, dividends=PAYOUT * (1 - TAX_RATE) * pre_tax
    )


def interbank(portfolios: pd.DataFrame) -> pd.DataFrame:
    """A share of each bank's loans to institutions, spread in proportion to the others' own."""
    claims = portfolios[portfolios["portfolio"] == "institutions"].set_index("bank")["drawn"]
    return pd.DataFrame(
        {
            "quarter": OPENING,
            "lender": lender,
            "borrower": borrower,
            "amount": INTERBANK_SHARE * claims[lender] * size / (claims.sum() - claims[lender]),
        }
        for lender in claims.index
        for borrower, size in claims.drop(lender).items()
    )


def landing_files(data: Path) -> dict[str, pd.DataFrame]:
    settings = tomllib.loads(SETTINGS.read_text(encoding="utf-8"))["banks"]["portfolios"]
    loss_rates = {name: own["loss_rate"] for name, own in settings.items()}
    exposures = read(data / "eba_exposures_2016.csv")
    reported = exposures.pivot(index="bank", columns="Exposure", values="Total_Amount")
    totals = pd.DataFrame(
        {
            "assets": reported["Total assets"],
            "cet1": reported["Common tier1 equity capital"],
            "bonds": exposures.groupby("bank")["Bond_Amount"].sum(),
        }
    )
    rates = default_rates(read(data / "eba_impairments_2016.csv"), loss_rates)
    portfolios = loans(exposures, totals["assets"], totals["bonds"])
    graded = grades(portfolios, rates, loss_rates)
    sheets = balance_sheets(totals, portfolios, graded)
    bonds = totals.assign(security="sovereign_bonds", amount=totals["bonds"])
    feeds = {
        tables.BANK_BALANCE_SHEETS: sheets.reset_index().assign(quarter=OPENING),
        tables.BANK_INCOME: income(sheets).reset_index().assign(quarter=OPENING),
        tables.BANK_PORTFOLIOS: portfolios,
        tables.BANK_GRADES: graded,
        tables.BANK_SECURITIES: bonds.reset_index().assign(quarter=OPENING),
        tables.BANK_INTERBANK: interbank(portfolios),
        tables.BANK_GIVEN_DEFAULT_RATES: rates,
    }

    def markets(span: list[str], scenario: str) -> pd.DataFrame:
        sovereign_yield, shares = MARKETS[scenario]
        return pd.DataFrame(
            {"quarter": span, "sovereign_yield": sovereign_yield, "share_prices": shares}
        )

    horizon = quarters.span(rates["quarter"].min(), rates["quarter"].max())
    return {
        **{
            f"{table.name}/eba_2016.csv": table.conform(rows).dropna(axis=1, how="all")
            for table, rows in feeds.items()
        },
        **{f"scenarios/{name}.csv": markets(horizon, name) for name in MARKETS},
        "macro/markets.csv": markets([OPENING], "baseline"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Make a project of the EBA's 2016 data.")
    parser.add_argument(
        "data", type=Path, help="holds eba_exposures_2016.csv and eba_impairments_2016.csv"
    )
    parser.add_argument("project", type=Path, help="a new folder")
    args = parser.parse_args()
    if args.project.exists():
        parser.error(f"{args.project} exists already. Name a new folder.")
    try:
        files = landing_files(args.data)
    except FileNotFoundError as error:
        parser.error(f"{error.filename} is missing. The README says where to get it.")
    for name, rows in files.items():
        path = args.project / "landing" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        rows.to_csv(path, index=False)
    shutil.copyfile(SETTINGS, args.project / SETTINGS.name)


if __name__ == "__main__":
    main()
