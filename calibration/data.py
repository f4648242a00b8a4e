"""The public files behind the borrowed effects. docs/losses.md names their publishers."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from creditstress import quarters
from creditstress.arrays import FloatArray
from creditstress.losses.books import Book, log_odds
from creditstress.losses.borrowed import Borrowed
from creditstress.losses.economy import Economy
from creditstress.settings.losses import Roles

# From 2020, payment holidays and public guarantees cut the link from output to defaults.
SPAN = quarters.span("1990Q1", "2019Q4")
ROLES = {role: role for role in Roles.model_fields}
# The US is kept for the test on its banks, and the other three for tests on data that we lack.
HELD_OUT = ("United States", "Spain", "Italy", "United Kingdom")
_SAME_COUNTRY = {
    "Czech Republic": "Czechia",
    "Hong Kong SAR": "Hong Kong SAR, China",
    "Korea": "Korea, Rep.",
    "Russia": "Russian Federation",
    "Slovakia": "Slovak Republic",
    "Turkey": "Turkiye",
}
# In the euro, or pegged to it, through most of the sample.
_EURO = (
    *("Austria", "Belgium", "Bulgaria", "Cyprus", "Denmark", "Estonia", "Finland", "France"),
    *("Germany", "Greece", "Ireland", "Latvia", "Lithuania", "Luxembourg", "Malta"),
    *("Netherlands", "Portugal", "Slovak Republic", "Slovenia"),
)


def by_quarter(values: pd.DataFrame | pd.Series, dates: object) -> pd.DataFrame | pd.Series:
    """Means over the quarters of `dates`."""
    labels = pd.PeriodIndex(pd.to_datetime(np.asarray(dates)), freq="Q").astype(str)
    return values.astype(float).groupby(labels.to_numpy()).mean()


def _excel(path: Path, sheet: str | int = 0, **options: object) -> pd.DataFrame:
    return pd.read_excel(path, sheet_name=sheet, engine="calamine", **options)


def _monitor(data: Path, name: str, sheet: str) -> pd.DataFrame:
    table = _excel(data / f"world/worldbank_gem_{name}.xlsx", sheet, index_col=0).iloc[1:]
    if sheet == "monthly":
        table = by_quarter(table, table.index.str.replace("M", "-"))
    return table.astype(float).rename(columns=_SAME_COUNTRY)


def _house_prices(data: Path) -> pd.DataFrame:
    sheet = _excel(data / "canada/bis_pp_selected.xlsx", "Quarterly Series", header=None)
    nominal = sheet.loc[:, sheet.iloc[3].astype(str).str.endswith(":N:628")]
    prices = by_quarter(nominal.iloc[4:], sheet.iloc[4:, 0])
    return prices.set_axis(nominal.iloc[2], axis=1).rename(columns=_SAME_COUNTRY)


def world_economies(data: Path) -> dict[str, pd.DataFrame]:
    """By country, a column for each role that is known."""
    euribor = pd.read_csv(data / "world/euribor-3m-monthly.csv")
    tables = {
        "output": _monitor(data, "real_gdp_lcu", "quarterly"),
        "unemployment": _monitor(data, "unemployment", "monthly"),
        "inflation": _monitor(data, "cpi_yoy", "monthly"),
        "house_prices": _house_prices(data),
        "short_rate": pd.DataFrame(
            dict.fromkeys(_EURO, by_quarter(euribor["rate"], euribor["date"]))
        ),
    }
    return {
        country: pd.DataFrame({r: t[country] for r, t in tables.items() if country in t}).reindex(
            SPAN
        )
        for country in tables["output"]
    }


def world_ratios(data: Path) -> pd.DataFrame:
    """Non-performing ÷ total loans at the end of each year, a column per country."""
    rows = pd.read_csv(data / "world/worldbank_npl_annual.csv")
    table = rows.pivot(index="Year", columns="Country Name", values="Value") / 100
    return table.rename(index="{}Q4".format).drop(columns=list(HELD_OUT), errors="ignore")


def brazil(data: Path) -> pd.Series:
    rows = pd.read_csv(data / "world/Cleaned_IMF_FSI_for_analysis.csv")
    rows = rows[(rows["Country Name"] == "Brazil") & (rows["Indicator Code"] == "FSANL_PT")]
    return rows[rows["Period"].str.contains("Q")].set_index("Period")["Value"] / 100


def peru(data: Path) -> pd.DataFrame:
    """`ratio` and `loans`, which are credit to the private sector."""
    sheet = _excel(data / "world/peru_quarterly_npl_macro.xlsx", "Data bruta", header=None)
    rows = sheet.iloc[2:].dropna(subset=0)
    return by_quarter(pd.DataFrame({"ratio": rows[3] / 100, "loans": rows[4]}), rows[0])


def us_economy(data: Path) -> pd.DataFrame:
    table = pd.read_csv(data / "us/2026_Final_Historic_Domestic.csv")
    table.index = table["Date"].str.replace(" ", "")
    columns = {
        "output_growth": table["Real GDP growth"],
        "unemployment": table["Unemployment rate"],
        "inflation": table["CPI inflation rate"],
        "short_rate": table["3-month Treasury rate"],
        "credit_spread": table["BBB corporate yield"] - table["10-year Treasury yield"],
        "house_prices": table["House Price Index (Level)"],
        "commercial_property_prices": table["Commercial Real Estate Price Index (Level)"],
    }
    return pd.DataFrame(columns).reindex(SPAN)


def all_filers(data: Path) -> pd.DataFrame:
    """Every US holding company's FR Y-9C, summed: a column per item."""
    rows = pd.read_parquet(data / "holding_companies/fry9c_agg.parquet")
    table = rows.pivot(index="quarter_end", columns="mdrm", values="value")
    return by_quarter(table, table.index).rename(columns=lambda name: name.removeprefix("BHCK"))


