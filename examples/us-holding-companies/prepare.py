"""Make a project of nine US banks' public filings: python prepare.py DATA_FOLDER PROJECT_FOLDER"""

import argparse
import shutil
from pathlib import Path

import pandas as pd

SETTINGS = Path(__file__).with_name("creditstress.toml")
BANKS = {
    1037003: "m_and_t",
    1039502: "jpmorgan",
    1068025: "keycorp",
    1069778: "pnc",
    1073757: "bank_of_america",
    1078332: "regions",  # until its merger of 2004
    3242838: "regions",
    1120754: "wells_fargo",
    1951350: "citigroup",
    2277860: "capital_one",
}
INDUSTRIES = {
    "LoansCommercialIndustrial": "commercial_industrial",
    "LoansCRE": "commercial_real_estate",
    "LoansHVCRE": "construction",
}
PRODUCTS = {"LoansConsumer": "consumer_loans", "LoansRRE": "residential_mortgages"}
AMOUNTS = {
    "Pre Provision Net Revenue": "pre_provision_income",
    "TotalProvisions": "provisions",
    "RWA_TOTAL": "rwa",
    "T1CommonEquityCapital": "cet1",
    "T1Capital": "tier1",
}
# Our name for a series, the Federal Reserve's heading, and the start of the 2018 file's.
SERIES = (
    ("real_gdp_growth", "Real GDP growth", "RGDPgr"),
    ("real_income_growth", "Real disposable income growth", "RealDisposableIncomegr"),
    ("unemployment_rate", "Unemployment rate", "UE_Rate"),
    ("inflation", "CPI inflation rate", "CPI_Inflation_Rate"),
    ("tbill_3m", "3-month Treasury rate", "3M_Treasury_Rate"),
    ("yield_5y", "5-year Treasury yield", "5Y_Treasury_Rate"),
    ("yield_10y", "10-year Treasury yield", "10Y_Treasury_Rate"),
    ("bbb_yield", "BBB corporate yield", "BBB_Corporate_Yield"),
    ("mortgage_rate", "Mortgage rate", "Mortgage_Rate"),
    ("stock_prices", "Dow Jones Total Stock Market Index (Level)", "Dow_Jones"),
    ("house_prices", "House Price Index (Level)", "HPI"),
    (
        "commercial_property_prices",
        "Commercial Real Estate Price Index (Level)",
        "Commercial_RE_Index",
    ),
    ("vix", "Market Volatility Index (Level)", "VIX"),
)
INDEXES = ["house_prices", "commercial_property_prices"]


def filings(data: Path) -> pd.DataFrame:
    """In millions. Impaired loans are those 90 days past due or not accruing."""
    filed = pd.read_csv(data / "holding_companies/y9c_loans.csv")
    rows = pd.DataFrame(
        {
            "quarter": pd.to_datetime(filed["DateYQ"]).dt.to_period("Q").astype(str),
            "bank": filed["BankID"].map(BANKS),
            "segment": filed["AssetClass"].map(INDUSTRIES | PRODUCTS),
            "total_loans": filed["Exposure"] / 1000,
            "impaired_loans": (filed["Delinq90"] + filed["Delinqnonaccr"]) / 1000,
            "net_write_offs": filed["NCO"] / 1000,
        }
    )
    return rows.dropna(subset=["bank", "total_loans"])


def accounts(data: Path) -> pd.DataFrame:
    """In millions. A bank's first filing has no income if the year began before it."""
    filed = pd.read_csv(data / "holding_companies/y9c_banks.csv")
    rows = (filed[list(AMOUNTS)] / 1000).rename(columns=AMOUNTS)
    rows.insert(0, "quarter", pd.to_datetime(filed["DateYQ"]).dt.to_period("Q").astype(str))
    rows.insert(1, "bank", filed["BankID"].map(BANKS))
    return rows.dropna(subset=["bank", "provisions"])


def summaries(data: Path) -> pd.DataFrame:
    """The compiled filings have no total of loans, so the five segments stand for it."""
    loans = filings(data).groupby(["quarter", "bank"])["total_loans"].sum().rename("loans")
    return accounts(data).drop(columns="provisions").merge(loans.reset_index())


def _series(path: Path, headings: dict[str, str]) -> pd.DataFrame:
    table = pd.read_csv(path)
    dates = table["Date"].str.replace(r"(Q\d) (\d+)", r"\2\1", regex=True).str.replace(" ", "")
    rows = table.rename(columns=headings)[list(headings.values())].set_axis(dates.rename("quarter"))
    rows = rows.apply(lambda column: pd.to_numeric(column.astype(str).str.replace(",", "")))
    rows["corporate_spread"] = rows.pop("bbb_yield") - rows.pop("yield_10y")
    return rows.assign(term_premium=rows["yield_5y"] - rows["tbill_3m"]).round(6)


def macro_files(data: Path) -> dict[str, pd.DataFrame]:
    headings = {heading: name for name, heading, _ in SERIES}
    history = _series(data / "us/2026_Final_Historic_Domestic.csv", headings)
    reshaped = {f"{start}_CCAR2018_Severely_Adverse": name for name, _, start in SERIES}
    files = {
        "macro/history.csv": history.loc["1990Q1":"2018Q1"],
        "scenarios/replay_2008.csv": history.loc["2007Q4":"2010Q4"],
    }
    for year, file, names in (
        (2016, "2016_severely_adverse_with_history.csv", headings),
        (2018, "CCAR2018.csv", reshaped),
    ):
        path, origin = _series(data / "holding_companies" / file, names), f"{year - 1}Q4"
        # The price indexes have been revised since, so each scenario is joined to today's.
        path[INDEXES] *= history.loc[origin, INDEXES] / path.loc[origin, INDEXES]
        files[f"scenarios/severely_adverse_{year}.csv"] = path.loc[f"{year}Q1" :].round(6)
    return {name: rows.reset_index() for name, rows in files.items()}


def landing_files(data: Path) -> dict[str, pd.DataFrame]:
    rows = filings(data)
    stocks, of_firms = (
        rows.drop(columns="net_write_offs"),
        rows["segment"].isin(INDUSTRIES.values()),
    )
    return macro_files(data) | {
        "a2/history.csv": stocks[of_firms].rename(columns={"segment": "industry"}),
        "n3/history.csv": stocks[~of_firms].rename(columns={"segment": "product"}),
        "write_offs/history.csv": rows.drop(columns=["total_loans", "impaired_loans"]).dropna(),
        "bank_summaries/history.csv": summaries(data),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Make a project of nine US banks' filings.")
    parser.add_argument("data", type=Path, help="holds the files that the README lists")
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
        rows.to_csv(path, index=False, float_format="%.10g")
    shutil.copyfile(SETTINGS, args.project / SETTINGS.name)


if __name__ == "__main__":
    main()