def us_kinds(data: Path) -> dict[str, pd.DataFrame]:
    """For each kind of loan at all US banks, the impaired `ratio` and quarterly `loss_rate`."""

    def fred(name: str) -> pd.Series:
        table = _excel(data / f"us/{name}.xls", skiprows=10)
        return by_quarter(table.iloc[:, 1], table.iloc[:, 0]) / 100

    series = {
        "business": ("DRBLACBS", "CORBLACBS"),
        "commercial_property": ("DRCRELEXFACBS", "CORCREXFACBS"),
        "mortgage": ("DRSFRMACBS", "CORSFRMACBS"),
        "consumer": ("DRCCLACBS", "CORCCACBS"),
    }
    kinds = {
        kind: pd.DataFrame({"ratio": fred(stock), "loss_rate": fred(flow) / 4})
        for kind, (stock, flow) in series.items()
    }
    filed = all_filers(data)
    loans, to_date = filed["F158"] + filed["F159"], filed.eval("C891 + C893 - C892 - C894")
    flow = to_date.where(to_date.index.str.endswith("Q1"), to_date.diff())
    impaired = filed.eval("F174 + F175 + F176 + F177")
    kinds["construction"] = pd.DataFrame({"ratio": impaired / loans, "loss_rate": flow / loans})
    return kinds


def us_banks(data: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`bank_loans` and `write_offs` of the large US holding companies that lend."""
    filed = pd.read_csv(data / "holding_companies/y9c_loans.csv")
    filed = filed[~filed["BankName"].str.startswith("STATE STREET")]
    rows = pd.DataFrame(
        {
            "bank": filed["BankName"],
            "segment": filed["AssetClass"],
            "kind": "product",
            "quarter": pd.PeriodIndex(pd.to_datetime(filed["DateYQ"]), freq="Q").astype(str),
            "total_loans": filed["Exposure"],
            "impaired_loans": filed["Delinq90"] + filed["Delinqnonaccr"],
            "net_write_offs": filed["NCO"],
        }
    ).drop_duplicates(["bank", "segment", "quarter"])
    flows = rows.drop(columns=["kind", "impaired_loans"]).dropna()
    return rows.drop(columns="net_write_offs").dropna(), flows


class _System(Book):
    """One line for a whole banking system, which has no mergers and may be seen only yearly."""

    @cached_property
    def linked(self) -> FloatArray:
        return log_odds(self.ratio)

    @cached_property
    def total_growth(self) -> FloatArray:
        """Loans of one throughout stand for unknown ones."""
        return np.where(self.loans[0] == 1, np.nan, self.growth[0])


def one_book(
    history: Mapping[str, pd.Series], economy: pd.DataFrame, kind: str, borrowed: Borrowed
) -> Book:
    """From a system's `ratio`, and any `loss_rate` and `loans`."""
    rows = pd.DataFrame(history).reindex(index=SPAN, columns=["ratio", "loss_rate", "loans"])
    ratio, loss_rate, loans = rows.to_numpy().T[:, None]
    lent = np.ones_like(loans) if np.isnan(loans).all() else loans
    amounts = (lent, ratio * lent, loss_rate * lent)
    levels = Economy.of(economy.reindex(SPAN), ROLES, kind)
    return _System(kind, borrowed, levels, ("all",), *amounts, np.ones(lent.shape, bool))
